"""Who is on each client, fresh enough to be written back."""

from syncd.errors import ReadError
from syncd.team.api import TeamApi
from syncd.team.records import Access, Team

MAX_AGE_SECONDS = 30
_REFRESH_SECONDS = 20


class StaleList(ReadError):
    """A write would replace a client's list from too old a copy, and so is not sent."""


class ClientLists:
    """A write from the client's side replaces its whole list, hand-made assignments included."""

    def __init__(self, api: TeamApi, team: Team) -> None:
        self._api = api
        self._adopt(team)

    def members_of(self, client_id: str) -> set[str]:
        """The plain members on a client. Owner and admins keep their access without a mention."""
        if self._in_doubt:
            # Members too: a demotion may have landed that no client's list would show.
            self._adopt(self._api.team())
        elif self._age() > _REFRESH_SECONDS:
            self._refresh()
        if client_id not in self._lists:
            raise StaleList("The client is no longer listed.")
        return self._lists[client_id] - self._admins

    def check_age(self) -> None:
        if self._age() > MAX_AGE_SECONDS:
            raise StaleList(f"The client's list was read over {MAX_AGE_SECONDS} s ago.")

    def note(self, member_id: str, access: Access | None) -> None:
        """Takes in a write of our own. None is a removal."""
        admin = access is not None and access.role == "admin"
        (self._admins.add if admin else self._admins.discard)(member_id)
        for client_id, members in self._lists.items():
            on_it = admin or (access is not None and client_id in access.clients)
            (members.add if on_it else members.discard)(member_id)

    def doubt(self) -> None:
        """A write of our own may or may not have landed."""
        self._in_doubt = True

    def _age(self) -> float:
        return self._api.clock.monotonic() - self._api.clients_read_at

    def _refresh(self) -> None:
        self._in_doubt = True
        self._lists = {key: set(client.member_ids) for key, client in self._api.clients().items()}
        self._in_doubt = False
        # An admin is on every list. One who is not has been demoted, and must now be named.
        if not all(self._admins <= members for members in self._lists.values()):
            self._in_doubt = True
            self._adopt(self._api.team())

    def _adopt(self, team: Team) -> None:
        self._lists = {key: set(client.member_ids) for key, client in team.clients.items()}
        self._admins = {m.id for m in team.members.values() if m.role in ("owner", "admin")}
        self._in_doubt = False
