import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.finance.years import Years
from recsize.services.model.plan import SolverOptions
from recsize.services.monitor import Monitor
from recsize.services.schemes.fixed import FixedIncentive
from recsize.services.sizing.optimiser import Optimiser
from tests.builders import (
    PAPER_INCENTIVE,
    cacer,
    community,
    idle_plan,
    member,
    priced,
    random_members,
    units_of,
)
from tests.slow import slow


def one_home(**options):
    return community([member("a", [1.0], batteries=1)], **options)


def paid_by_year(incentive, **options):
    """For one kWh shared a year."""
    members = [member("a", [0], 1, panels=1), member("b", [1])]
    place = community(members, weight=1, incentive=incentive, **options)
    return priced(place, idle_plan(place, [1, 0])).parts_eur["incentive"][1]


def test_discounting_starts_after_year_zero():
    assert Years(one_home(horizon_years=2, discount_rate=0.25)).discount == pytest.approx(
        [1, 0.8, 0.64]
    )


def test_prices_rise_from_the_second_year():
    terms = {"horizon_years": 3, "buy_escalation": 0.1, "sell_escalation": -0.5}
    years = Years(one_home(**terms))
    assert years.factors("buy")[0] == pytest.approx([0, 1, 1.1, 1.21])
    assert years.factors("sell")[0] == pytest.approx([0, 1, 0.5, 0.25])
    assert paid_by_year(FixedIncentive(2, 1), **terms).tolist() == [0, 3, 3, 3]


@pytest.mark.parametrize(
    ("incentive", "paid_years"),
    [
        (FixedIncentive(0.12, 0.01, 0), 0),
        (FixedIncentive(0.12, 0.01, 7), 7),
        (cacer([0.1], transmission_eur_per_kwh=0.01), 20),
    ],
)
def test_the_premium_ends_and_the_refund_does_not(incentive, paid_years):
    assert paid_by_year(incentive) == pytest.approx(
        [0] + [0.13] * paid_years + [0.01] * (25 - paid_years)
    )


def test_as_published_year_zero_earns():
    terms = {"horizon_years": 2, "accounting": "published"}
    assert Years(one_home(**terms)).factors("buy").tolist() == [[1, 1, 1]]
    assert paid_by_year(FixedIncentive(1, 0, 2), **terms).tolist() == [1, 1, 0]


def test_the_worn_age_by_hand():
    # Outputs 1, 0.9 and 0.81 lose 0, 0.1 and 0.19: the node loses 0.0461 / 0.29.
    home = one_home(horizon_years=3, discount_rate=0, pv_degradation=0.1)
    assert Years(home).pv_outputs == pytest.approx((1, 1 - 0.0461 / 0.29))


def test_the_worn_age_is_at_least_the_mean_of_the_years_after_the_premium():
    terms = {"horizon_years": 3, "discount_rate": 0, "pv_degradation": 0.1}
    home = one_home(incentive=FixedIncentive(0.1, 0.01, 2), **terms)
    assert Years(home).pv_outputs == pytest.approx((1, 0.81))
    with_no_battery = community([member("a", [1.0])], incentive=home.scheme, **terms)
    assert Years(with_no_battery).pv_outputs == pytest.approx((1, 1 - 0.0461 / 0.29))


def test_one_age_is_enough_when_nothing_wears():
    assert Years(one_home()).pv_outputs == (1.0,)
    assert Years(one_home(horizon_years=1, pv_degradation=0.01)).pv_outputs == (1.0,)


@given(
    horizon=st.integers(2, 50),
    discount=st.floats(0, 0.5),
    degradation=st.floats(0.0001, 0.03),
    buy=st.floats(-0.2, 0.2),
    sell=st.floats(-0.2, 0.2),
    term=st.none() | st.integers(1, 30),
)
def test_the_fold_is_exact_for_lines_and_never_weighs_an_age_negatively(
    horizon, discount, degradation, buy, sell, term
):
    home = one_home(
        horizon_years=horizon,
        discount_rate=discount,
        pv_degradation=degradation,
        buy_escalation=buy,
        sell_escalation=sell,
        incentive=FixedIncentive(0.1, 0.01, term),
    )
    years, age = Years(home), np.arange(horizon) % home.terms.pv_life_years
    assert years.pv_outputs @ years.mix[:, 1:] == pytest.approx((1 - degradation) ** age)
    for growth in ("buy", "sell", "none"):
        assert np.cumsum(years.factors(growth) * years.discount, axis=1).min() >= -1e-9
    after_the_premium = years.factors("none", range(term or 0, horizon))
    assert (after_the_premium @ years.discount).min() >= -1e-9


def test_the_discounted_sum_is_exact_for_a_quadratic():
    home = one_home(pv_degradation=0.01)
    discount, squares = Years(home).discount, np.square(Years(home).pv_outputs)
    exact = discount[1:] @ 0.99 ** (2 * np.arange(25))
    assert squares @ Years(home).factors("buy") @ discount == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize(
    ("degradation", "escalation", "incentive", "npv_error"),
    [
        pytest.param(0.005, 0.0, PAPER_INCENTIVE, 0.0005, marks=slow),
        (0.01, 0.03, PAPER_INCENTIVE, 0.0005),
        pytest.param(0.005, 0.0, FixedIncentive(0.11, 0.00822, 20), 0.0005, marks=slow),
        (0.01, 0.03, FixedIncentive(0.11, 0.00822, 20), 0.0025),
    ],
)
def test_the_fold_against_a_year_by_year_simulation(degradation, escalation, incentive, npv_error):
    """Errors are shares of the investment: of the NPV, and of the sum up to any year."""
    members = random_members(3, 3, rows=96, panels=20, batteries=2)
    optimiser = Optimiser("seasonal_days", SolverOptions(gap=0))

    def run(output=1.0, **terms):
        homes = [each | {"panel_kwh": output * each["panel_kwh"]} for each in members]
        place = community(
            homes, cycle_steps=24, buy_escalation=escalation, incentive=incentive, **terms
        )
        valuation, units = Valuation(place), units_of(place, [14, 6, 0], [1, 0, 0])
        return settle(valuation, optimiser.dispatch(valuation, units, Monitor()))

    folded = run(pv_degradation=degradation)
    cash = folded.cash_flow_by_year_eur.copy()
    for year in range(1, 26):
        cash[:, year] = run((1 - degradation) ** (year - 1)).cash_flow_by_year_eur[:, year]
    exact = np.cumsum(cash * folded.discount, axis=1)
    error = np.abs(folded.npv_by_year_eur - exact) / folded.investment_eur.sum()
    assert run().npv_eur - folded.npv_eur > 0.05 * folded.investment_eur.sum()
    assert error[:, -1].sum() < npv_error
    assert error.max() < 0.002
