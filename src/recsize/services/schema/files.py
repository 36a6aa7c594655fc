"""What was understood of an uploaded file, or of a table of members."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field

from recsize.services.errors import Notice
from recsize.services.readers.parsed import Column, ParsedFile, Quantity
from recsize.services.schema.members import Member


class FileWarning(BaseModel):
    """An assumption made, or something odd that was found."""

    code: str
    detail: str

    @classmethod
    def of(cls, notice: Notice) -> Self:
        return cls(code=notice.code, detail=notice.detail)


class FileColumn(BaseModel):
    """One series of a file."""

    name: str = Field(description="What a spec's `column` takes.")
    quantity: Quantity
    meter: str | None = Field(None, description="Whose it is, where the file says: a POD, say.")
    unit: str | None = Field(description="What the file's values were taken to be in.")
    start: datetime = Field(description="When the first interval starts, in UTC.")
    end: datetime = Field(description="When the last interval ends, in UTC.")
    step_minutes: int
    missing_fraction: float = Field(description="The share of intervals with no value.")
    total_kwh: float | None = Field(description="Null unless the column is an energy.")

    @classmethod
    def of(cls, column: Column) -> Self:
        total_kwh = column.total_kwh
        return cls(
            name=column.name,
            quantity=column.quantity,
            meter=column.meter,
            unit=column.unit,
            start=column.series.start,
            end=column.series.end,
            step_minutes=column.series.step_minutes,
            missing_fraction=column.missing_fraction,
            total_kwh=None if total_kwh is None else round(total_kwh, 6),
        )


class FileDescription(BaseModel):
    """What was understood of a file."""

    format: str = Field(examples=["e-distribuzione", "table", "pvgis_tmy"])
    warnings: list[FileWarning]
    columns: list[FileColumn]


class UploadedFile(FileDescription):
    """What was understood of a file, and the id that a spec's `file_ids` takes."""

    id: str
    created_at: datetime


class FilePage(BaseModel):
    items: list[UploadedFile] = Field(description="Newest first.")
    next_cursor: str | None = Field(description="Send as `cursor` for more; null at the end.")


class MemberTable(BaseModel):
    """What was understood of a table of members."""

    members: list[Member] = Field(description="As in a spec, with only the fields the table gave.")
    warnings: list[FileWarning]


def describe_file(parsed: ParsedFile) -> FileDescription:
    return FileDescription(
        format=parsed.format,
        warnings=[FileWarning.of(each) for each in parsed.warnings],
        columns=[FileColumn.of(column) for column in parsed.columns],
    )
