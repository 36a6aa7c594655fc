"""The bases of every part of a spec and of an answer, and the scalar types that they share."""

import re
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from recsize.services.schema.limits import MAX_PRICE_EUR_PER_KWH, MAX_TEXT_LENGTH
from recsize.services.wording import printable


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    def overridden(self, own: "Part | None") -> Self:
        """With a member's own terms in place of the common ones, where they are not null."""
        return self.model_copy(update={k: v for k, v in own if v is not None}) if own else self

    def changed(self, *names: str) -> list[str]:
        """Those of these fields that differ from their defaults, which clients may send too."""
        fields = type(self).model_fields
        return [name for name in names if getattr(self, name) not in (fields[name].default, [])]


class Answer(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


def _is_ordinary_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e15


def _whole(value: Any) -> Any:
    """JSON makes no difference between 25 and 25.0."""
    return int(value) if _is_ordinary_number(value) and value == int(value) else value


def _storable(text: Any) -> Any:
    if isinstance(text, str) and printable(text) != text:
        raise ValueError("Text cannot hold a NUL (\\u0000) or a lone surrogate: remove it.")
    return text


def _iso_date(value: Any) -> Any:
    if isinstance(value, date) or (isinstance(value, str) and re.match(r"\d{4}-", value)):
        return value
    raise ValueError("Give a date such as 2025-01-15.")


def not_percent(highest: float) -> BeforeValidator:
    """Explains a fraction that is out of range and would be in range as a percentage."""

    def check(value: Any) -> Any:
        if _is_ordinary_number(value) and highest < abs(value) <= min(100 * highest, 100):
            raise ValueError(
                f"This is a fraction, at most {highest:g}: for {value:g} % write {value / 100:g}."
            )
        return value

    return BeforeValidator(check)


def per_kwh(highest: float) -> BeforeValidator:
    """Explains a price that was given in €/MWh, or in cents."""

    def check(value: Any) -> Any:
        if _is_ordinary_number(value) and abs(value) > highest:
            cents = f", and for {value:g} cents {value / 100:g}" if abs(value) < 100 else ""
            raise ValueError(
                f"Prices are in €/kWh, at most {highest:g}: "
                f"for {value:g} €/MWh write {value / 1000:g}{cents}."
            )
        return value

    return BeforeValidator(check)


def whole(lowest: int, highest: int) -> Any:
    """Constraints of a whole number; they come before `WHOLE` so that OpenAPI shows them."""
    return Field(strict=True, ge=lowest, le=highest)


WHOLE = BeforeValidator(_whole)

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Flag = Annotated[bool, Field(strict=True)]
Text = Annotated[
    str, Field(strict=True, min_length=1, max_length=MAX_TEXT_LENGTH), BeforeValidator(_storable)
]
Day = Annotated[date, BeforeValidator(_iso_date)]
Share = Annotated[Number, Field(ge=0, le=1), not_percent(1)]
Euros = Annotated[Number, Field(ge=0, le=1e9)]
EurosPerUnit = Annotated[Number, Field(ge=0, le=1e6)]
Kwh = Annotated[Number, Field(ge=0, le=1e9)]
Kw = Annotated[Number, Field(gt=0, le=1e6)]
EurPerKwh = Annotated[
    Number,
    Field(ge=-MAX_PRICE_EUR_PER_KWH, le=MAX_PRICE_EUR_PER_KWH),
    per_kwh(MAX_PRICE_EUR_PER_KWH),
]
Tilt = Annotated[Number, Field(ge=0, le=90)]
Azimuth = Annotated[Number, Field(ge=0, le=360)]
