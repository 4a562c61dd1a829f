"""The status, as a page and as JSON, and each run's report."""

from datetime import datetime
from functools import partial

from starlette.responses import JSONResponse, Response

from syncd.report.listing import fold_alike
from syncd.report.view import view
from syncd.report.words import counted, progress_in_words, run_in_words, who_and_why
from syncd.service.console import decisions, outstanding
from syncd.service.console.actions import MOST_REASON
from syncd.service.console.chart import Chart
from syncd.service.console.overview import Overview, Verdict
from syncd.service.console.visit import Refusal, Visit
from syncd.service.loop import Service
from syncd.state.gauges import Gauges
from syncd.state.history import History, UnknownRun

MOST_RUNS = 200


def status_page(visit: Visit) -> Response:
    service, now, option = visit.service, visit.now, visit.service.runtime.config_option
    # Ahead of the state, so that a run that ends meanwhile is not taken for an unrecorded one.
    gauges = service.telemetry.shared(visit.config).gauges
    with visit.store() as store, store.transaction():
        overview = Overview.read(visit.config, store, option)
        results = list(decisions.results(History(store), overview.runs, now))
    trouble, report = _own_trouble(service, overview, gauges), overview.current
    previews, paused = overview.previews_only, bool(overview.paused)
    return visit.page(
        "status.html",
        overview=overview,
        verdict=trouble or overview.verdict(now),
        outdated=bool(trouble) or overview.is_outdated(now) or overview.known is not overview.last,
        results=[*map(decisions.queued, overview.queued), *results],
        queued_ids={key for c in overview.queued for key in (c.approve or c.reject or "").split()},
        decidable=outstanding.decidable(report, previews_only=previews) if report else [],
        outstanding=outstanding.sections(report, option, paused=paused) if report else [],
        others=outstanding.others(report) if report else [],
        chart=Chart.of(overview.runs, now, visit.zone),
        entries=list(fold_alike(overview.runs)),
        most_runs=MOST_RUNS,
        most_reason=MOST_REASON,
        next_run=service.next_run(),
        config_valid=service.config_valid,
        option=option,
        relative=partial(_relative, now),
        progress_in_words=progress_in_words,
        run_in_words=run_in_words,
        who_and_why=who_and_why,
    )


def status_json(visit: Visit) -> Response:
    with visit.store() as store, store.transaction():
        overview = Overview.read(visit.config, store, visit.service.runtime.config_option)
        results = list(decisions.results(History(store), overview.runs, visit.now))
    known, running = overview.known, overview.running
    return JSONResponse(
        {
            "paused": overview.paused is not None,
            "running": running is not None,
            "progress": running and running.progress and running.progress.model_dump(),
            "report": known and known.model_dump(mode="json"),
            "queued": [command.model_dump() for command in overview.queued],
            "decisions": [
                result.run.model_dump(include={"run_id", "command", "by", "reason"})
                | {"made": result.tone == "good", "problems": result.causes}
                for result in results
                if result.run
            ],
        }
    )


def run_page(visit: Visit) -> Response:
    try:
        with visit.store() as store:
            report = History(store).report(visit.request.path_params["run_id"])
    except UnknownRun:
        why = "Runs that changed nothing are kept only for a while."
        raise Refusal(404, "There is no such run.", why) from None
    return visit.page("report.html", report=report, view=view(report))


def _own_trouble(service: Service, overview: Overview, gauges: Gauges) -> Verdict | None:
    """A problem that only this process knows of, because it is not in the state."""
    if service.is_stuck():
        return Verdict("bad", "A run is stuck, well past its deadline. Restart syncd.")
    ends = (run.finished_at for run in overview.runs if run.finished_at)
    failed_at = gauges.last_attempt if gauges.outcome == "failed" else None
    if failed_at and all(ended < failed_at for ended in ends):
        return Verdict("bad", "The last run failed, and could not be recorded. See syncd's log.")
    return None


def _relative(now: datetime, moment: datetime) -> str:
    seconds = abs((moment - now).total_seconds())
    for unit, size, least in (("day", 86400, 2), ("hour", 3600, 2), ("minute", 60, 1)):
        if (count := int(seconds // size)) >= least:
            span = counted(count, unit)
            return f"in {span}" if moment > now else f"{span} ago"
    return "within a minute" if moment > now else "just now"
