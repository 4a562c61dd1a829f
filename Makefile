PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test soak lint check-deploy bench constraints

demo: .venv/installed
	$(BIN)/syncd demo

# Many tests wait, so each core gets three workers. Many start syncd, which is slow without bytecode.
test: .venv/installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n $$((3 * $$(getconf _NPROCESSORS_ONLN)))

soak: .venv/installed-dev
	$(BIN)/python -m tests.simulation.soak

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs Debian, with systemd and micromamba installed.
check-deploy: .venv/installed-dev .tools/installed
	$(BIN)/pytest deploy/tests

# Takes about 25 minutes, and wants an otherwise idle Linux machine.
bench: .venv/installed-dev
	for each in planner files directories ldap leavers adopt pages runs service; do $(BIN)/python -m benchmarks.$$each || exit; done

# Pins every dependency anew. Needs uv.
constraints:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o constraints.txt

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	touch .venv/installed $@

.tools/installed: .ci/tools
	PYTHON=$(PYTHON) .ci/tools
	touch $@
