"""The sentence for each of the planner's reasons and notices."""

from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass
from string import Formatter
from typing import Any

from syncd.engine import reasons as r
from syncd.engine import undo
from syncd.engine.changes import Kind
from syncd.engine.reasons import Notice, Reason, Why
from syncd.engine.undo import Skip
from syncd.sources.selectors import EVERYONE, UNIT, is_pattern

# A field is filled in from the reason. For the word after a colon, see `_FORMATS`.
SENTENCES: dict[Reason | type[Reason], str] = {
    r.Text: "{text}",
    # For a change.
    r.InGroup: "{it:place}{where:matching} (rule {rule})",
    r.ByException: "exception {number}{comment:aside}{until:until}",
    r.Excepted: "rule {rule} leaves out their group {group}",
    r.OtherValue: "rule {rule} does not cover them, because their {attribute} is {values:quoted}",
    r.NoSeat: "they are {rule}, but that rule gives no seat",
    r.Ended: "{exception:label} ended on {exception.until}",
    r.Restorable: "{rule:giver} would restore {client}",
    r.NotGranted: "no rule grants {clients:few}",
    r.Deactivated: "deactivated in {sources:states}",
    r.InNoGroup: "in no mapped group of {sources:or}",
    r.Vanished: "no longer found in {sources:or}",
    r.Attempt: "invitation {number} of {most}",
    Why.NO_RULE: "no rule grants them a seat",
    Why.NO_RULE_AT_DOMAIN: "their domain is in scope.domains, and no rule grants them a seat",
    Why.NO_ADMIN_RULE: "no rule makes them an admin",
    Why.REPEATS_LOST_CALL: "it repeats a call whose answer was lost, with no second mail",
    Why.REPLACES_WIDER: "it replaces an invitation that gave more access",
    Why.ADDRESS_CHANGED: "their address has changed, and this one no longer reaches them",
    Why.ADDRESS_REUSED: "the address now belongs to someone else",
    # For a change that waits or is held.
    r.GracePeriod: "the grace period ends {ends:%Y-%m-%d %H:%M} UTC",
    r.OverLimit: "{it:over} (limits.{key})",
    r.Rejected: "rejected by {by}{comment:aside}",
    r.Undecided: "this hold was only partly answered, or the {kind:noun} has changed since it was "
    "rejected, so it needs a new decision",
    r.Renamed: 'the {source} group "{old}" is now called "{new}", and no longer fits its rule',
    r.Switched: 'the {source} group "{old}" is now called "{new}", and another group has taken its '
    "name",
    r.Emptied: 'the {old} "{new}" no longer matches anyone in {source}, and may have been renamed',
    Why.REMOVALS_OFF: "removals.enabled is false",
    Why.PREDATES_STATE: "they joined or were invited before syncd's state was created, so they may "
    "be someone whose address has changed",
    Why.DISMISSED: "an admin removed them or revoked their invitation by hand, and may know "
    "something that the directory does not",
    Why.SEAT_NOT_FREED: "the seat or invitation that it replaces has not been ended yet",
    Why.OVERTAKEN: "a leaver check ended their access during this run",
    # For leaving someone alone.
    r.Unfamiliar: "syncd does not know the {what}",
    r.UnknownState: "their account's state in {sources:states} is unclear",
    r.SourceUnread: "they also have an account in {source}, which could not be read",
    r.OtherAccount: "an account in {source} that is not deactivated may be theirs, so a full run "
    "must decide",
    r.SharedAddress: "several {source} accounts have this address ({account_ids})",
    r.SeveralClaims: "it is not clear who holds the seat {seats:or}: it fits {emails:and}",
    Why.OWNER: "syncd never changes the owner, and ownership must be moved in the web app",
    Why.PROTECTED: "they are in scope.protect",
    Why.MAY_HAVE_JOINED: "they may have joined through an invitation that is not confirmed yet",
    Why.ADDRESS_TAKEN_OVER: "no mapped group has their account any more, but another account has "
    "the address of their seat, and could be theirs. If it is, add a same_as exception or give "
    "both accounts one address. If not, remove them in the web app",
    # For no change.
    r.OutOfAttempts: "not invited again: {attempts} invitations have expired",
    r.RevokeByHand: "their invitation must be revoked by hand: {obstacle}",
    r.NoSuchClient: 'the client "{written}"',
    Why.IN_SYNC: "in sync",
    Why.UNMANAGED: "no rule has ever covered them, so syncd leaves them alone",
    r.Unresolved: "{rule:label} names no single client",
    r.ReadsDiffer: "two reads of the directory disagree on whether {rule:label} covers them",
    r.Withheld: "they keep {it:kept}, because {why}",
    Why.OUTSIDE_DOMAIN: "the address is not at a domain in invitations.domains",
    Why.STAGED: "not invited until their account is active",
    Why.INVITED: "they are invited, and have not accepted yet",
    Why.INVITED_BY_UNDO: "invited again by an undo, and no rule has ever covered them",
    Why.ADDRESS_TAKEN: "not invited: their address is on someone else's seat or invitation",
    Why.ID_UNKNOWN: "syncd does not know its id",
    Why.RELINKED: "Their account is gone, and a new account has taken over its seat.",
    # For an undo.
    undo.Undoes: "undo of run {run_id}, whose reason was: {reasons}",
    undo.NotUndone: "The {kind:noun} is not undone: {why}.",
    undo.ClientsGone: "These clients no longer exist, so they are not given back: {ids}.",
    undo.EndedAgain: "run {run_id} has taken their access again since",
    Skip.NOT_IN_TEAM: "they are no longer in the team",
    Skip.IN_TEAM: "they are in the team",
    Skip.JOINED: "they have joined. Remove them in the web app if they should not stay",
    Skip.AS_IT_WAS: "their access is already as it was",
    Skip.CHANGED_SINCE: "their role or clients have changed since",
    Skip.REPLACED: "a later invitation has taken its place",
    Skip.ENDED: "it has expired, or has been revoked",
    Skip.NEVER_SENT: "it was never sent",
    Skip.NO_ID: "syncd does not know its id, so revoke it in the web app",
    Skip.INVITED: "they have an open invitation",
    Skip.INVITED_BY_HAND: "they have been invited by hand since",
    Skip.ADDRESS_IN_USE: "the address has a member or an open invitation",
    Skip.DISMISSED: "an admin has removed them or revoked their invitation since",
}

# By code. `{why}` is the reason's own sentence, which is all that any other notice says.
_LEFT_ALONE = "Nothing changes for {who}: {why}."
_NOTICES = {
    "conflict": _LEFT_ALONE,
    "unfamiliar_member": _LEFT_ALONE,
    "unknown_status": _LEFT_ALONE,
    "unmanaged": "No rule covers them, so syncd leaves them alone.",
    "loss_rejected": "They keep access that no rule grants, because the change was {why}. Grant it "
    "in the directory, or approve the change.",
    "revoke_by_hand": "Revoke this invitation in the web app, if it is still open ({reason}): "
    "{obstacle}.",
    "invitation_ignored": "{attempts} invitations have expired, so syncd sends no more. Invite "
    "them by hand, or take them out of the mapped groups for one run to reset the count.",
    "limit_ahead": "When the {planned} waiting removals are due, they will exceed the limit of "
    "{limit} in 24 hours (limits.{key}), and be held for approval.",
    "outside_domain": "They are not invited, because {why}.",
    "loss_withheld": "This may be more than the rules grant: {it}.",
    "group_renamed": "Some changes are held, because {it}. Restore the name, correct the rule, "
    "or approve the changes.",
    "exception_not_applied": "They do not get {it}, because it was made for an earlier seat or "
    "account with this address. Delete it. If it is meant for them, give it a new reason.",
    "unknown_client": "{rule:Label} names {why}, {fix} Until then, nobody it covers loses a "
    "client.",
    "unmatched_group": 'The {rule.source} group "{rule.group}" (rule {rule.rule}) stands for '
    "{why}, {fix} If it is not a client's group, list it under the rule's ignore key. Until "
    "then it invites nobody, and its people keep their seats and any client that has no group.",
}
_NOUNS = {
    Kind.REMOVE: "removal",
    Kind.REVOKE: "revocation",
    Kind.UPDATE: "update",
    Kind.INVITE: "invitation",
}
_COUNTED = {
    "removals": ("removal", "removals"),
    "removal_percent": ("removal", "removals"),
    "invitations": ("invitation", "invitations"),
    "new_admins": ("admin grant", "admin grants"),
    "client_grants": ("client assignment", "client assignments"),
    "client_losses": ("client loss", "client losses"),
    "demotions": ("demotion", "demotions"),
}
_FEW = 3


def in_words(reason: Reason | None) -> str:
    if reason is None:
        return ""
    template = SENTENCES.get(type(reason)) or SENTENCES[reason]
    return _Words().format(template, **_fields(reason))


def all_in_words(reasons: Iterable[Reason]) -> str:
    return "; ".join(map(in_words, reasons))


def message(notice: Notice) -> str:
    reason, account = notice.reason, notice.account
    if isinstance(reason, r.Text) or notice.code not in _NOTICES:
        return in_words(reason)
    who = f"the account {account.name} ({account.id})" if account else "them"
    fix = _client_fix(reason) if isinstance(reason, r.NoSuchClient) else ""
    return _Words().format(
        _NOTICES[notice.code], **_fields(reason) | {"why": reason, "who": who, "fix": fix}
    )


def _client_fix(missing: r.NoSuchClient) -> str:
    if missing.fitting:
        return f"and several clients fit. Use one of their ids: {', '.join(missing.fitting)}."
    if missing.nearest:
        return f'and there is none. Correct it: the nearest is "{missing.nearest}".'
    return "and there is none. Correct it, or add the client in Brand DNA."


def _fields(reason: Reason) -> dict[str, Any]:
    names: list[str] = [each.name for each in fields(reason)] if is_dataclass(reason) else []
    return {"it": reason} | {name: getattr(reason, name) for name in names}


def _place(reason: r.InGroup) -> str:
    if reason.selector == EVERYONE:
        return f"in {reason.source}"
    kind = "org unit" if reason.selector.startswith(UNIT) else "group"
    return f"in {reason.source} {kind} {reason.group}"


def _giver(reason: r.InGroup) -> str:
    if reason.where or reason.selector == EVERYONE:
        return f"meeting the conditions of rule {reason.rule}"
    return f"joining {_place(reason).removeprefix('in ')}"


def _label(reason: r.InGroup | r.ByException) -> str:
    if isinstance(reason, r.ByException):
        return f"exception {reason.number}"
    is_group = reason.group and is_pattern(reason.selector)
    return f"the group {reason.group} (rule {reason.rule})" if is_group else f"rule {reason.rule}"


def _over(over: r.OverLimit) -> str:
    if over.key == "seats":
        return f"{over.made + over.planned} seats would exceed the limit of {over.limit}"
    one, many = _COUNTED[over.key]
    these = f"this {one} needs" if over.planned == 1 else f"these {over.planned:,} {many} need"
    made = f"{over.made:,} {'was' if over.made == 1 else 'were'} already made in the last 24 hours"
    size = " for a team of this size" if over.key == "removal_percent" else ""
    limit = f"the limit{size} is {over.limit:,}"
    return f"{these} approval: " + (f"{made}, and {limit}" if over.made else f"{limit} in 24 hours")


def _kept(reason: r.Withheld) -> str:
    things = ["their seat"] * reason.seat + ["the admin role"] * reason.admin
    return " and ".join(things + [_few(reason.clients)] * bool(reason.clients))


def _few(names: tuple[str, ...]) -> str:
    more = f" and {len(names) - _FEW} more" if len(names) > _FEW else ""
    return ", ".join(names[:_FEW]) + more


_FORMATS: dict[str, Callable[[Any], str]] = {
    "states": lambda pairs: " and ".join(f"{s} ({word})" if word else s for s, word in pairs),
    "and": " and ".join,
    "or": " or ".join,
    "few": _few,
    "aside": lambda text: f" ({text})" if text else "",
    "noun": _NOUNS.__getitem__,
    "place": _place,
    "label": _label,
    "giver": _giver,
    "Label": lambda reason: _label(reason).capitalize(),
    "kept": _kept,
    "matching": lambda names: f", with a matching {' and '.join(names)}" if names else "",
    "quoted": lambda values: " and ".join(f'"{text}"' for text in values) or "not set",
    "until": lambda day: f", until {day}" if day else "",
    "over": _over,
}


class _Words(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in _FORMATS:
            return _FORMATS[format_spec](value)
        match value:
            case Reason():
                return in_words(value)
            case (Reason(), *_):
                return all_in_words(value)
            case tuple():
                return ", ".join(value)
        return format(value, format_spec)
