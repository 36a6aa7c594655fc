import base64
from dataclasses import replace

import numpy as np

from recsize.services.readers.parsed import ParsedFile, Station
from recsize.services.schema.files import describe_file
from tests.readers.samples import read

PARSED = read("pod,time,kW,€/MWh\nIT1,2025-06-14 00:00Z,2,90\nIT1,2025-06-14 00:30Z,,80\n")
STORED_BY_FIRST_RELEASE = (
    b'{"version": 1, "format": "table", "warnings": [], "station": null, "columns": [{'
    b'"name": "kW", "quantity": "demand", "meter": "IT1", "unit": "kW", '
    b'"start": "2025-06-14T00:00:00+00:00", "step_minutes": 30, "length": 2}]}\n'
) + base64.b64decode("eJxjYACBD/ZgiuFHPQAOFgKn")


def test_the_description():
    span = {"start": "2025-06-14T00:00:00Z", "end": "2025-06-14T01:00:00Z", "step_minutes": 30}
    span["meter"] = "IT1"
    description = describe_file(PARSED).model_dump(mode="json")
    assert description["format"] == "table"
    assert [warning["code"] for warning in description["warnings"]] == ["stamp_assumed"]
    assert description["columns"] == [
        {"name": "kW", "quantity": "demand", "unit": "kW", "missing_fraction": 0.5, "total_kwh": 1}
        | span,
        {
            "name": "€/MWh",
            "quantity": "price",
            "unit": "EUR/MWh",
            "missing_fraction": 0,
            "total_kwh": None,
        }
        | span,
    ]


def test_storage_loses_nothing():
    parsed = replace(PARSED, station=Station(on_plane=True, plane_tilt_deg=30, latitude=45))
    loaded = ParsedFile.from_bytes(parsed.to_bytes())
    assert (loaded.station, describe_file(loaded)) == (parsed.station, describe_file(parsed))
    for old, new in zip(parsed.columns, loaded.columns, strict=True):
        assert new.meter == old.meter == "IT1"
        np.testing.assert_array_equal(new.series.values, old.series.values)


def test_files_stored_by_the_first_release_still_load():
    (column,) = ParsedFile.from_bytes(STORED_BY_FIRST_RELEASE).columns
    np.testing.assert_array_equal(column.series.values, [1, np.nan])
