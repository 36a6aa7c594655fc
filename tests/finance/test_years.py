from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from recsize.services.community import FixedIncentive, Terms
from recsize.services.finance.risk import scale_yield
from recsize.services.finance.settlement import settle
from recsize.services.finance.years import discount_factors, output_factors, year_factors
from recsize.services.monitor import Monitor
from recsize.services.plan import SolverOptions
from recsize.services.sizing.seasonal import dispatch
from tests.builders import cacer, community, member, random_members


def one_home(**options):
    return community([member("a", [1.0])], **options)


def test_discounting_starts_after_year_zero():
    assert discount_factors(Terms(2, 0.25)) == pytest.approx([1, 0.8, 0.64])


def test_prices_rise_from_the_second_year():
    factors = year_factors(one_home(horizon_years=3, buy_escalation=0.1, sell_escalation=-0.5))
    assert factors.buy[0] == pytest.approx([0, 1, 1.1, 1.21])
    assert factors.sell[0] == pytest.approx([0, 1, 0.5, 0.25])
    assert factors.premium.tolist() == factors.refund.tolist() == [[0, 1, 1, 1]]


@pytest.mark.parametrize(
    ("incentive", "paid_years"),
    [(FixedIncentive(0.1, 0.01, 0), 0), (FixedIncentive(0.1, 0.01, 7), 7), (cacer([0.1]), 20)],
)
def test_the_premium_ends_and_the_refund_does_not(incentive, paid_years):
    factors = year_factors(one_home(incentive=incentive))
    assert factors.premium[0].tolist() == [0] + [1] * paid_years + [0] * (25 - paid_years)
    assert factors.refund[0].tolist() == [0] + [1] * 25


def test_as_published_year_zero_earns():
    home = one_home(horizon_years=2, accounting="published", incentive=FixedIncentive(0.1, 0, 2))
    assert year_factors(home).buy.tolist() == [[1, 1, 1]]
    assert year_factors(home).premium.tolist() == [[1, 1, 0]]


def test_the_worn_age_by_hand():
    # Outputs 1, 0.9 and 0.81 lose 0, 0.1 and 0.19: the node loses 0.0461 / 0.29.
    home = one_home(horizon_years=3, discount_rate=0, pv_degradation=0.1)
    assert output_factors(home) == pytest.approx((1, 1 - 0.0461 / 0.29))


def test_one_age_is_enough_when_nothing_wears():
    assert output_factors(one_home()) == (1.0,)
    assert output_factors(one_home(horizon_years=1, pv_degradation=0.01)) == (1.0,)


@given(
    horizon=st.integers(2, 50),
    discount=st.floats(0, 0.5),
    degradation=st.floats(0.0001, 0.03),
    buy=st.floats(-0.2, 0.2),
    sell=st.floats(-0.2, 0.2),
)
def test_the_fold_is_exact_for_lines_and_never_weighs_an_age_negatively(
    horizon, discount, degradation, buy, sell
):
    home = one_home(
        horizon_years=horizon,
        discount_rate=discount,
        pv_degradation=degradation,
        buy_escalation=buy,
        sell_escalation=sell,
    )
    factors, outputs = year_factors(home), np.array(output_factors(home))
    age = np.arange(horizon) % home.members[0].panels.life_years
    assert outputs @ factors.refund[:, 1:] == pytest.approx((1 - degradation) ** age)
    for each in (factors.buy, factors.sell, factors.premium, factors.refund):
        assert np.cumsum(each * discount_factors(home.terms), axis=1).min() >= -1e-9


def test_the_discounted_sum_is_exact_for_a_quadratic():
    home = one_home(pv_degradation=0.01)
    discount, squares = discount_factors(home.terms), np.square(output_factors(home))
    exact = discount[1:] @ 0.99 ** (2 * np.arange(25))
    assert squares @ year_factors(home).buy @ discount == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize(("degradation", "escalation"), [(0.005, 0.0), (0.01, 0.03)])
def test_the_fold_against_a_year_by_year_simulation(degradation, escalation):
    """Within 0.05 % of the investment for the NPV, and 0.2 % for the sum up to any year."""
    members = random_members(3, 3, rows=96, panels=20, batteries=2)
    fresh = community(members, cycle_hours=24, buy_escalation=escalation)
    worn = replace(fresh, terms=replace(fresh.terms, pv_degradation=degradation))

    def priced(each):
        sizes = np.array([14, 6, 0]), np.array([1, 0, 0])
        return settle(each, dispatch(each, *sizes, SolverOptions(gap=0), Monitor()))

    folded = priced(worn)
    cash = folded.cash_flow_by_year_eur.copy()
    for year in range(1, 26):
        simulated = priced(scale_yield(fresh, (1 - degradation) ** (year - 1)))
        cash[:, year] = simulated.cash_flow_by_year_eur[:, year]
    exact = np.cumsum(cash * discount_factors(fresh.terms), axis=1)
    error = np.abs(folded.npv_by_year_eur - exact) / folded.investment_eur.sum()
    assert priced(fresh).npv_eur - folded.npv_eur > 0.05 * folded.investment_eur.sum()
    assert error[:, -1].sum() < 0.0005
    assert error.max() < 0.002
