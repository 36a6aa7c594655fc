import numpy as np
import pytest

from recsize.services.finance import limits
from recsize.services.finance.settlement import settle
from tests.builders import community, idle_plan, member, panel_offer


def priced_panel(*, pinned=False, total_budget_eur=None, **fields):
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
        budget_eur=total_budget_eur,
    )
    return place, settle(place, idle_plan(place, [1]))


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
    assert limits.shortfalls_eur(*priced_panel(**fields)) == pytest.approx([shortfall_eur])
    assert limits.keeps_limits(*priced_panel(**fields)) is (shortfall_eur == 0)


def test_a_member_that_has_decided_falls_short_without_ruling_the_plan_out():
    decided = priced_panel(pinned=True, max_payback_years=1, budget_eur=1, total_budget_eur=1)
    assert limits.shortfalls_eur(*decided) == pytest.approx([40])
    assert limits.keeps_limits(*decided)
    assert limits.community_budget_eur(decided[0]) == 100


@pytest.mark.parametrize("budget", ["budget_eur", "total_budget_eur"])
def test_budgets_limit_the_outlay_after_the_grant(budget):
    assert limits.keeps_limits(*priced_panel(grant_share=0.3, **{budget: 70}))
    assert not limits.keeps_limits(*priced_panel(grant_share=0.3, **{budget: 69}))


def test_no_budget_is_no_limit():
    assert limits.community_budget_eur(priced_panel()[0]) == np.inf
