from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from recsize.services.readers.zones import offsets_at


@pytest.mark.parametrize(
    "name", ["Europe/Rome", "Europe/Dublin", "America/Santiago", "Australia/Lord_Howe", "UTC"]
)
def test_offsets_agree_with_the_standard_library(name):
    zone, walls = ZoneInfo(name), pd.date_range("2024-01-01", "2025-01-01", freq="30min")
    for fold, offsets in enumerate(offsets_at(walls.as_unit("s").asi8, zone)):
        expected = [zone.utcoffset(each.replace(fold=fold)) for each in walls.to_pydatetime()]
        assert offsets.tolist() == [each.total_seconds() for each in expected]
