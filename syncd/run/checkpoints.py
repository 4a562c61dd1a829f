"""What is stored before and after each write, so that a crash between the two loses nothing."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from syncd.clock import Clock
from syncd.engine.changes import Change, Invite, Remove, Revoke, Update
from syncd.engine.invitations.lifecycle import Event, Invitation
from syncd.state.journal import Journal
from syncd.state.member_list import MemberList
from syncd.state.store import Store


class Checkpoints:
    """Each method is one transaction. Changes are given by their position in the run."""

    def __init__(self, store: Store, run_id: str, clock: Clock) -> None:
        self._store, self._run_id, self._clock = store, run_id, clock

    def begin(self, changes: Mapping[int, Change]) -> None:
        store = self._store
        with store.transaction():
            self._journal(changes)
            for change in changes.values():
                match change:
                    case Invite(follows=last, sent=Invitation() as intent):
                        if last and not last.live:
                            self._keep(last.after(Event.FORGOTTEN))
                        self._keep(replace(intent, ending=False))
                    case Revoke(invitation=invitation):
                        self._keep(replace(invitation, ending=True))
                    case Remove(member_id=member_id):
                        seat = store.seats.get(member_id)
                        store.seats.update({member_id: seat and replace(seat, ending=True)})

    def identify(self, invitation: Invitation) -> None:
        """Keeps an id that was learnt on the way to a revocation: it tells who has accepted."""
        with self._store.transaction():
            self._keep(replace(invitation, ending=True))
            self._store.log_cursors.update({invitation.address: invitation.sent_at})

    def confirm(self, changes: Mapping[int, Change], server_time: datetime) -> None:
        """An update that has `made` is only partly made, and stays unconfirmed."""
        store = self._store
        with store.transaction():
            self._journal(changes)
            for change in changes.values():
                match change:
                    case Invite(sent=Invitation() as sent):
                        self._keep(sent)
                        store.log_cursors.update({change.address: server_time})
                    case Revoke(invitation=invitation):
                        self._keep(invitation.after(invitation.ends_with))
                    case Remove(member_id=member_id):
                        store.seats.update({member_id: None})
                        MemberList(store).note(member_id, None)
                    case Update(member_id=member_id):
                        MemberList(store).note(member_id, change.made or change.after)

    def abandon(self, position: int, change: Change) -> None:
        """The API refused the write, so it had no effect."""
        with self._store.transaction():
            Journal(self._store).erase(self._run_id, position)
            if isinstance(change, Invite) and change.sent:
                self._keep(change.sent.after(Event.REJECTED))
                if change.follows and not change.follows.live:
                    self._keep(change.follows)

    def _keep(self, invitation: Invitation) -> None:
        self._store.invitations.update({invitation.key: None if invitation.closed else invitation})

    def _journal(self, changes: Mapping[int, Change]) -> None:
        Journal(self._store).write(self._run_id, self._clock.now(), changes)
