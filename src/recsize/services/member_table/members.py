"""Each row of a table as a member."""

import math
import re
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from recsize.services.member_table.columns import BANDS, MONTHS, PROFILES, TYPES, USUAL_ANNUAL_KWH
from recsize.services.member_table.rows import NAMING, Row, Table
from recsize.services.readers.headers import words_of
from recsize.services.schema.members import Member
from recsize.services.wording import quoted

_ROUNDED_CODE = re.compile(r"(?i)\d[.,]\d+e\+?\d+")  # what Excel makes of an EAN
_TOTAL_TOLERANCE = 0.01
_NORTH_WITHIN_DEG = 60


def members_of(table: Table, amounts: dict[int, dict[str, float]]) -> Iterator[Member]:
    """Those without a fault; the faults go to the table's remarks."""
    lines: dict[tuple[str, str], int] = {}
    for row in table.rows:
        field, name = _name(table, row)
        if not name:
            table.fault(row, field, "no_name")
            continue
        fields = _fields(table, row, name, amounts[row.line])
        meter = fields.get("meter_id", "").upper()
        for column, text in {"meter_id": meter, field: name}.items():
            if text and (line := lines.setdefault((column, text), row.line)) != row.line:
                table.fault(row, column, "repeated", other=line)
        try:
            yield Member.model_validate(fields)
        except ValidationError as error:
            _explain(table, row, field, error)


def _name(table: Table, row: Row) -> tuple[str, str]:
    """The field that names the member, and the name."""
    field = next(each for each in NAMING if each in table.headings)
    full = " ".join(row.cells[each] for each in ("id", "surname") if each in row.cells)
    return field, full or row.cells.get("label") or row.cells.get("meter_id", "")


def _fields(table: Table, row: Row, name: str, amounts: dict[str, float]) -> dict[str, Any]:
    fields: dict[str, Any] = {"id": name}
    if meter := row.cells.get("meter_id"):
        if _ROUNDED_CODE.fullmatch(meter):
            table.fault(row, "meter_id", "rounded_meter")
        fields["meter_id"] = meter
    kind, profile = _type_and_profile(table, row, name)
    if kind:
        fields["type"] = kind
    if totals := _totals(table, row, name, amounts):
        fields["load"] = {"kind": "bills", **({"profile": profile} if profile else {}), **totals}
        if not profile and kind not in (None, "household"):
            table.remarks.warn("profile_assumed", quoted(name))
    else:
        table.remarks.warn("no_consumption", quoted(name))
    if kw := amounts.get("existing_kw"):
        fields["existing_plant"] = {"kind": "pv", "kw": kw}
    if abs(amounts.get("azimuth_deg", 180) - 180) > 180 - _NORTH_WITHIN_DEG:
        table.remarks.warn("faces_north", quoted(name))
    return fields | {field: amounts[field] for field in amounts if field in Member.model_fields}


def _type_and_profile(table: Table, row: Row, name: str) -> tuple[str | None, str | None]:
    """People write "shop" under either heading, so a profile may stand for a type."""
    said_type, said_profile = (
        " ".join(words_of(row.cells.get(field, ""))) for field in ("type", "profile")
    )
    if "type" in row.cells and said_type not in TYPES and said_type not in PROFILES:
        table.fault(row, "type", "unknown_type")
    if "profile" in row.cells and said_profile not in PROFILES:
        table.fault(row, "profile", "unknown_profile")
    kind = TYPES.get(said_type)
    profile = PROFILES.get(said_profile or ("" if kind else said_type))
    if not kind and profile not in (None, "household"):
        kind = "public_body" if profile == "school" else "business"
        table.remarks.warn("type_assumed", quoted(name))
    return kind, profile


def _totals(table: Table, row: Row, name: str, amounts: dict[str, float]) -> dict[str, Any]:
    """The finest totals that a load of bills takes."""
    months, bands = (_all_or_none(table, row, fields, amounts) for fields in (MONTHS, BANDS))
    annual_kwh = amounts.get("annual_kwh")
    if parts := months or bands:
        if annual_kwh is not None and not math.isclose(
            annual_kwh, sum(parts), rel_tol=_TOTAL_TOLERANCE
        ):
            table.fault(row, "annual_kwh", "wrong_total", kwh=round(sum(parts)))
        annual_kwh = sum(parts)
    if annual_kwh is None:
        return {}
    if bands:
        table.remarks.warn("bands_added", quoted(name))
    lowest, highest = USUAL_ANNUAL_KWH
    if annual_kwh and not lowest <= annual_kwh <= highest:
        table.remarks.warn("unusual_consumption", quoted(name))
    return {"monthly_kwh": months} if months else {"annual_kwh": annual_kwh}


def _all_or_none(
    table: Table, row: Row, fields: tuple[str, ...], amounts: dict[str, float]
) -> list[float]:
    missing = [field for field in fields if field not in row.cells]
    if 0 < len(missing) < len(fields):
        table.fault(row, missing[0], "incomplete")
    for field in fields:
        if amounts.get(field, 0) < 0:
            table.fault(row, field, "too_low", limit=0)
    is_whole = all(amounts.get(field, -1) >= 0 for field in fields)
    return [amounts[field] for field in fields] if is_whole else []


def _explain(table: Table, row: Row, name_field: str, error: ValidationError) -> None:
    for each in error.errors():
        last = each["loc"][-1]
        field = MONTHS[last] if isinstance(last, int) else last
        field = {"id": name_field, "kw": "existing_kw"}.get(field, field)
        limits = each.get("ctx", {})
        if low := limits.keys() & {"ge", "gt"}:
            table.fault(row, field, "too_low", limit=f"{limits[low.pop()]:.0f}")
        elif high := limits.keys() & {"le", "max_length"}:
            table.fault(row, field, "too_high", limit=f"{limits[high.pop()]:.0f}")
        else:
            table.fault(row, field, "not_whole" if each["type"] == "int_type" else "unusable")
