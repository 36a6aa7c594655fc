from dataclasses import replace

import pytest

from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Allocation
from recsize.services.monitor import Monitor
from recsize.services.schemes.fixed import FixedIncentive, without_community
from tests import builders
from tests.builders import (
    battery,
    battery_offer,
    cacer,
    community,
    existing_plant,
    keeps_limits,
    member,
    panel_offer,
    random_members,
    units_of,
)
from tests.finance.samples import mixed_community
from tests.sizing.milp.checks import (
    assert_physical,
    best_of_all_sizes_eur,
    best_with_one_owner_eur,
    is_exact,
    optimiser,
    sized,
)
from tests.slow import seeds

CHEAP_BATTERIES = battery_offer(2, unit_cost_eur=700, unit_upkeep_eur_per_year=10)


def one_owner(accounting="metered", may_export=False, **fields):
    defaults = {"panels": panel_offer(3, fewest=2), "batteries": CHEAP_BATTERIES}
    owner = member("owner", [0.3, 0.5, 0.4, 0.9], [0, 0.45, 0.7, 0], **defaults | fields)
    return community(
        [owner, member("neighbour", [0.6, 0.1, 0.5, 0.7])],
        cycle_steps=4,
        accounting=accounting,
        unit=battery(may_export=may_export, max_soc_kwh=1.1, charge_kw=0.6, discharge_kw=0.5),
    )


def priced_alone(place):
    plan = optimiser().size_alone(Valuation(place), Monitor())
    assert_physical(place, plan)
    return builders.priced(without_community(place), plan)


def dispatched(place, panels, batteries, **options):
    units = units_of(place, panels, batteries)
    return optimiser(**options).dispatch(Valuation(place), units, Monitor())


@pytest.mark.parametrize(
    "place",
    [
        pytest.param(one_owner(), id="retail prices"),
        pytest.param(one_owner(may_export=True, sell=[0.2, 0.05, 0.05, 0.1]), id="may export"),
        pytest.param(one_owner(sell=[0.05, -0.3, -0.2, 0.05]), id="negative prices"),
        pytest.param(one_owner(buy=[0.4, 0.1, 0.08, 0.4]), id="sharing beats own use"),
        pytest.param(one_owner("published"), id="published"),
        pytest.param(one_owner("published", buy=[0.1, 0.4, 0.1, 0.1]), id="published, sells cheap"),
    ],
)
def test_the_optimum_with_batteries_against_brute_force(place):
    sizing, priced = sized(place)
    assert sizing.plan.batteries[0] > 0
    assert priced.npv_eur == pytest.approx(best_with_one_owner_eur(place), rel=1e-6)
    assert (sizing.status, sizing.upper_bound_eur) == ("optimal", pytest.approx(priced.npv_eur))


@seeds(range(40), usually=20)
def test_every_option_against_all_panel_counts(seed):
    place = mixed_community(seed, most_batteries=0, cycle_steps=3)
    sizing, priced = sized(place)
    best_eur = best_of_all_sizes_eur(place)
    assert keeps_limits(place, sizing.plan)
    assert sizing.upper_bound_eur >= best_eur - 1e-4
    assert sizing.status == "optimal" or (sizing.status == "stalled" and not is_exact(place))
    assert priced.npv_eur == pytest.approx(
        best_eur, rel=1e-6 if is_exact(place) else 0.02, abs=1e-4
    )


@pytest.mark.parametrize("accounting", ["metered", "published"])
@seeds(range(102, 108), usually=2)
def test_every_option_with_batteries_gives_a_plan_within_the_limits(seed, accounting):
    place = mixed_community(seed, cycle_steps=3, accounting=accounting)
    sizing, priced = sized(place, gap=0.001)
    assert keeps_limits(place, sizing.plan)
    assert sizing.upper_bound_eur >= max(priced.npv_eur, best_of_all_sizes_eur(place)) - 1e-4
    assert sizing.status != "time_limit"


def test_a_binding_payback_limit_cannot_be_met_by_trading_both_ways():
    """Buy − sell is just above the incentive, so no hour starts with a binary.

    If the first member could import and export at once, the larger pool would pay the second's
    panel back in time.
    """
    pinned, dear = panel_offer(3, pinned=True), panel_offer(6, unit_cost_eur=1800)
    members = [
        member("a", [0.5, 0.5], [0.4, 0], buy=0.17, panels=pinned, batteries=1),
        member("b", [0.9, 3.0], [0.2, 0], buy=0.17, panels=dear, max_payback_years=4),
    ]
    sizing, _ = sized(community(members, cycle_steps=2))
    assert (sizing.plan.units[:, 1].tolist(), sizing.status) == ([3, 0], "optimal")


def test_a_high_sell_price_fills_every_roof():
    place = community([member(n, [1, 1], [0.3, 0], sell=2.0, panels=2500) for n in "ab"])
    assert sized(place)[0].plan.units[:, 1].tolist() == [2500, 2500]


def test_dear_panels_are_not_bought():
    sizing, priced = sized(one_owner(panels=panel_offer(3, unit_cost_eur=1e5)))
    assert (priced.npv_eur, sizing.upper_bound_eur, sizing.status) == (0, 0, "optimal")


def test_a_pinned_battery_without_pv_only_costs():
    place = one_owner(panels=0, batteries=battery_offer(1, pinned=True), max_payback_years=25)
    sizing, priced = sized(place)
    assert priced.bill_after_eur == pytest.approx(priced.bill_before_eur)
    assert -priced.npv_by_year_eur[0, -1] >= -priced.npv_eur > 0
    assert sizing.status == "optimal"


def test_all_loads_zero():
    place = community(
        [member(n, [0, 0], [0.1, 0], panels=3, batteries=1, max_payback_years=25) for n in "ab"],
        cycle_steps=2,
    )
    assert sized(place)[1].npv_eur == 0


def test_a_battery_is_bought_for_an_existing_plant():
    sizing, priced = sized(one_owner(panels=0, existing=existing_plant([0, 2, 2, 0])))
    assert sizing.plan.batteries[0] > 0
    assert priced.energy_kwh["import"][0] < 0.7 * 1.2 * 2190


def test_a_plant_stops_at_the_edge_of_its_tier():
    """465 panels are 199.95 kW. The five more that fit would cut the premium on all of them."""
    members = [member("roof", [0.0], 0.06, panels=470), member("town", [100.0])]
    sizing, _ = sized(community(members, incentive=cacer([0.1])))
    assert sizing.plan.units[0, 1] == 465


def test_nobody_does_worse_than_alone_when_asked():
    homes = [*random_members(2, 2, rows=24, buy=0.17, panels=12), member("shop", [3.0] * 24)]
    place = community(homes, cycle_steps=24, allocation=Allocation("fixed", weights=(1, 1, 60)))
    alone_eur = priced_alone(place).npv_by_year_eur[:, -1]
    assert (sized(place)[1].npv_by_year_eur[:, -1] < alone_eur - 1).any()
    parties = [
        replace(p, min_npv_eur=v - 0.01) for p, v in zip(place.parties, alone_eur, strict=True)
    ]
    place = replace(place, parties=tuple(parties))
    _, priced = sized(place)
    assert (priced.npv_by_year_eur[:, -1] >= alone_eur - 0.011).all()
    assert priced.npv_eur == pytest.approx(best_of_all_sizes_eur(place))


def test_a_floor_that_no_plan_reaches_still_gives_a_plan():
    place = one_owner(min_npv_eur=1e6)
    sizing, priced = sized(place)
    assert priced.npv_by_year_eur[0, -1] >= priced_alone(place).npv_by_year_eur[0, -1]
    assert sizing.upper_bound_eur >= priced.npv_eur


@pytest.mark.parametrize("accounting", ["metered", "published"])
def test_sizing_alone_against_brute_force(accounting):
    place = one_owner(accounting)
    expected_eur = best_with_one_owner_eur(replace(place, scheme=FixedIncentive(0, 0)))
    assert priced_alone(place).npv_by_year_eur[:, -1] == pytest.approx([expected_eur, 0], rel=0.004)


@pytest.mark.parametrize("seed", range(12))
def test_sizing_alone_keeps_each_member_s_own_limits(seed):
    place = mixed_community(seed, most_batteries=0, rules=["demand"], budget_eur=1)
    free = without_community(replace(place, terms=replace(place.terms, budget_eur=None)))
    expected = [best_of_all_sizes_eur(free.only([index])) for index in range(len(place.meters))]
    assert priced_alone(place).npv_by_year_eur[:, -1] == pytest.approx(expected, abs=1e-6)


def test_the_dispatch_of_given_sizes_ignores_limits():
    place = one_owner(max_payback_years=1, budget_eur=1)
    plan = dispatched(place, [3, 0], [1, 0])
    pinned = one_owner(
        panels=panel_offer(3, pinned=True),
        batteries=replace(CHEAP_BATTERIES, fewest=1, most=1, pinned=True),
    )
    assert_physical(place, plan)
    assert builders.priced(place, plan).npv_eur == pytest.approx(best_with_one_owner_eur(pinned))


@pytest.mark.parametrize("accounting", ["metered", "published"])
def test_with_no_time_batteries_are_still_put_to_use(accounting):
    place, sizes = one_owner(accounting), ([3, 0], [1, 0])
    hurried = dispatched(place, *sizes, time_limit_s=1e-9)
    best_eur = builders.priced(place, dispatched(place, *sizes)).npv_eur
    assert_physical(place, hurried)
    assert builders.priced(place, hurried).npv_eur == pytest.approx(best_eur, rel=0.02)
