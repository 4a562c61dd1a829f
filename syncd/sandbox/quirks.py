"""The ways in which the sandbox can behave where the vendor's documentation is silent."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Quirks:
    paging: Literal["metadata", "bare", "ignored", "clamped", "clamped_metadata"] = "metadata"
    """`clamped` is a bare list of at most 20 rows, whatever the limit asked for."""
    pending_rows: Literal["no", "with_id", "without_id"] = "no"
    """Whether invited people are in the member list. No route accepts such a row's id."""
    second_invitation: Literal["mail", "400", "409"] = "mail"
    patch_without_clients: Literal["keep", "clear"] = "keep"
    errors: Literal["string", "object", "html"] = "string"
    """`html` applies to the statuses that a proxy would give: 401, 403, 429 and 5xx."""
    wait_hint: Literal["header", "body", "reset"] = "header"
    """What a 429 carries besides X-RateLimit-Reset, which is documented and always there."""
    new_fields: bool = False
    clock_skew: float = 0.0
    """Seconds by which every time that the server states is ahead of the real one."""
    per_minute: int = 120
    """The limits for an hour and a day scale with it."""
    window: Literal["fixed", "sliding"] = "fixed"
    scope: bool = True
    """Whether the key has the scope admin:team."""
    rejected_addresses: frozenset[str] = frozenset()


ANSWERS: dict[str, Quirks] = {
    "paging_bare": Quirks(paging="bare"),
    "paging_ignored": Quirks(paging="ignored"),
    "paging_clamped": Quirks(paging="clamped"),
    "paging_clamped_metadata": Quirks(paging="clamped_metadata"),
    "pending_rows_with_id": Quirks(pending_rows="with_id"),
    "pending_rows_without_id": Quirks(pending_rows="without_id"),
    "second_invitation_400": Quirks(second_invitation="400"),
    "second_invitation_409": Quirks(second_invitation="409"),
    "patch_clears_clients": Quirks(patch_without_clients="clear"),
    "errors_object": Quirks(errors="object"),
    "errors_html": Quirks(errors="html"),
    "wait_hint_body": Quirks(wait_hint="body"),
    "wait_hint_reset": Quirks(wait_hint="reset"),
    "clock_ahead": Quirks(wait_hint="reset", clock_skew=600),
    "clock_behind": Quirks(wait_hint="reset", clock_skew=-600),
    "new_fields": Quirks(new_fields=True),
    "window_sliding": Quirks(window="sliding"),
}
"""Each departure from the defaults under which a run must still come out right."""
