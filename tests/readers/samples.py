"""Small files built for the tests, and ways to check what was read from them."""

import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from recsize.services.readers.errors import FileError
from recsize.services.readers.read import ReadOptions, read_file

SPRING, AUTUMN, JUNE = "2025-03-29", "2025-10-25", "2025-06-14"  # clocks change on the second day


def starts(first=JUNE, days=3, minutes=60, zone="Europe/Rome"):
    """When each interval of some whole local days starts."""
    end = pd.Timestamp(first) + pd.Timedelta(days=days)
    return pd.date_range(first, end, freq=f"{minutes}min", tz=zone, inclusive="left")


def kwh(count, seed=0):
    return np.random.default_rng(seed).integers(1, 2000, count) / 1000


def clock(times, spelling="%Y-%m-%d %H:%M"):
    return list(times.strftime(spelling))


def csv(columns, separator=","):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def xlsx(**sheets):
    workbook = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    workbook.save(saved := io.BytesIO())
    return saved.getvalue()


def read(content, **options):
    return read_file(
        content.encode() if isinstance(content, str) else content, ReadOptions(**options)
    )


def refusal(content, **options):
    with pytest.raises(FileError) as caught:
        read(content, **options)
    return caught.value.detail


def codes(result):
    return [warning.code for warning in result.warnings]


def assert_series(series, times, values):
    assert series.start == times[0]
    assert series.step_minutes == (times[1] - times[0]).total_seconds() / 60
    np.testing.assert_allclose(series.values, values, atol=1e-9)


def assert_reads(content, times, values, **options):
    parsed = read(content, **options)
    (column,) = parsed.columns
    assert_series(column.series, times, values)
    return parsed


def sunny_year(year=2019):
    """Hours in UTC with sunlight that peaks at 11:00 and differs by day."""
    hours = pd.date_range(str(year), str(year + 1), freq="h", inclusive="left")
    light = np.maximum(500 - 100 * abs(hours.hour - 11), 0) * (1 + hours.day_of_year % 2)
    return hours, light.to_numpy(dtype=float)


def pvgis_json():
    hours, light = sunny_year()
    location = {"latitude": 45.0, "longitude": 8.0, "irradiance_time_offset": 0.2}
    rows = [
        {"time(UTC)": time, "T2m": 12.5, "G(h)": each, "Gb(n)": each / 2, "Gd(h)": each / 4}
        for time, each in zip(clock(hours, "%Y%m%d:%H%M"), light, strict=True)
    ]
    return json.dumps({"inputs": {"location": location}, "outputs": {"tmy_hourly": rows}}).encode()


LAYOUTS = Path(__file__).parent / "layouts"  # made-up values in the layouts of real downloads
_LAYOUT_OPTIONS = {
    "register_unavailable.csv": {"unit": "kWh"},
    "esb_hdf.csv": {"timezone": "Europe/Dublin"},
}


def layout(name):
    """A file's bytes, and the options that it needs."""
    return (LAYOUTS / name).read_bytes(), _LAYOUT_OPTIONS.get(name, {})


def totals(parsed):
    """Each energy as (quantity, kWh), in the order of the quantities' names."""
    energies = (each for each in parsed.columns if each.total_kwh is not None)
    return sorted((each.quantity, round(each.total_kwh, 3)) for each in energies)


def sunshine(times):
    """A plant's output: nil at night, most at 13:00."""
    return np.maximum(2 - abs(times.hour.to_numpy() - 13) * 0.3, 0).round(3)
