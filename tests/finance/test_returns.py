import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from recsize.services.finance.returns import irr, payback_year


@pytest.mark.parametrize(
    ("npv_by_year_eur", "expected"),
    [
        ([0, 0, 0], 0),
        ([0, 5, 9], 0),
        ([-9, -1, 0], 2),
        ([-9, -5, -1], None),
        ([-9, 5, -1], None),
        ([-5] * 11 + [1, -3, -1] + [2] * 12, 14),
    ],
)
def test_payback_is_when_the_sum_stays_above_zero(npv_by_year_eur, expected):
    assert payback_year(np.array(npv_by_year_eur, dtype=float)) == expected


@pytest.mark.parametrize(
    ("cash_eur", "expected"),
    [
        ([-100, 110], 0.1),
        ([-100, 0, 25], -0.5),
        ([-100, 1], -0.99),
        ([-1, 500], 499),
        ([0, -100, 150, 0], 0.5),
        ([-50, -100, 600, 300, -100], 1.85442),
        ([-100, 245, -149.5], 0.15),  # and 30 %
    ],
)
def test_irr(cash_eur, expected):
    assert irr(np.array(cash_eur)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("cash_eur", [[0, 0], [0, 5, 5], [-9, -1], [-100, 150, -100], [-1e-12, 5]])
def test_no_irr(cash_eur):
    assert irr(np.array(cash_eur)) is None


@given(st.floats(1, 1e6), st.lists(st.floats(1, 1e4), min_size=1, max_size=50))
def test_irr_of_an_ordinary_investment_against_a_root_finder(outlay_eur, income_eur):
    cash = np.array([-outlay_eur, *income_eur])
    factor = brentq(
        lambda x: np.polyval(cash[::-1], x), 0, 2 * outlay_eur, xtol=1e-15, maxiter=2000
    )
    assert irr(cash) == pytest.approx(1 / factor - 1, rel=1e-6, abs=1e-9)
