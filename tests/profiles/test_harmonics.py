import numpy as np
import pytest

from recsize.services.profiles.harmonics import TERMS, Harmonics, supported_harmonics
from recsize.services.profiles.study_year import StudyYear
from tests.profiles.samples import YEAR


@pytest.mark.parametrize("year", [YEAR, StudyYear(2024, "America/Santiago", "CL")])
def test_correlating_is_the_transpose_of_predicting(year):
    random = np.random.default_rng(0)
    harmonics = Harmonics(year)
    coefficients = random.standard_normal((TERMS, 1), dtype=np.float32)
    hourly = random.standard_normal((1, year.hours))

    forward = np.vdot(harmonics.unfold(harmonics.predict(coefficients)), hourly)
    backward = np.vdot(coefficients, harmonics.correlate(harmonics.fold(hourly)))
    assert backward == pytest.approx(forward, rel=1e-4)


@pytest.mark.parametrize(
    ("days", "supported"),
    [(365, (3, 52)), (334, (3, 47)), (273, (1, 39)), (181, (0, 25)), (3, (0, 0))],
)
def test_long_gaps_leave_fewer_harmonics(days, supported):
    assert supported_harmonics(YEAR.day < days, YEAR) == supported
