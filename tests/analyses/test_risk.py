import pytest

from recsize.services.analyses.risk import scale_buy_prices, scale_sell_prices, scenarios
from recsize.services.model.community import Allocation
from recsize.services.schemes.fixed import FixedIncentive
from tests.builders import cacer, community, existing_plant, idle_plan, member, panel_offer, priced

# One year. The roof makes 1,000 kWh for 50 €, uses 400 and exports 600, all of it shared.
OFFER = panel_offer(
    1, unit_cost_eur=40, fixed_cost_eur=10, unit_upkeep_eur_per_year=3, life_years=1
)
ROOF = member("roof", [0.4], 1.0, buy=0.3, sell=0.05, panels=OFFER)
PLACE = community(
    [member("large", [2.0]), ROOF, member("small", [0.1])],
    weight=1000,
    horizon_years=1,
    discount_rate=0,
    incentive=FixedIncentive(0.1, 0),
    allocation=Allocation("fixed", weights=(2, 1, 1)),
)


def test_each_scenario_by_hand():
    roof_eur = {}
    for scenario in scenarios(PLACE):
        settled = priced(
            scenario.community, idle_plan(PLACE, [0, 1, 0]).of_meters(scenario.staying)
        )
        roof_eur[scenario.name] = settled.npv_by_year_eur[scenario.staying == 1, -1].item()
    assert roof_eur == pytest.approx(
        {
            "buy_price_up": 156 + 30 + 15 - 53,
            "buy_price_down": 84 + 30 + 15 - 53,
            "sell_price_up": 120 + 39 + 15 - 53,
            "sell_price_down": 120 + 21 + 15 - 53,
            "yield_down": 120 + 25 + 12.5 - 53,
            "demand_up": 144 + 26 + 13 - 53,
            "demand_down": 96 + 34 + 17 - 53,
            "cost_up": 120 + 30 + 15 - 63,
            "no_incentive": 120 + 30 - 53,
            "largest_consumer_leaves": 120 + 30 + 5 - 53,
        }
    )


def test_a_new_dispatch_is_needed_where_a_member_s_energy_changes():
    names = [scenario.name for scenario in scenarios(PLACE) if scenario.needs_dispatch]
    assert names == ["yield_down", "demand_up", "demand_down"]


def test_nobody_leaves_a_community_of_one():
    assert "largest_consumer_leaves" not in [each.name for each in scenarios(community([ROOF]))]


def test_a_poor_year_lowers_an_existing_plant_too():
    place = community([member("a", [1.0], existing=existing_plant([2.0]))])
    poor = next(each for each in scenarios(place) if each.name == "yield_down")
    assert poor.community.meters[0].existing.generation_kwh == pytest.approx([1.8])


def test_the_zonal_price_moves_with_the_sell_price():
    dearer = scale_sell_prices(community([ROOF], incentive=cacer([0.1])), 1.3)
    assert dearer.scheme.zonal_price_eur_per_kwh == pytest.approx([0.13])


def test_members_that_share_a_tariff_still_share_one_array():
    first, second = scale_buy_prices(community([ROOF, ROOF]), 2).meters
    assert first.buy_eur_per_kwh is second.buy_eur_per_kwh
    assert ROOF["buy_eur_per_kwh"] == pytest.approx([0.3])
