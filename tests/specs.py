"""Small specs for tests, and the way from one to its faults or its study."""

import gzip
import json

import numpy as np
import pytest

from recsize.services.errors import InvalidSpecError
from recsize.services.intake.check import check_spec
from recsize.services.monitor import Monitor
from recsize.services.readers.options import ReadOptions
from recsize.services.readers.read import read_file
from tests.reference_data import data_file

HOURS = 8760
NEW_YEAR = "2025-01-01T00:00:00+01:00"
HOUR_OF_DAY = np.arange(HOURS) % 24  # in winter time
MIDDAY = ((HOUR_OF_DAY >= 10) & (HOUR_OF_DAY < 14)).astype(float)
ROSETO = {"latitude": 41.37, "longitude": 15.1}
MONTHLY_WEATHER = {
    "kind": "monthly",
    "irradiation_kwh_m2": [55, 72, 118, 153, 192, 213, 229, 201, 141, 101, 60, 49],
    "temperature_c": [5, 5, 8, 12, 16, 21, 24, 24, 19, 15, 10, 6],
}


class Files:
    """`Sources` that hold the given contents by id, and a typical year if given one."""

    def __init__(self, typical=None, **contents):
        options = ReadOptions(timezone="Europe/Rome")
        self.files = {name: read_file(content, options) for name, content in contents.items()}
        self.typical, self.asked = typical, []

    def file(self, file_id):
        return self.files.get(file_id)

    def typical_year(self, latitude, longitude):
        self.asked.append((latitude, longitude))
        return self.typical


def series(values, start=NEW_YEAR, step_minutes=60):
    """From an array with NaN in its gaps, or from one number for every hour of the year."""
    values = np.full(HOURS, values, dtype=float) if np.isscalar(values) else np.asarray(values)
    listed = [None if value != value else value for value in values.tolist()]
    return {"kind": "series", "start": start, "step_minutes": step_minutes, "values": listed}


def flat(eur_per_kwh):
    return {"kind": "flat", "eur_per_kwh": eur_per_kwh}


def uploaded(*file_ids, **fields):
    return {"kind": "file", "file_ids": list(file_ids), **fields}


def table(start="2024-12-31T23:00", **columns):
    """A CSV file of hourly columns, stamped in UTC."""
    rows = np.column_stack(list(columns.values()))
    stamps = np.datetime64(start) + np.arange(len(rows)) * np.timedelta64(1, "h")
    lines = [
        f"{stamp}:00Z," + ",".join(map(str, row))
        for stamp, row in zip(stamps, rows.tolist(), strict=True)
    ]
    return "\n".join(["timestamp," + ",".join(columns), *lines]).encode()


def home_load(seed):
    """Spiky, with an evening peak: about 4,000 kWh a year."""
    shape = np.where(HOUR_OF_DAY >= 17, 0.4, 0.16)
    return np.round(np.random.default_rng(seed).gamma(2, shape), 3)


def round_spec(*members, **fields):
    """Figures for working by hand: a 1 kW panel on 1 m² makes 1 kWh in each of four hours a day.

    It costs 1,000 € with no upkeep, money is not discounted, and everything lasts ten years.
    """
    return {
        "weather": {"kind": "yield", "kwh_per_kwp": series(MIDDAY)},
        "members": list(members),
        "tariff": {"buy": flat(0.3), "sell": flat(0.05)},
        "incentive": {"kind": "fixed", "sharing_eur_per_kwh": 0.1, "transmission_eur_per_kwh": 0},
        **fields,
        "pv": {
            "panel_kw": 1,
            "panel_area_m2": 1,
            "life_years": 10,
            "cost_eur_per_kw": 1000,
            "opex_eur_per_kw_year": 0,
            "contract_eur_per_kw_year": 0,
            **fields.get("pv", {}),
        },
        "finance": {"horizon_years": 10, "discount_rate": 0, **fields.get("finance", {})},
    }


def steady(id, kwh=1.0, **fields):
    """A member that draws the same in every hour, and buys no battery unless told."""
    return {"id": id, "load": series(kwh), "max_batteries": 0, **fields}


def reference_spec(name, **solver):
    with gzip.open(data_file(f"reference/{name}.json.gz")) as file:
        return json.load(file) | {"solver": solver}


def check(spec, sources=None):
    body = spec if isinstance(spec, bytes) else json.dumps(spec).encode()
    return check_spec(body, sources or Files())


def faults(spec, sources=None):
    """Each fault's detail by its pointer."""
    with pytest.raises(InvalidSpecError) as refusal:
        check(spec, sources)
    by_pointer = {fault.pointer: fault.detail for fault in refusal.value.faults}
    assert len(by_pointer) == len(refusal.value.faults)
    return by_pointer


def study(spec, sources=None, monitor=None):
    from recsize.services.study import run_study  # most users of this module need no solver

    sources = sources or Files()
    if isinstance(spec, dict):  # the other analyses would add to the time of every test
        spec = {"analyses": ["standalone", "risk"]} | spec
    return run_study(check(spec, sources).spec, sources, monitor or Monitor(), threads=1)


def warned(answer, code):
    """The warnings of one code, of a checked spec or a result: each detail by its member."""
    return {each.member_id: each.detail for each in answer.warnings if each.code == code}
