"""What operators can do, by a page's form or by a call with JSON."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

import structlog
from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError
from starlette.responses import JSONResponse, RedirectResponse, Response

from syncd.errors import StateError
from syncd.printable import printable
from syncd.service.console.visit import Refusal, Visit
from syncd.state.actions import Actions
from syncd.state.history import History
from syncd.state.requests import Command, Requests
from syncd.state.store import Store, open_unlocked

MOST_REASON = 500
_WAIT_SECONDS, _POLL_SECONDS = 4, 0.2

Id = Annotated[str, StringConstraints(to_lower=True, pattern=r"^[0-9a-fA-F]{12}$")]

log = structlog.get_logger()


class _Asked(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    ids: list[Id] = []
    reason: Annotated[str, Field(max_length=MOST_REASON)] | None = None


def approve(visit: Visit) -> Response:
    ids, by, reason = _decision(visit)
    with visit.store() as store:
        paused = store.paused()
    if paused or visit.config.dry_run:
        why = "syncd is paused" if paused else "dry_run is true"
        raise Refusal(409, f"Nothing can be approved while {why}.", "Nothing was changed.")
    return _queue(visit, Command(approve=ids, by=by, reason=reason))


def reject(visit: Visit) -> Response:
    ids, by, reason = _decision(visit)
    with visit.store() as store:
        queued = Requests(store).commands.all().values()
        # The approval would run after this rejection, and so undo it.
        first = next((c for c in queued if {*(c.approve or "").split()} & {*ids.split()}), None)
        if first and not store.paused():
            advice = "Nothing was rejected. To stop that approval, pause syncd first."
            raise Refusal(409, f"{first.by} has just approved some of these changes.", advice)
    return _queue(visit, Command(reject=ids, by=by, reason=reason))


def pause(visit: Visit) -> Response:
    _, by, reason = _asked(visit)
    with open_unlocked(visit.config.state) as store:
        Actions(store).pause(visit.now, by, reason)
    return _answer(visit, 200, paused=True)


def resume(visit: Visit) -> Response:
    _, by, reason = _asked(visit)
    with open_unlocked(visit.config.state) as store:
        Actions(store).resume(visit.now, by, reason)
    return _answer(visit, 200, paused=False)


def sync(visit: Visit) -> Response:
    _asked(visit)
    asked_at = visit.now
    visit.service.queue.run_now()
    _wait(
        visit,
        lambda store: any(
            r.finished_at and r.started_at >= asked_at for r in History(store).summaries()
        ),
    )
    return _answer(visit, 202, accepted=True)


def _asked(visit: Visit) -> tuple[list[str], str, str | None]:
    """The ids, who asks, and why."""
    assert visit.visitor
    is_form = visit.request.headers.get("content-type", "").startswith("application/x-www-form")
    try:
        # `curl -d` calls JSON a form too.
        if not visit.body.strip() or (is_form and not visit.body.lstrip().startswith((b"{", b"["))):
            form = visit.form()
            ids = " ".join(form.get("all") or form.get("ids") or ()).split()
            asked = _Asked(ids=ids, reason=form.get("reason", [""])[0])
        else:
            asked = _Asked.model_validate_json(visit.body)
    except ValidationError as error:
        causes = [f"{'.'.join(map(str, e['loc'])) or 'body'}: {e['msg']}" for e in error.errors()]
        advice = (
            'Nothing was changed. Send JSON such as {"ids": ["0123456789ab"], "reason": "why"}.'
        )
        raise Refusal(400, "This request cannot be read.", advice, causes[:5]) from None
    by, reason = printable(visit.visitor.name), printable(asked.reason or "") or None
    log.info("an operator asks", path=visit.request.url.path, by=by, reason=reason)
    return list(dict.fromkeys(asked.ids)), by, reason


def _decision(visit: Visit) -> tuple[str, str, str | None]:
    ids, by, reason = _asked(visit)
    if not ids:
        advice = "Give at least one id in ids." if visit.wants_json else "Tick at least one change."
        raise Refusal(400, "No change was chosen.", advice)
    return " ".join(ids), by, reason


def _queue(visit: Visit, command: Command) -> Response:
    def is_queued(store: Store) -> bool:
        return command in Requests(store).commands.all().values()

    with visit.store() as store:
        sent_twice = is_queued(store)
    if not sent_twice:
        visit.service.command(command)
    _wait(visit, lambda store: not is_queued(store))
    return _answer(visit, 202, accepted=True)


def _wait(visit: Visit, is_done: Callable[[Store], bool]) -> None:
    """Most runs are short, so after a brief wait the next page can show the result."""
    if visit.wants_json or not visit.service.is_running():
        return
    end = time.monotonic() + _WAIT_SECONDS
    with suppress(StateError), visit.store() as store:  # The request stands, whatever this finds.
        while time.monotonic() < end and not is_done(store):
            time.sleep(_POLL_SECONDS)


def _answer(visit: Visit, status: int, **fields: bool) -> Response:
    return JSONResponse(fields, status) if visit.wants_json else RedirectResponse(visit.root, 303)
