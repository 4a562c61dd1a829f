"""Keeps one odd field in a vendor's record from failing the whole page."""

from dataclasses import replace
from typing import Any, Self

from pydantic import BaseModel, ModelWrapValidatorHandler, ValidationError, model_validator

from syncd.directory import Account, State


class Tolerant(BaseModel):
    """An optional field that cannot be read gets its default. A required one still fails."""

    odd_fields: tuple[str, ...] = ()
    """The fields that held something of the wrong type. A null only counts as no value."""

    @model_validator(mode="wrap")
    @classmethod
    def _drop_odd_fields(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return validate(data)
        except ValidationError as error:
            if not isinstance(data, dict):
                raise
            wrong = {str(problem["loc"][0]) for problem in error.errors()}
        odd = sorted(key for key in wrong if data.get(key) is not None)
        rest = {key: value for key, value in data.items() if key not in wrong}
        return validate(rest).model_copy(update={"odd_fields": tuple(odd)})

    def unknown_if_odd(self, account: Account) -> Account:
        """The account as unknown if a field was odd. A deactivated one stays deactivated."""
        if not self.odd_fields or account.state is State.DEACTIVATED:
            return account
        status = f"{', '.join(self.odd_fields)} cannot be read"
        return replace(account, state=State.UNKNOWN, status=status)
