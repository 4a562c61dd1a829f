"""The operator, who approves or rejects what a report holds."""

from tests.simulation.holds import effects_of


class Verdict:
    """One `approve` or `reject`: of the plan, of a hold, or of a few changes."""

    def __init__(self, random, oracle, report):
        self.oracle, self.holds = oracle, oracle.holds
        held = report.with_status("held")
        self.verb = random.choice(("approve", "approve", "reject")) if held else "approve"
        self.form = random.choice(("plan", "hold", "change")) if held else "change"
        if self.form == "plan":
            ids, self.chosen = [report.plan_id], held
        elif self.form == "hold":
            hold = random.choice(report.holds)
            ids, self.chosen = [hold.id], [c for c in held if c.id in hold.changes]
        else:
            choices = open_to_a_verdict(report) if self.verb == "approve" else held
            self.chosen = random.sample(choices, min(len(choices), random.choice((1, 1, 2))))
            ids = [change.id for change in self.chosen]
        self.order = {self.verb: " ".join(ids), "by": "ops"}
        chosen = {change.id for change in self.chosen}
        touched = {id for h in report.holds if chosen & {*h.changes} for id in h.changes}
        self.rest = [change for change in held if change.id in touched - chosen]
        self.approved = {(str(c.kind), c.email) for c in self.chosen if self.verb == "approve"}
        self._people = {change.id: self._person(change) for change in (*self.chosen, *self.rest)}

    def is_sound(self):
        """The operator never approves the removal of someone who should stay."""
        seats = self.oracle.evidence.seats().values()
        going = (t.holder for t in seats if ("remove", t.email) in self.approved)
        return not any(g.seat or g.frozen for g in map(self.oracle.truth.grants.get, going))

    def give(self):
        for change in self.chosen:
            person = self._people[change.id]
            if self.verb == "approve":
                self.oracle.start_afresh(self.oracle.truth.owner_of(change.email))
                self.holds.lift(person, _effects(change))
            elif person and not self.oracle.truth.grants[person].left:
                if person not in self.oracle.run.changed:  # Since the report's read of them.
                    self.holds.add("rejected", person, _effects(change))
            else:  # A leaver check can still come before the rejection is stored.
                self.oracle.rejected_leavers.add(change.email)

    def settle(self, report, undisturbed):
        """A verdict counts once its run has stored it. `report` is None if the process died."""
        stored = self.oracle.run.whole
        undisturbed &= not self.oracle.run.misread
        rejected = {c.id for c in report.changes if c.rejected_by} if stored else ()
        for change in self.chosen if self.verb == "reject" else ():
            if change.id not in rejected:
                self.holds.lift(self._people[change.id], _effects(change))
            elif undisturbed:
                self.holds.add("rejected", self._people[change.id], _effects(change))
        for change in self.rest if stored and undisturbed else ():
            if change.id in {each.id for each in report.with_status("held")}:
                self.holds.add("undecided", self._people[change.id], _effects(change))

    def _person(self, change):
        if change.kind == "invite":
            return self.oracle.truth.owner_of(change.email)
        evidence = self.oracle.evidence
        tickets = evidence.invitations() if change.kind == "revoke" else evidence.seats()
        return next((t.holder for t in tickets.values() if t.email == change.email), None)


def open_to_a_verdict(report):
    return [change for change in report.changes if change.status == "held" or change.rejected_by]


def _effects(change):
    return effects_of(change.kind, change.before, change.after)
