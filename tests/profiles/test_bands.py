import numpy as np
import pytest

from recsize.services.profiles.bands import band_of_hours, band_prices
from recsize.services.profiles.study_year import StudyYear
from tests.profiles.samples import YEAR, hour_at

WORKING_DAY = "333333321111111111122223"


@pytest.mark.parametrize(
    ("day", "bands"),
    [
        ("2025-01-07", WORKING_DAY),
        ("2025-07-11", WORKING_DAY),  # a Friday in summer time
        ("2025-07-12", "333333322222222222222223"),
        ("2025-07-13", "3" * 24),
        ("2025-04-21", "3" * 24),  # Easter Monday
        ("2025-11-01", "3" * 24),  # a holiday on a Saturday
        ("2025-12-26", "3" * 24),
        ("2027-10-04", WORKING_DAY),  # a public holiday, but not one for the bands
    ],
)
def test_each_hour_of_a_day_has_its_band(day, bands):
    year = StudyYear(int(day[:4]))
    midnight = hour_at(day, year)
    prices = band_prices(year, 1, 2, 3)[midnight : midnight + 24]
    assert prices.tolist() == [int(band) for band in bands]


def test_the_hours_of_2025_match_a_count_by_hand():
    working_days, saturdays = 261 - 10, 52 - 1
    f1, f2 = 11 * working_days, 5 * working_days + 16 * saturdays
    assert np.bincount(band_of_hours(YEAR)).tolist() == [f1, f2, 8760 - f1 - f2]
