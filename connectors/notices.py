"""What several connectors say about the people whom they leave out."""

from collections.abc import Collection

from syncd.directory import Context, ReadError

_NAMES_SHOWN = 5


def some_names(names: Collection[str], separator: str = ", ") -> str:
    shown, more = separator.join(sorted(names)[:_NAMES_SHOWN]), len(names) - _NAMES_SHOWN
    return f"{shown} and {more:,} more" if more > 0 else shown


def report_guests(names: Collection[str], context: Context, *, fail: bool) -> None:
    """Says which guests are left out. `fail` is for a read that would find nobody else."""
    amount = "1 guest" if len(names) == 1 else f"{len(names)} guests"
    message = (
        f"{amount} from outside the organisation {'is' if len(names) == 1 else 'are'} left out: "
        f"{some_names(names)}. Set guests: true on this source to include them."
    )
    if fail:
        raise ReadError(f"The mapped groups hold only guests. {message}")
    context.notice("guests_left_out", message)
