"""Each limit on the configuration, in a process with little memory."""

import pytest

from tests.config.files import MINIMAL, SOURCES, TEAM, load, mistakes, run_capped

LOAD = "from syncd.config.load import load_config; print(len(load_config(path).rules), 'rules')"


def doubling(first, step, times):
    lines = [f"x-{n}: &a{n} {step.replace('%', f'*a{n - 1}')}" for n in range(1, times)]
    return "\n".join([f"{MINIMAL}x-0: &a0 {first}", *lines])


CASES = {
    "size": (MINIMAL + "#" * 2**20, "limit of 1 MiB"),
    "depth": ("team: " + "[" * 500_000, "limit of 32 levels"),
    "depth by aliases": (doubling("[a]", "[%]", 40), "limit of 32 levels"),
    "nodes": (f"{MINIMAL}x-many: [{'a,' * 100_000}]", "limit of 100,000 nodes"),
    "nodes by aliases": (doubling("[a]", "[%, %, %, %]", 30), "limit of 100,000 nodes"),
    "nodes by merges": (doubling("{a: b}", "{<<: [%, %, %]}", 15), "limit of 100,000 nodes"),
    "text by aliases": (doubling("a" * 500_000, "[%, %]", 14), "limit of 16 MiB"),
    "filled text": (MINIMAL + "state: " + "${file:config.yaml}" * 50_000, "1 MiB in total"),
    "filled file": (MINIMAL + "state: ${file:huge}", "huge is over the limit of 1 MiB"),
    "mistakes": ("".join(f"k{n}: a\n" for n in range(40_000)), "stopped at 100 mistakes"),
    "within all": (f"{TEAM}{SOURCES}rules:\n" + "- group: a\n" * 33_000, "33000 rules"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_limit_is_named_before_memory_runs_out(tmp_path, case):
    content, told = CASES[case]
    (tmp_path / "config.yaml").write_text(content)
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(2**32)
    assert told in run_capped(LOAD, tmp_path / "config.yaml", mebibytes=300)


def test_the_limits_on_size_and_depth_are_exact(tmp_path):
    assert load(tmp_path, MINIMAL.ljust(2**20, "#")).rules
    assert load(tmp_path, f"{MINIMAL}x-deep: {'[' * 31}{']' * 31}").rules
    assert "32 levels" in mistakes(tmp_path, f"{MINIMAL}x-deep: {'[' * 32}{']' * 32}")[0]
