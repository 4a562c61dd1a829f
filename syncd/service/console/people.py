"""The access review and each person's explanation, from what the last run stored."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from datetime import timedelta
from typing import Generic, NamedTuple, TypeVar
from urllib.parse import urlencode

from starlette.responses import Response

from syncd.access import words
from syncd.access.holder import account_state, clients_of, role_of, sees_all, to_holder, why_seated
from syncd.access.review import UnknownClient, find_client, idle_cost, select
from syncd.engine.rules.clients import slug
from syncd.explain import text
from syncd.explain.everyone import Holders, KnownPerson
from syncd.explain.stored import stored_explanation, stored_holders
from syncd.service.console.overview import Overview
from syncd.service.console.visit import Refusal, Visit
from syncd.state.people import PeopleRows

T = TypeVar("T")

PAGE_SIZE = 100
_IDLE = {f"idle-{days}": timedelta(days=days) for days in (30, 60, 90)}
_SHOW = {
    "": "Everyone",
    "admins": "The owner and admins",
    "deactivated": "Deactivated accounts",
    "unmanaged": "Unmanaged members",
    "invited": "Open invitations",
    **{key: f"Not active for {span.days} days" for key, span in _IDLE.items()},
}


class Page(NamedTuple, Generic[T]):
    rows: Sequence[T]
    first: int
    total: int
    previous: str | None
    """A query string, as is `next`."""
    next: str | None


class ClientRow(NamedTuple):
    id: str
    name: str
    members: int
    invited: int
    leavers: int


def people_page(visit: Visit) -> Response:
    holders, show = _holders(visit), visit.query("show")
    if show not in _SHOW:
        known = ", ".join(filter(None, _SHOW))
        raise Refusal(404, "There is no such list.", f"The values of show are {known}.")
    try:
        client = find_client(holders, visit.query("client")) if visit.query("client") else None
    except UnknownClient as error:
        raise Refusal(404, "There is no such client.", str(error)) from None
    people = select(holders, client, span := _IDLE.get(show))
    people = [each for each in people if _fits(each, show, holders)]
    if wanted := [slug(word) for word in visit.query("q").split()]:
        people = _search(people, wanted, holders)
    idle = idle_cost(holders, people, span) if span and people else None
    page = _page(visit, people)
    return visit.page(
        "people.html",
        holders=holders,
        page=page,
        rows=[to_holder(each.person, holders, client) for each in page.rows],
        client=client,
        cost=idle and words.cost(idle),
        q=visit.query("q"),
        show=show,
        choices=_SHOW,
        words=words,
    )


def clients_page(visit: Visit) -> Response:
    holders, wanted = _holders(visit), slug(visit.query("q"))
    people = [each.person for each in holders.people]
    members = _count(clients_of(person) for person in people if person.seat)
    invited = _count(clients_of(person) for person in people if not person.seat)
    leavers = _count(
        holders.clients if sees_all(person) else clients_of(person)
        for person in people
        if person.seat and account_state(person, holders) == "deactivated"
    )
    rows = [
        ClientRow(key, name, members[key], invited[key], leavers[key])
        for key, name in sorted(holders.clients.items(), key=lambda each: slug(each[1]))
        if wanted in slug(name) or wanted == slug(key)
    ]
    return visit.page(
        "clients.html",
        holders=holders,
        page=_page(visit, rows),
        admins=sum(sees_all(each.person) for each in holders.people if each.person.seat),
        q=visit.query("q"),
    )


def person_page(visit: Visit) -> Response:
    email = visit.request.path_params["email"].strip()
    with visit.store() as store, store.transaction():
        if not (reading := PeopleRows(store).reading()):
            raise _not_read_yet()
        current = Overview.read(visit.config, store, "").current
        explanation = stored_explanation(visit.config, store, email, current)
        seats = [person.seat.member_id for person in explanation.people if person.seat]
        usage = {key: PeopleRows(store).usage.get(key) for key in seats}
    found = explanation.people or explanation.history
    return visit.page(
        "person.html",
        200 if found else 404,
        explanation=explanation,
        reading=reading,
        usage=usage,
        text=text,
    )


def _holders(visit: Visit) -> Holders:
    with visit.store() as store:
        if not (holders := stored_holders(store)):
            raise _not_read_yet()
    return holders


def _not_read_yet() -> Refusal:
    advice = "This page shows what the last run read. Reload it after the next run."
    return Refusal(200, "No run has listed the team yet.", advice)


def _count(lists: Iterable[Collection[str]]) -> Counter[str]:
    """People with the same long list share one object, which is gone through only once."""
    every = list(lists)
    times, counts = Counter(map(id, every)), Counter[str]()
    for clients in {id(each): each for each in every}.values():
        for key in clients:
            counts[key] += times[id(clients)]
    return counts


def _fits(known: KnownPerson, show: str, holders: Holders) -> bool:
    person = known.person
    match show:
        case "admins":
            return role_of(person) != "member"
        case "deactivated":
            return account_state(person, holders) == "deactivated"
        case "unmanaged":
            return role_of(person) != "owner" and why_seated(person)[0] == "unmanaged"
        case "invited":
            return not person.seat
    return True


def _search(people: list[KnownPerson], wanted: list[str], holders: Holders) -> list[KnownPerson]:
    """Each word must be in a name, an address, a group or a client. Accents do not count."""
    names = {key: slug(name) for key, name in holders.clients.items()}
    for word in wanted:
        clients = {key for key, name in names.items() if word in name}
        people = [
            each
            for each in people
            if (clients and not clients.isdisjoint(clients_of(each.person)))
            or word in slug(_own_words(each))
        ]
    return people


def _own_words(known: KnownPerson) -> str:
    groups = (group for account in known.person.accounts for group in account.groups)
    return " ".join([known.person.name, *known.addresses, *groups])


def _page(visit: Visit, rows: Sequence[T]) -> Page[T]:
    last, asked = max((len(rows) - 1) // PAGE_SIZE, 0) + 1, visit.query("page")[:9]
    number = min(max(int(asked), 1), last) if asked.isdecimal() else 1
    start = (number - 1) * PAGE_SIZE

    def link(to: int) -> str | None:
        query = urlencode({**visit.request.query_params, "page": to})
        return f"?{query}" if 1 <= to <= last else None

    shown = rows[start : start + PAGE_SIZE]
    return Page(shown, start + 1, len(rows), link(number - 1), link(number + 1))
