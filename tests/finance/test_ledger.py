from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from recsize.services.model.community import Allocation, CommunityCosts, Loan, Ownership
from recsize.services.schemes.fixed import FixedIncentive
from tests.builders import (
    battery_offer,
    cacer,
    community,
    existing_plant,
    idle_plan,
    member,
    panel_offer,
    priced,
)


def cash(owner, panels=0, batteries=0, **options):
    place = community([owner], **options)
    return priced(place, idle_plan(place, panels, batteries)).cash_flow_by_year_eur[0]


def with_panels(offer, **fields):
    return member("a", [1.0], panels=offer, **fields)


def test_a_battery_is_bought_three_times_and_most_of_the_last_comes_back():
    expected = np.full(26, -250.0)
    expected[0] = -2500
    expected[[12, 24]] -= 2500
    expected[25] += 2500 * 11 / 12
    assert cash(member("a", [1.0], batteries=3), batteries=2) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"horizon_years": 4}, [-100, -1, -1, -1, -1]),
        ({"horizon_years": 3}, [-100, -1, -1, 24]),
        ({"horizon_years": 3, "residual_value": False}, [-100, -1, -1, -1]),
        ({"horizon_years": 5}, [-100, -1, -1, -1, -101, 74]),
        ({"horizon_years": 5, "accounting": "published"}, [-101, -1, -1, -1, -1, -1]),
    ],
)
def test_replacement_and_residual_value_of_panels(options, expected):
    offer = panel_offer(1, unit_cost_eur=100, unit_upkeep_eur_per_year=1, life_years=4)
    assert cash(with_panels(offer), 1, **options) == pytest.approx(expected)


def test_as_published_a_battery_is_replaced_once():
    expected = np.full(26, -125.0)
    expected[[0, 12]] -= 1250
    owner = member("a", [1.0], batteries=1)
    assert cash(owner, batteries=1, accounting="published") == pytest.approx(expected)


def test_a_grant_pays_part_of_the_first_purchase_only():
    offer = battery_offer(
        5, unit_cost_eur=100, fixed_cost_eur=50, unit_upkeep_eur_per_year=0, life_years=2
    )
    owner = member("a", [1.0], batteries=offer, grant_share=0.4)
    assert cash(owner, batteries=2, horizon_years=4) == pytest.approx([-150, 0, -250, 0, 0])
    place = community([owner])
    assert priced(place, idle_plan(place, 0, 2)).outlay_eur == pytest.approx([150])


@pytest.mark.parametrize("horizon", [4, 12])
def test_the_deduction_comes_in_ten_parts_within_the_horizon(horizon):
    offer = panel_offer(2, unit_cost_eur=500, fixed_cost_eur=1000, unit_upkeep_eur_per_year=0)
    owner = with_panels(offer, tax_deduction_share=0.5)
    flow = cash(owner, 2, horizon_years=horizon, residual_value=False)
    assert flow == pytest.approx(([-2000] + [100] * 10 + [0, 0])[: horizon + 1])


@pytest.mark.parametrize(
    ("panels", "fee_eur"), [(0, 0), (30, 0), (31, 15), (200, 15), (201, 15.1), (500, 45)]
)
def test_the_yearly_fee_of_gse(panels, fee_eur):
    """30 × 0.1 is a hair above 3 in floating point."""
    owner = with_panels(panel_offer(500, unit_upkeep_eur_per_year=0))
    flow = cash(owner, panels, incentive=cacer([0.1]), panel_kw=0.1)
    assert flow[0] == pytest.approx(-516 * panels)
    assert flow[1:] == pytest.approx([-fee_eur] * 25)


@given(
    fewest=st.integers(0, 60),
    most=st.integers(0, 60),
    pinned=st.booleans(),
    fixed_cost_eur=st.sampled_from([0, 800]),
)
def test_exactly_the_counts_quoted_are_on_offer(fewest, most, pinned, fixed_cost_eur):
    offer = panel_offer(
        most, fewest=most if pinned else fewest, pinned=pinned, fixed_cost_eur=fixed_cost_eur
    )
    owner = with_panels(offer)
    (meter,) = community([owner]).meters
    counts = [count for count in range(62) if meter.allows(np.array([0, count]))]
    assert counts == ([most] if pinned else [0, *range(max(fewest, 1), most + 1)])
    assert counts[0] > 0 or not cash(owner, incentive=cacer([0.1])).any()


def test_a_count_that_is_not_on_offer_is_not_priced():
    with pytest.raises(ValueError, match="3 is not on offer"):
        cash(with_panels(panel_offer(10, fewest=4)), 3)


# A unit is 1 kW and costs 1,000 €. It makes 1,000 kWh a year, of which the host can use 600.
QUOTE = panel_offer(3, unit_cost_eur=1000, unit_upkeep_eur_per_year=20, life_years=4)
ROOF = QUOTE.offer("pv", 1.0, np.array([1000.0]))
INVESTOR = member("investor", [0])


def host(plant=ROOF, **fields):
    return member("host", [600], buy=0.3, sell=0.1, plants=[plant], **fields)


def settled(members, panels, **options):
    terms = {"horizon_years": 3, "incentive": FixedIncentive(0.1, 0.0)} | options
    place = community(members, weight=1, **terms)
    return priced(place, idle_plan(place, panels))


def test_owners_pay_and_sell_and_the_host_buys_from_them_and_lets_its_roof():
    terms = Ownership(((0, 0.25), (1, 0.75)), onsite_eur_per_kwh=0.2, rent_eur_per_kw_year=8)
    members = [host(ownership=terms, grant_share=0.1), INVESTOR]
    result = settled(members, [2, 0], buy_escalation=0.5)
    # The plant sells 140 and costs 40 to keep. Of the 120 on site and 16 of rent, 3/4 change hands.
    own, other = 25 - 90 + 12, 75 + 90 - 12
    assert result.cash_flow_by_year_eur == pytest.approx(
        np.array(
            [[-450, own + 180, own + 270, own + 405 + 125], [-1350, other, other, other + 375]]
        )
    )
    assert result.grant_eur == pytest.approx([50, 150])
    assert result.bill_after_eur[0] == pytest.approx(90 - 35)


def test_split_pays_the_owners_for_new_exports_and_the_host_for_today_s():
    old = existing_plant([900], earns_premium=True)
    members = [host(ownership=Ownership(((1, 1.0),)), existing=old), INVESTOR, member("c", [5000])]
    result = settled(members, [1, 0, 0], allocation=Allocation("split", 0.4))
    assert result.incentive_eur == pytest.approx([0.04 * 300, 0.04 * 1000, 0.06 * 1300])


@pytest.mark.parametrize(("rate", "payment_eur"), [(0.0, 210), (0.1, 242)])
def test_a_loan_on_the_price_after_the_grant(rate, payment_eur):
    result = settled([host(loan=Loan(0.6, rate, 2), grant_share=0.3)], 1)
    assert result.parts_eur["loan"][0] == pytest.approx([420, -payment_eur, -payment_eur, 0])
    assert (result.investment_eur[0], result.outlay_eur[0]) == pytest.approx((700, 280))


def test_only_the_sales_added_are_taxed():
    owner = host(sales_tax_rate=0.23, existing=existing_plant([900]))
    result = settled([owner, member("c", [5000])], [1, 0], sell_escalation=1.0)
    assert result.parts_eur["tax"][0] == pytest.approx([0, -23, -46, -92])


def test_one_cap_on_the_deduction_covers_all_that_a_party_owns():
    let = host(ownership=Ownership(((2, 1.0),)))
    investor = INVESTOR | {"tax_deduction_share": 0.5, "tax_deduction_cap_eur": 3000}
    result = settled([let, let, investor], [2, 2, 0])
    assert result.parts_eur["tax_deduction"][:, 1] == pytest.approx([0, 0, 150])


@pytest.mark.parametrize(("panels", "deduction_eur"), [(2, 100), (3, 0)])
def test_a_plant_too_large_earns_no_deduction(panels, deduction_eur):
    result = settled([host(tax_deduction_share=0.5, tax_deduction_max_kw=2)], panels)
    assert result.parts_eur["tax_deduction"][0, 1] == pytest.approx(deduction_eur)


def test_a_grant_is_paid_on_the_listed_price_up_to_its_ceiling():
    listed = replace(
        ROOF, price_eur=np.array([0, 2000, 2500, 2800.0]), grant_ceiling_eur=1500.0 * np.arange(4)
    )
    result = settled([host(listed, grant_share=0.4)] * 2, [1, 2])
    assert result.grant_eur == pytest.approx([600, 1000])
    assert result.investment_eur == pytest.approx([1400, 1500])


def test_an_inverter_is_bought_again_and_comes_new_with_each_plant():
    plant = replace(ROOF, life_years=5, inverter_eur_per_kw=100, inverter_life_years=3)
    parts = settled([host(plant)], 2, horizon_years=9).parts_eur
    assert parts["replacements"][0] == pytest.approx([0, 0, 0, -200, 0, -2000, 0, 0, -200, 0])
    assert parts["residual_value"][0, 9] == pytest.approx(2000 / 5 + 200 * 2 / 3)


def test_common_costs_follow_the_distribution_factor():
    result = settled([host(), member("c", [1800])], 0, costs=CommunityCosts(400, 60, 10))
    assert result.cash_flow_by_year_eur == pytest.approx(np.outer([1, 3], [-100, -20, -20, -20]))
