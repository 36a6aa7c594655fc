import numpy as np
import pytest

from recsize.services.model.plan import Plan
from recsize.services.schemes.fixed import FixedIncentive
from tests.builders import (
    battery_offer,
    community,
    existing_plant,
    idle_plan,
    member,
    panel_offer,
    priced,
)

PANELS = panel_offer(4, unit_cost_eur=100, unit_upkeep_eur_per_year=5, life_years=4)
BATTERY = battery_offer(1, unit_cost_eur=200, unit_upkeep_eur_per_year=10, life_years=2)
# Noon and night, a thousand of each. Four panels make 4 kWh at noon, of which the owner uses 1,
# stores 1 and exports 2. At night its battery gives 0.81 of the 2 it needs.
OWNER = member("owner", [1, 2], [1, 0], buy=[0.2, 0.3], sell=0.05, panels=PANELS, batteries=BATTERY)
NEIGHBOUR = member("neighbour", [1.5, 0.5], buy=0.25)
PLAN = Plan(np.array([[1, 4], [0, 0]]), np.array([[[1, -0.81], [0, 0]]]))


def pair(**options):
    terms = {"horizon_years": 3, "discount_rate": 0.25, "facilitator_share": 0.2} | options
    incentive = FixedIncentive(0.09, 0.01, years=2)
    return community([OWNER, NEIGHBOUR], weight=1000, incentive=incentive, **terms)


def test_a_worked_example():
    result = priced(pair(), PLAN)
    # The owner avoids 200 + 243, sells 100, and pays 30 of upkeep. The 1,500 kWh shared earn 150,
    # or 15 once the premium has ended; 80 % of that is split 3 to 2.
    owner = [-600, 513 + 72, 513 + 72 - 200, 513 + 7.2 + 100 + 100]
    assert result.cash_flow_by_year_eur == pytest.approx(np.array([owner, [0, 48, 48, 4.8]]))
    assert result.npv_by_year_eur[0] == pytest.approx([-600, -132, 114.4, 483.1424])
    assert result.npv_eur == pytest.approx(483.1424 + 71.5776)
    assert result.investment_eur == pytest.approx([600, 0])
    assert result.bill_before_eur == pytest.approx([800, 500])
    assert result.bill_after_eur == pytest.approx([357 - 100 - 72, 452])
    assert result.energy_kwh["demand"] == pytest.approx([3000, 2000])
    assert result.energy_kwh["generation"] == pytest.approx([4000, 0])
    assert result.energy_kwh["self_consumed"] == pytest.approx([1810, 0])
    assert result.energy_kwh["import"] == pytest.approx([1190, 2000])
    assert result.energy_kwh["export"] == pytest.approx([2000, 0])
    assert result.earnings.shared_kwh == pytest.approx([1.5, 0])
    assert result.facilitator_eur == pytest.approx(30)


def test_the_same_example_as_published():
    result = priced(pair(accounting="published"), PLAN)
    # The 2 kWh kept at noon save 400, and the night saves nothing. Year 0 earns too.
    owner = [-600 + 470 + 72, 470 + 72, 470 + 7.2 - 200, 470 + 7.2]
    assert result.cash_flow_by_year_eur[0] == pytest.approx(owner)
    assert result.investment_eur[0] == pytest.approx(600)
    assert result.bill_after_eur[0] == pytest.approx(800 - 500 - 72)
    assert result.energy_kwh["self_consumed"][0] == pytest.approx(2000)


def test_escalation_moves_purchases_and_sales_but_not_upkeep_or_the_incentive():
    result = priced(pair(buy_escalation=0.1, sell_escalation=-0.2), PLAN)
    assert result.cash_flow_by_year_eur[0, 2] == pytest.approx(487.3 + 80 - 30 + 72 - 200)


def test_degradation_by_hand():
    seller = member("a", [0.0], 1.0, sell=0.1, panels=PANELS)
    alone = community([seller], weight=1000, horizon_years=4, pv_degradation=0.1)
    cash = priced(alone, idle_plan(alone, [1])).cash_flow_by_year_eur[0]
    assert cash == pytest.approx([-100, 95, 85, 76, 67.9])


def test_at_no_discount_the_npv_is_the_plain_sum():
    result = priced(pair(discount_rate=0), PLAN)
    assert result.npv_by_year_eur[:, -1] == pytest.approx(result.cash_flow_by_year_eur.sum(axis=1))


def test_a_grant_is_reported_apart_from_the_outlay():
    alone = community([member("a", [1.0], panels=PANELS, grant_share=0.25)])
    result = priced(alone, idle_plan(alone, [4]))
    assert (result.investment_eur[0], result.grant_eur[0]) == pytest.approx((300, 100))


def test_one_member_shares_nothing():
    alone = community([member("a", [1, 1], [3, 0], panels=1)])
    assert priced(alone, idle_plan(alone, [1])).earnings.shared_kwh.sum() == 0


@pytest.mark.parametrize("accounting", ["metered", "published"])
def test_an_existing_plant_s_owner_gains_only_what_is_new(accounting):
    owner = member("a", [1, 2], 1, panels=PANELS, existing=existing_plant([3, 0.5]))
    alone = community([owner], weight=1000, accounting=accounting)
    today = priced(alone, idle_plan(alone, [0]))
    assert today.npv_by_year_eur == pytest.approx(np.zeros((1, 26)), abs=1e-9)
    assert today.bill_before_eur == pytest.approx([1500 * 0.3 - 2000 * 0.05])
    assert today.energy_kwh["generation"] == pytest.approx([3500])
    # One more kWh in each hour: sold in the first, used in the second.
    assert priced(alone, idle_plan(alone, [1])).cash_flow_by_year_eur[0, 1] == pytest.approx(345)
