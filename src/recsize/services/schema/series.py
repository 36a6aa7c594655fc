"""Series in a spec: written inline, or read from uploaded files."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    AwareDatetime,
    BeforeValidator,
    Field,
    TypeAdapter,
    field_validator,
)
from pydantic_core import CoreSchema, PydanticCustomError, core_schema

from recsize.services.arrays import Floats
from recsize.services.schema.fields import WHOLE, Kwh, Number, Part, Text, whole
from recsize.services.schema.limits import (
    FIRST_YEAR,
    LAST_YEAR,
    MAX_FILES_PER_SERIES,
    MAX_SERIES_YEARS,
)
from recsize.services.series import TimeSeries

_LARGEST_VALUE = 1e12
_BAD_VALUES_NAMED = 5
_MOST_COLUMNS = 100
_Reading = Annotated[Number, Field(ge=-_LARGEST_VALUE, le=_LARGEST_VALUE)] | None
_READINGS: TypeAdapter[list[_Reading]] = TypeAdapter(
    Annotated[list[_Reading], Field(min_length=1, fail_fast=True)]
)


class Values:
    """A JSON list of numbers and nulls, held as an array: a quarter of a list's memory."""

    def __init__(self, array: Floats) -> None:
        self.array = array
        array.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Values) and np.array_equal(self.array, other.array, equal_nan=True)

    @classmethod
    def of(cls, items: Any) -> Self:
        if isinstance(items, cls):
            return items
        if not isinstance(items, list) or not items:
            raise ValueError("Give a list of one or more numbers, with null for a missing reading.")
        types = set(map(type, items))
        if types <= {float, int, type(None)}:
            try:
                array = np.array(items, dtype=np.float64)
            except OverflowError:
                raise _bad_values(items) from None
            nulls = items.count(None) if type(None) in types else 0
            if np.count_nonzero(np.abs(array) <= _LARGEST_VALUE) + nulls == len(items):
                return cls(array)
        raise _bad_values(items)

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        """Three times as fast as `of` after `json.loads`, but its `ValueError` is not for users."""
        return cls(np.array(_READINGS.validate_json(text), dtype=np.float64))

    def to_list(self) -> list[float | None]:
        items = self.array.tolist()
        for index in np.flatnonzero(np.isnan(self.array)):
            items[index] = None
        return items

    def _serialise(self, info: core_schema.SerializationInfo) -> list[float | None]:
        if not isinstance(info.context, SetAside):
            return self.to_list()
        info.context.append(self)
        return [len(info.context) - 1.0]

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> CoreSchema:
        item = core_schema.nullable_schema(core_schema.float_schema())
        as_json = core_schema.list_schema(item, min_length=1)
        return core_schema.no_info_plain_validator_function(
            cls.of,
            json_schema_input_schema=as_json,
            serialization=core_schema.plain_serializer_function_ser_schema(
                cls._serialise, info_arg=True, return_schema=as_json
            ),
        )


class SetAside(list[Values]):
    """As a dump's context it is given each series, and the dump has only the series' index."""


def _bad_values(items: list[Any]) -> PydanticCustomError:
    """One error for the whole list, which holds the first few culprits and counts them all."""
    first: list[tuple[int, Any]] = []
    count = 0
    for index, item in enumerate(items):
        if item is not None and not (type(item) in (int, float) and abs(item) <= _LARGEST_VALUE):
            count += 1
            if count <= _BAD_VALUES_NAMED:
                first.append((index, item))
    context = {"count": count, "first": first}
    return PydanticCustomError("bad_values", "{count} values are not finite numbers", context)


def _written_out(value: Any) -> Any:
    """Pydantic would take a number, or a text of digits, as seconds since 1970."""
    if isinstance(value, datetime) or (isinstance(value, str) and ":" in value):
        return value
    raise ValueError("Give an RFC 3339 time with its offset, such as 2025-01-01T00:00:00+01:00.")


def _usable_start(start: datetime) -> datetime:
    if not FIRST_YEAR <= start.year <= LAST_YEAR:
        raise ValueError(f"The year must be from {FIRST_YEAR} to {LAST_YEAR}.")
    if start.second or start.microsecond:
        raise ValueError("A series starts on a whole minute: set the seconds to 00.")
    return start


def _fits_hours(step_minutes: int) -> int:
    if 60 % step_minutes and step_minutes % 60:
        raise ValueError("The step must divide an hour or be whole hours, such as 15, 60 or 1440.")
    return step_minutes


class InlineSeries(Part):
    """Values at a regular step, each stamped at the start of its interval."""

    kind: Literal["series"]
    start: Annotated[
        AwareDatetime, BeforeValidator(_written_out), AfterValidator(_usable_start)
    ] = Field(examples=["2025-01-01T00:00:00+01:00"])
    """When the first interval starts, with its UTC offset."""
    step_minutes: Annotated[int, whole(1, 1440), WHOLE, AfterValidator(_fits_hours)] = 60
    """The length of an interval; it divides an hour, or is whole hours."""
    values: Values = Field(examples=[[0.31, 0.28, None, 0.25]])
    """One number an interval, null where missing. Energy is in kWh per interval."""
    annual_kwh: Kwh | None = None
    """For a load: the known yearly total. Hours that were not measured are scaled to meet it."""

    @field_validator("values")
    @classmethod
    def _within_limit(cls, values: Values, info: Any) -> Values:
        years = len(values.array) * info.data.get("step_minutes", 1) / (60 * 24 * 365.3)
        if years > MAX_SERIES_YEARS:
            raise ValueError(
                f"The series spans {years:.1f} years and the limit is {MAX_SERIES_YEARS} years: "
                "send the latest readings, or correct step_minutes."
            )
        return values

    def time_series(self) -> TimeSeries:
        return TimeSeries(self.start.astimezone(UTC), self.step_minutes, self.values.array)


FileIds = Annotated[
    list[Text], Field(min_length=1, max_length=MAX_FILES_PER_SERIES, fail_fast=True)
]


class FileSeries(Part):
    """A series read from uploaded files."""

    kind: Literal["file"]
    file_ids: FileIds
    """Ids from `POST /v1/files`. The files are merged, and overlaps count once."""
    column: Text | None = None
    """The column to use, where the files hold several."""
    columns: Annotated[list[Text], Field(max_length=_MOST_COLUMNS, fail_fast=True)] | None = None
    """In place of `column`: columns of energy to add up, such as one meter's tariffs or phases."""
    annual_kwh: Kwh | None = None
    """For a load: the known yearly total. Hours that were not measured are scaled to meet it."""

    @field_validator("columns")
    @classmethod
    def _not_beside_column(cls, columns: list[str] | None, info: Any) -> list[str] | None:
        if columns and info.data.get("column"):
            raise ValueError("Give column or columns, not both.")
        return columns

    @property
    def choice(self) -> str | list[str] | None:
        return self.columns or self.column


Series = Annotated[InlineSeries | FileSeries, Field(discriminator="kind")]
