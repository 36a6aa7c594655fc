import numpy as np
import pytest

from recsize.services.finance.limits import Limits
from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import CommunityCosts, Loan, Ownership
from tests.builders import battery_offer, community, idle_plan, keeps_limits, member, panel_offer


def priced_panel(*, pinned=False, total_budget_eur=None, costs=None, **fields):
    """Its sum runs −100, −40, 20, −20 (bought again), 40, 100."""
    offer = panel_offer(
        1, pinned=pinned, unit_cost_eur=100, unit_upkeep_eur_per_year=0, life_years=3
    )
    place = community(
        [member("a", [1.0], 1.0, buy=0.6, panels=offer, **fields)],
        weight=100,
        horizon_years=5,
        discount_rate=0,
        residual_value=False,
        costs=costs,
        budget_eur=total_budget_eur,
    )
    return place, idle_plan(place, [1])


def shortfalls_eur(place, plan):
    valuation = Valuation(place)
    return Limits(valuation).shortfalls_eur(plan.units, settle(valuation, plan))


@pytest.mark.parametrize(
    ("fields", "shortfall_eur"),
    [
        ({}, 0),
        ({"max_payback_years": 1}, 40),
        ({"max_payback_years": 2}, 20),
        ({"max_payback_years": 4}, 0),
        ({"max_payback_years": 40}, 0),
        ({"min_npv_eur": 100}, 0),
        ({"min_npv_eur": 130, "max_payback_years": 2}, 30),
    ],
)
def test_the_shortfall_is_the_worst_year_from_the_limit_on(fields, shortfall_eur):
    assert shortfalls_eur(*priced_panel(**fields)) == pytest.approx([shortfall_eur])
    assert keeps_limits(*priced_panel(**fields)) is (shortfall_eur == 0)


def test_a_member_that_has_decided_falls_short_without_ruling_the_plan_out():
    decided = priced_panel(pinned=True, max_payback_years=1, budget_eur=1, total_budget_eur=1)
    assert settle(Valuation(decided[0]), decided[1]).npv_by_year_eur[0, 1] == pytest.approx(-40)
    assert keeps_limits(*decided)
    assert Limits(Valuation(decided[0])).common_budget_eur == 100


@pytest.mark.parametrize("budget", ["budget_eur", "total_budget_eur"])
def test_budgets_limit_the_outlay_after_the_grant(budget):
    assert keeps_limits(*priced_panel(grant_share=0.3, **{budget: 70}))
    assert not keeps_limits(*priced_panel(grant_share=0.3, **{budget: 69}))


def test_no_budget_is_no_limit():
    assert Limits(Valuation(priced_panel()[0])).common_budget_eur == np.inf


def test_budgets_count_the_cash_paid_after_a_loan():
    assert keeps_limits(*priced_panel(loan=Loan(0.6, 0.0, 2), budget_eur=40))
    assert not keeps_limits(*priced_panel(loan=Loan(0.6, 0.0, 2), budget_eur=39))


def test_common_costs_enter_no_limit():
    limits = {"max_payback_years": 4, "min_npv_eur": 100, "budget_eur": 100}
    assert keeps_limits(*priced_panel(costs=CommunityCosts(500, 500), **limits))


def beside_a_pinned_panel(panel_eur, batteries, **fields):
    """The panel saves 60 € a year; a battery costs 30 € and, idle, earns nothing."""
    owner = member(
        "a",
        [1.0],
        1.0,
        buy=0.6,
        panels=panel_offer(1, pinned=True, unit_cost_eur=panel_eur, unit_upkeep_eur_per_year=0),
        batteries=battery_offer(1, unit_cost_eur=30, unit_upkeep_eur_per_year=0),
        **fields,
    )
    place = community([owner], weight=100, horizon_years=5, discount_rate=0, residual_value=False)
    return place, idle_plan(place, 1, batteries)


@pytest.mark.parametrize(
    ("panel_eur", "batteries", "shortfall_eur"),
    [(80, 1, 0), (100, 1, 10), (500, 0, 0), (500, 1, 30)],
)
def test_what_is_added_to_a_pin_must_pay_back_with_it_or_by_itself(
    panel_eur, batteries, shortfall_eur
):
    case = beside_a_pinned_panel(panel_eur, batteries, max_payback_years=2)
    assert shortfalls_eur(*case) == pytest.approx([shortfall_eur])


def test_a_pin_uses_up_the_budget():
    assert keeps_limits(*beside_a_pinned_panel(100, 1, budget_eur=130))
    assert not keeps_limits(*beside_a_pinned_panel(100, 1, budget_eur=129))
    assert keeps_limits(*beside_a_pinned_panel(100, 0, budget_eur=50))


def test_a_payback_limit_binds_the_owner_and_not_the_host():
    offer = panel_offer(1, unit_cost_eur=100, unit_upkeep_eur_per_year=0)
    ownership = Ownership(((1, 1.0),), onsite_eur_per_kwh=0.4)
    members = [
        member("host", [1.0], 1.0, buy=0.3, panels=offer, ownership=ownership, max_payback_years=2),
        member("investor", [0.0], max_payback_years=2),
    ]
    place = community(members, weight=100, discount_rate=0)
    assert shortfalls_eur(place, idle_plan(place, [1, 0])) == pytest.approx([0, 20])


def test_a_floor_that_is_lowered_asks_no_more_than_the_plan_gives():
    place, plan = priced_panel(min_npv_eur=130)
    valuation = Valuation(place)
    limits, nothing = Limits(valuation), idle_plan(place, 0)
    limits.lower_floors(settle(valuation, plan))
    assert limits.are_kept(plan.units, settle(valuation, plan))
    assert limits.shortfalls_eur(nothing.units, settle(valuation, nothing)) == pytest.approx([100])
