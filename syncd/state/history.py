"""Past runs and their reports, pruned so that idle runs do not make the state grow."""

from datetime import timedelta
from itertools import takewhile

from sqlalchemy import select

from syncd.engine.changes import Status
from syncd.errors import SyncdError
from syncd.report.model import Report, Summary
from syncd.state.journal import Entry, Journal
from syncd.state.store import Store
from syncd.state.tables import journal, runs

KEEP_LATEST = 100
KEEP_WRITES = timedelta(days=400)


class UnknownRun(SyncdError):
    """No stored run has this id."""


class History:
    def __init__(self, store: Store) -> None:
        self._store = store

    def record(self, report: Report) -> None:
        """Stores the report, in place of an earlier one of the same run."""
        summary = report.summary()
        row = {
            "run_id": report.run_id,
            "has_plan": summary.has_plan,
            "summary": summary.model_dump_json(),
            "report": report.model_dump_json(),
        }
        cutoff = (report.started_at - KEEP_WRITES).timestamp()
        newest = select(runs.c.number).order_by(runs.c.number.desc())
        old = runs.c.number.not_in(newest.limit(KEEP_LATEST))
        # However long runs keep failing, what was last known of the team stays.
        superseded = runs.c.number.not_in(newest.where(runs.c.has_plan).limit(1))
        wrote = select(journal.c.run_id).where(journal.c.run_id == runs.c.run_id).exists()
        with self._store.transaction() as connection:
            connection.execute(runs.delete().where(runs.c.run_id == report.run_id))
            connection.execute(runs.insert(), row)
            connection.execute(journal.delete().where(journal.c.at < cutoff))
            connection.execute(runs.delete().where(old, superseded, ~wrote))

    def summaries(self) -> list[Summary]:
        """Newest first."""
        query = select(runs.c.summary).order_by(runs.c.number.desc())
        with self._store.transaction() as connection:
            found = [Summary.model_validate_json(text) for text in connection.scalars(query).all()]
        return [each if each.finished_at else self.report(each.run_id).summary() for each in found]

    def cut_short_before(self, run_id: str) -> list[Report]:
        """The runs straight before this one that never recorded their end, oldest first."""
        others = runs.c.run_id != run_id
        query = select(runs.c.summary).where(others).order_by(runs.c.number.desc())
        with self._store.transaction() as connection:
            texts = connection.scalars(query.limit(KEEP_LATEST)).all()
        found = takewhile(lambda run: not run.finished_at, map(Summary.model_validate_json, texts))
        return [self.report(run.run_id) for run in found][::-1]

    def report(self, run_id: str) -> Report:
        with self._store.transaction() as connection:
            query = select(runs.c.report).where(runs.c.run_id == run_id)
            if not run_id.isprintable() or (text := connection.scalar(query)) is None:
                raise UnknownRun(f"There is no run {run_id!r}. `syncd history` lists the runs.")
            report = Report.model_validate_json(text)
        if not report.finished_at:
            _complete(report, Journal(self._store).of_run(run_id))
        return report


def _complete(report: Report, entries: list[Entry]) -> None:
    """Fills in, from the journal, how far a run got that has not recorded its end."""
    for entry in entries:
        change = report.changes[entry.position]
        change.status = entry.change.status
        if entry.status == "unconfirmed":
            change.status, change.detail = Status.FAILED, "begun and not confirmed"
    report.fail("This run has not finished: it is still going, or its process was killed.")
