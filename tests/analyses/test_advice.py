import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from recsize.services.analyses import risk
from recsize.services.analyses.draws import DemandSpread, Draws, demand_spread
from recsize.services.analyses.one_meter import OneMeter, Planned
from recsize.services.analyses.outlook import outlooks
from recsize.services.analyses.self_consumption import plan_by_rule
from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.intake.prepare import prepare
from recsize.services.model.plan import SolverOptions
from recsize.services.monitor import Monitor
from recsize.services.profiles.loads import yearly_changes
from recsize.services.schema.uncertainty import ANALYSES, Uncertainty
from recsize.services.series import TimeSeries
from recsize.services.sizing.optimiser import Optimiser
from tests.finance.samples import mixed_community, owned_community, random_plan, supplied_community
from tests.slow import some
from tests.specs import Files, check, flat, round_spec, steady, study, warned

EXAMPLES = Path(__file__).parents[2] / "examples"


def advised(*members, **fields):
    return study(round_spec(*members, **{"analyses": list(ANALYSES)} | fields)).result


def example(name):
    spec = check(json.loads((EXAMPLES / f"{name}.json").read_bytes())).spec
    valuation = Valuation(prepare(spec, Files(), Monitor()).community)
    optimiser = Optimiser("full_year", SolverOptions(gap=0.02, threads=1))
    return valuation.community, optimiser.size(valuation, Monitor()).plan.units


def sampled(sample, seed, **options):
    """A month of steps: with a few dozen, each that turns from surplus to deficit is a kink."""
    place = sample(seed, rows=720, rules=("demand", "split"), **options)
    return place, random_plan(place, seed).units


# With the error allowed in a percentile, as a share of the range's width.
CASES = {
    "supplied": (partial(sampled, supplied_community, 2), 0.01),
    "owned": (partial(sampled, owned_community, 1), 0.03),
    "losing pool": (partial(sampled, supplied_community, 1), 0.02),
    "austria": (partial(example, "austria-2026"), 0.025),
    "many": (partial(sampled, mixed_community, 1, count=24), 0.03),
    "split": (partial(sampled, owned_community, 4), 0.06),
    "school": (partial(example, "school"), 0.09),  # its smallest consumer; the others are at 0.02
}


@pytest.mark.parametrize("case", some(list(CASES), 2))
def test_the_outlook_agrees_with_pricing_every_draw(case):
    make, error = CASES[case]
    place, units = make()
    valuation = Valuation(place)
    plan = plan_by_rule(valuation, units)
    draws = Draws.of(Uncertainty(), [DemandSpread(0.2, 0.1)] * len(units), count=200)
    npvs_eur = []
    for n in range(200):
        demands = zip(place.meters, draws.demand[:, n], strict=True)
        drawn = replace(
            place, meters=tuple(replace(m, demand_kwh=d * m.demand_kwh) for m, d in demands)
        )
        drawn = risk.scale_sell_prices(risk.scale_buy_prices(drawn, draws.buy[n]), draws.sell[n])
        drawn = risk.scale_costs(risk.scale_yield(drawn, draws.output[n]), draws.cost[n])
        priced = Valuation(drawn, valuation.years)
        by_party_eur = settle(priced, plan_by_rule(priced, plan.units)).npv_by_year_eur[:, -1]
        npvs_eur.append([*by_party_eur, by_party_eur.sum()])

    found = outlooks(settle(valuation, plan), draws, Monitor())
    for outlook, eur in zip(found, np.transpose(npvs_eur), strict=True):
        expected = np.quantile(eur, [0.05, 0.5, 0.95])
        tolerance = error * np.ptp(expected) + 1e-6
        assert [value for _, value in outlook.npv_eur] == pytest.approx(expected, abs=tolerance)
        assert outlook.chance_of_loss == pytest.approx(np.mean(eur < -1e-6), abs=0.011)


def test_what_is_common_to_demands_does_not_average_out():
    def spread_of_total(*spread):
        demand = Draws.of(Uncertainty(), [DemandSpread(*spread)] * 100).demand
        assert demand.mean(axis=1) == pytest.approx(1, abs=0.005)
        return np.log(demand.mean(axis=0)).std()

    assert spread_of_total(0.2) == pytest.approx(0.2 / 10, rel=0.1)
    assert spread_of_total(0.2, 0.1) == pytest.approx(np.hypot(0.02, 0.1), rel=0.1)


@pytest.mark.parametrize("seed", range(12))
def test_one_meter_against_the_others_totals_agrees_with_a_settlement(seed):
    place = (owned_community, supplied_community)[seed % 2](seed, rules=("demand", "split"))
    place = replace(
        place,
        parties=tuple(
            replace(p, type="household", tax_deduction_cap_eur=np.inf) for p in place.parties
        ),
    )
    valuation, units = Valuation(place), random_plan(place, seed).units
    other = np.vstack([random_plan(place, seed + 50).units[:1], units[1:]])
    before, after = (settle(valuation, plan_by_rule(valuation, each)) for each in (units, other))
    planned = Planned(before)
    planned.is_settled = False
    for party in {0, *dict(place.owners(0))}:
        one = OneMeter(planned, 0, party)
        eur = sum(one.by_rule(other[0]).values()) - sum(one.as_planned().values())
        expected_eur = after.npv_by_year_eur[party, -1] - before.npv_by_year_eur[party, -1]
        # Direct gains at a party's other meters are taken at this one's prices, and CACER's
        # surplus goes to the members in the plan's proportions.
        has_other_prices = seed % 2 and valuation.meters_of_party[party] != [0]
        if has_other_prices or np.any(before.earnings.surplus_eur):
            assert eur == pytest.approx(expected_eur, rel=0.02, abs=10)
        else:
            assert eur == pytest.approx(expected_eur)


def test_a_roof_filled_for_little_by_hand():
    """The first panel gains 3,380 €, and each further one 22 €, but loses at the low prices."""
    result = advised(steady("a", roof_area_m2=10), tariff={"buy": flat(0.3), "sell": flat(0.07)})
    member = result.members[0]
    assert [(each.name, each.members[0].panels) for each in result.alternatives] == [
        ("highest_npv", 10), ("cautious", 1), ("half_outlay", 5),
    ]  # fmt: skip
    for point in member.size_curve:
        assert point.npv_eur == pytest.approx(
            3358 + 22 * point.panels if point.panels else 0, abs=1e-6
        )
        assert point.investment_eur == 1000 * point.panels
    assert member.size_curve[1].chance_of_loss < 0.001 < member.outlook.chance_of_loss
    assert "With 1 panels" in warned(result, "smaller_plant_nearly_as_good")["a"]
    assert "Only 0 %" in warned(result, "little_export_shared")[None]
    assert all(0 < each.added_incentive_eur <= 1314.01 for each in result.community.recruiting)


@pytest.mark.parametrize(("setup_eur", "named"), [(0, []), (6700, ["a"])])
def test_an_investor_whom_the_common_costs_put_at_risk_is_warned(setup_eur, named):
    """Its panel gains 3,380 €, and it bears half of the costs. "b" invests nothing."""
    result = advised(
        steady("a", roof_area_m2=1),
        steady("b"),
        community_costs={"setup_eur": setup_eur},
        analyses=["outlook"],
    )
    details = warned(result, "chance_of_loss_high")
    assert list(details) == named
    assert all("3,350 € of the community's costs" in detail for detail in details.values())


def test_the_owner_of_a_plant_on_another_roof_is_advised_on_its_size():
    """As above, with the host paying the owner all that it saves."""
    ownership = {"owners": {"town": 1}, "onsite_eur_per_kwh": 0.3}
    result = advised(
        steady("school", roof_area_m2=10, ownership=ownership),
        {"id": "town"},
        tariff={"buy": flat(0.3), "sell": flat(0.07)},
    )
    school, town = result.members
    assert {(point.host_id, point.investment_eur) for point in school.size_curve} == {(None, 0)}
    assert len(town.size_curve) > 5
    for point in town.size_curve:
        assert (point.host_id, point.investment_eur) == ("school", 1000 * point.panels)
        assert point.npv_eur == pytest.approx(
            3358 + 22 * point.panels if point.panels else 0, abs=1e-6
        )
    assert list(warned(result, "smaller_plant_nearly_as_good")) == ["town"]
    assert "plant at school" in warned(result, "smaller_plant_nearly_as_good")["town"]


def test_the_cautious_plan_is_proven_at_low_prices_and_reported_at_the_specs():
    finance = {"objective": "cautious", "no_worse_than_alone": True}
    result = advised(steady("a", roof_area_m2=10), finance=finance, analyses=[])
    whole = result.community
    assert (whole.npv_eur, whole.cautious_npv_eur) == pytest.approx((3380, 0.85 * 4380 - 1000))
    assert result.solver.upper_bound_eur == pytest.approx(whole.cautious_npv_eur, rel=1e-3)
    assert whole.plain_payback_year == 3
    assert {whole.standalone_npv_eur, whole.risk, whole.outlook, result.alternatives} == {None}


@pytest.mark.parametrize(("has_floors", "panels"), [(False, [0, 2, 0]), (True, [1, 1, 0])])
def test_half_the_outlay_keeps_the_floors(has_floors, panels):
    """A panel gains "a" 3,380 €, also alone. One of "b" gains more, but only by the incentive."""
    result = advised(
        *(steady("a", roof_area_m2=1), {"id": "b", "roof_area_m2": 3}, steady("c", 9)),
        incentive={"kind": "fixed", "sharing_eur_per_kwh": 0.5},
        allocation={"kind": "fixed", "weights": {"b": 1}},
        finance={"no_worse_than_alone": has_floors},
    )
    assert [member.panels for member in result.alternatives[2].members] == panels


def test_the_price_at_which_panels_would_pay():
    member = advised(steady("a", roof_area_m2=3), pv={"cost_eur_per_kw": 5000}).members[0]
    assert member.break_even.pv_eur_per_kw == pytest.approx(4380)
    assert member.break_even.pv_offered_eur_per_kw == pytest.approx(5000)


def test_a_battery_is_bought_just_below_its_break_even_price():
    def member(eur_per_kwh):
        home = steady("a", roof_area_m2=4, panels=4, max_batteries=1)
        return advised(home, battery={"cost_eur_per_kwh": eur_per_kwh}).members[0]

    eur_per_kwh = member(3000).break_even.battery_eur_per_kwh
    assert [member(factor * eur_per_kwh).batteries for factor in (0.95, 1.05)] == [1, 0]


@pytest.mark.parametrize("method", ["seasonal_days", "published"])
def test_four_day_methods_are_advised_too(method):
    result = advised(
        steady("a", roof_area_m2=4, max_batteries=1), steady("b"), solver={"method": method}
    )
    highest, _, half = result.alternatives
    assert highest.npv_eur == pytest.approx(result.community.npv_eur)
    assert 0 < half.investment_eur <= highest.investment_eur / 2


def test_analyses_out_of_time_are_named_and_released_fields_hold_numbers():
    result = advised(steady("a", roof_area_m2=3), solver={"analyses_time_limit_s": 1e-9})
    assert "risk, outlook, recruiting, alternatives" in warned(result, "analyses_cut_short")[None]
    assert result.community.standalone_npv_eur == pytest.approx(3380)
    assert len(result.community.risk) == 9
    assert result.alternatives is result.community.outlook is None


def test_estimates_and_further_years_move_the_spread_of_demand():
    changes = yearly_changes(TimeSeries(None, 60, np.repeat([1.0, 2.0], 8736)))
    assert changes == pytest.approx([np.log(2)])
    unsteady, metered, even = (demand_spread(1, c, has_total=False) for c in (changes, [], [0]))
    assert even < metered < min(unsteady, demand_spread(0, [], has_total=True))
    assert demand_spread(0.1, [], has_total=False) > demand_spread(0, [], has_total=True)
