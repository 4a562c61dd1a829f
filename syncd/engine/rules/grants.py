"""What rules and exceptions offer one person, and what that adds up to."""

from collections.abc import Sequence

from syncd.engine.reasons import ByException, InGroup, ReadsDiffer, Reason
from syncd.team.records import Access
from syncd.values import value


@value
class Doubt:
    """What a rule may or may not give. Nobody gains it, and nobody loses it."""

    reason: Reason
    clients: frozenset[str]
    admin: bool = False
    seat: bool = False
    covered: bool = True
    """The rule does cover the person, and only what it gives is in doubt."""

    @property
    def passing(self) -> bool:
        """The next run will know, so a demotion can wait for it and a grace period runs on."""
        return isinstance(self.reason, ReadsDiffer)


@value
class Offer:
    """What one rule gives to the people of one group, or one exception to its person."""

    reason: InGroup | ByException
    role: str
    """Empty if it gives nothing for certain."""
    clients: tuple[str, ...] = ()
    seat: bool = False
    doubt: Doubt | None = None

    @property
    def access(self) -> Access | None:
        return Access(self.role, frozenset(self.clients)) if self.role else None

    @property
    def may_seat(self) -> bool:
        return self.seat or bool(self.doubt and self.doubt.seat)

    def doubted(self, why: Reason) -> "Offer":
        """The same offer to someone whom its rule may not cover."""
        own = self.doubt or Doubt(why, frozenset())
        clients, admin = own.clients.union(self.clients), own.admin or self.role == "admin"
        return Offer(self.reason, "", doubt=Doubt(why, clients, admin, self.may_seat, False))


@value
class Grant:
    """All that the rules give one person."""

    access: Access | None = None
    offers: Sequence[Offer] = ()
    invites: bool = False
    """An account that grants the seat is active, and not just staged."""
    doubts: tuple[Doubt, ...] = ()

    def reasons(self, beyond: Access | None = None) -> tuple[Reason, ...]:
        """The groups, rules and exceptions that give anything more than `beyond`."""
        useful = (o for o in self.offers if o.access and (not beyond or o.access.exceeds(beyond)))
        return tuple(sorted({offer.reason for offer in useful}, key=lambda each: each.order))

    def seat_in_doubt(self) -> Doubt | None:
        """Why someone with no `access` keeps their seat."""
        doubts = (doubt for doubt in self.doubts if doubt.seat)
        return min(doubts, key=lambda each: (not each.covered, repr(each.reason)), default=None)

    def ends_grace(self) -> bool:
        doubt = self.seat_in_doubt()
        return bool(self.access or (doubt and not doubt.passing))

    def sparing(self, before: Access, after: Access) -> tuple[Access, Reason | None]:
        """`after` plus what doubts keep of `before`, and the reason if they keep anything."""
        why = None
        for doubt in sorted(self.doubts, key=lambda each: repr(each.reason)):
            if (doubt.admin or doubt.passing) and before.role == "admin" != after.role:
                return before, doubt.reason
            if after.role == "member" and (kept := doubt.clients & before.clients - after.clients):
                after, why = Access("member", after.clients | kept), why or doubt.reason
        return after, why


def add_up(offers: Sequence[Offer]) -> Grant:
    """The highest role and all the clients, provided that some offer gives a seat."""
    clients: list[str] = []
    doubts: tuple[Doubt, ...] = ()
    seat = admin = False
    for offer in offers:
        clients += offer.clients
        if offer.seat:
            seat = True
        if offer.role == "admin":
            admin = True
        if offer.doubt:
            doubts += (offer.doubt,)
    if seat:
        access = Access("admin") if admin else Access("member", frozenset(clients))
        return Grant(access, offers, True, doubts)
    if kept := Grant(doubts=doubts).seat_in_doubt():  # What comes with the seat stays with it.
        doubts += (Doubt(kept.reason, frozenset(clients), admin),)
    return Grant(None, offers, False, doubts)
