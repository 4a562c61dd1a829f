"""Plans with the present rules, the suggested ones, and then the exceptions that they need."""

from collections.abc import Iterator, Sequence

from syncd.adopt.effects import effects_of, suggestions_in
from syncd.adopt.evidence import Evidence
from syncd.adopt.exceptions import exceptions_for
from syncd.adopt.lookalikes import find_lookalikes
from syncd.adopt.members import MemberLists
from syncd.adopt.model import Adoption
from syncd.adopt.paste import as_written
from syncd.adopt.people import everyone_in
from syncd.adopt.suggest import suggest_rules
from syncd.adopt.survey import Progress, open_survey
from syncd.config.schema import Config
from syncd.engine.changes import Update, takes_away
from syncd.engine.plan import Plan
from syncd.report.reasons import message
from syncd.run.runtime import Runtime

_NOTICES = (
    *("unknown_client", "unmatched_group", "empty_group", "group_renamed", "loss_withheld"),
    *("conflict", "unknown_status", "exception_not_applied", "revoke_by_hand", "not_read"),
)
"""The notices about the rules. Any other could be about a group that no rule names."""


def adopt(
    config: Config,
    runtime: Runtime,
    suggest_from: Sequence[str] = (),
    progress: Progress = lambda done, total: None,
) -> Adoption:
    """It suggests rules for the groups that fit the globs in `suggest_from`."""
    with open_survey(config, runtime, suggest_from, progress) as survey:
        config = survey.config
        present = survey.plan(config)
        people = everyone_in(survey)
        rules = suggest_rules(survey, Evidence(survey, people, present)) if suggest_from else []
        proposed = config.model_copy(update={"rules": (*config.rules, *rules)})
        suggested = survey.plan(proposed) if rules else present
        kept = list(exceptions_for(suggested))
        proposed = proposed.model_copy(update={"exceptions": (*config.exceptions, *kept)})
        final = survey.plan(proposed) if kept else suggested

    members = MemberLists(people, final)
    unseated = members.need_a_group() if proposed.rules else []
    suggestions = suggestions_in(suggested, len(config.rules), [each.email for each in unseated])
    return Adoption(
        rules=[as_written(rule, len(config.sources)) for rule in proposed.rules],
        exceptions=[as_written(each) for each in proposed.exceptions],
        members=len(final.facts.team.members),
        accounts=sum(len(each.accounts) for each in survey.facts.snapshots.values()),
        present=effects_of(present) if config.rules else None,
        suggestions=list(suggestions) if suggest_from else None,
        suggested=effects_of(suggested) if rules else None,
        first_run=effects_of(final),
        new_exceptions=len(kept),
        left=members.left(),
        no_account=members.without_account(),
        need_a_group=unseated,
        lookalikes=list(find_lookalikes(people)),
        notes=[*survey.notes, *_notes(proposed, final)],
    )


def _notes(config: Config, plan: Plan) -> Iterator[str]:
    used = {rule.source for rule in config.rules}
    for source in (name for name in config.sources if used and name not in used):
        yield f"No rule uses the source {source}. Write a rule for it, or delete the source."
    for change in plan.changes:
        if isinstance(change, Update) and takes_away(change):
            yield f"No exception can keep the access of {change.email}. Add them to scope.protect."
    for notice in plan.notices:
        if notice.code in _NOTICES:
            yield f"{notice.email}: {message(notice)}" if notice.email else message(notice)
