"""The model by itself, against enumeration through `settle`."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pytest

from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Allocation, Ownership
from recsize.services.model.plan import Plan, SolverOptions
from recsize.services.model.scheme import Pool, Scheme, imports_and_exports
from recsize.services.monitor import Monitor
from recsize.services.schemes.fixed import FixedIncentive
from recsize.services.sizing import milp
from recsize.services.sizing.incumbent import Incumbent
from tests.builders import (
    battery,
    battery_offer,
    cacer,
    community,
    existing_plant,
    member,
    panel_offer,
    priced,
    units_of,
)
from tests.finance.samples import all_units, mixed_community, owned_community
from tests.sizing.milp.checks import best_of_all_sizes_eur, is_exact, optimum_eur

ROWS = 8
SEEDS = range(4)


@dataclass(frozen=True, eq=False)
class RateByStep(Scheme):
    eur_per_kwh: np.ndarray

    def pools(self, classes, steps, years):
        return [Pool("price", imports_and_exports(classes), self.eur_per_kwh, range(years))]


def assert_optimum(place, best_eur):
    npv_eur, bound_eur = optimum_eur(place)
    assert npv_eur <= best_eur + 1e-3
    assert bound_eur >= best_eur - 1e-3
    if is_exact(place):
        assert (npv_eur, bound_eur) == pytest.approx((best_eur, best_eur), abs=1e-3)


@pytest.mark.parametrize("sample", [mixed_community, owned_community])
@pytest.mark.parametrize("seed", range(12))
def test_every_option_against_all_sizes(sample, seed):
    place = sample(seed, most_batteries=0, rules=["demand", "fixed"])
    assert_optimum(place, best_of_all_sizes_eur(place))


def three(rng, first=(), second=(), user=(), **options):
    """Two roofs and a consumer, each with its own changes."""
    sun = rng.uniform(0.1, 0.4, ROWS) * (np.arange(ROWS) % 4 > 0)
    members = [
        member("a", rng.gamma(2, 0.2, ROWS), sun, **{"panels": 5} | dict(first)),
        member("b", rng.gamma(2, 0.2, ROWS), sun[::-1], **{"panels": 5} | dict(second)),
        member("c", rng.gamma(2, 0.3, ROWS), **dict(user)),
    ]
    return community(members, **options)


def negative_rates(rng):
    return three(rng, incentive=RateByStep(rng.uniform(-0.2, 0.1, ROWS)))


def export_limit_at_negative_prices(rng):
    limited = {"export_limit_kw": 0.3, "sell": rng.uniform(-0.2, 0.1, ROWS)}
    return three(rng, limited, limited | {"export_limit_kw": 0.0})


def old_plant_without_premium(rng):
    return three(rng, {"existing": existing_plant(rng.uniform(0.3, 1, ROWS))})


def quarters_shared_by_hour(rng):
    return three(rng, {"export_limit_kw": 2.0}, step_minutes=15)


def pools_of_three_sides(rng):
    granted, prices = {"grant_share": 0.3}, rng.uniform(0.1, 0.2, ROWS)
    user, weights = {"type": "business"}, Allocation("fixed", weights=(1, 1, 0))
    return three(rng, granted, (), user, incentive=cacer(prices), allocation=weights)


def one_cap_across_meters(rng):
    owned = {"ownership": Ownership(((2, 1.0),), 0.2), "sell": 0.0, "buy": 0.1}
    owned["panels"] = panel_offer(5, unit_cost_eur=1500)
    return three(rng, owned, owned, {"tax_deduction_share": 0.9, "tax_deduction_cap_eur": 7000})


def a_host_that_loses_by_its_owner(rng):
    """It has a payback limit, which binds only if it buys at the other meter."""
    hosting = {"ownership": Ownership(((2, 1.0),), 0.5), "max_payback_years": 20}
    return three(rng, hosting, {"ownership": Ownership(((0, 1.0),), 0.25)})


def pins_that_never_pay_back(rng):
    """Panels must then pay for themselves, and the last ones do not."""
    pinned = battery_offer(1, pinned=True, unit_cost_eur=1e5)
    host = {"ownership": Ownership(((2, 1.0),), 0.3), "panels": panel_offer(5, unit_cost_eur=1500)}
    owner = {"batteries": pinned, "max_payback_years": 5}
    return three(rng, host, (), owner)


def floors_for_those_who_buy_nothing(rng):
    dear = {"panels": panel_offer(5, unit_cost_eur=4000)}
    place = three(rng, dear, dear)
    most_eur = priced(place, Valuation(place).idle_plan(units_of(place, [5, 5, 0]))).npv_by_year_eur
    return replace(
        place,
        parties=(*place.parties[:2], replace(place.parties[2], min_npv_eur=0.9 * most_eur[2, -1])),
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "rule",
    [
        negative_rates,
        export_limit_at_negative_prices,
        old_plant_without_premium,
        quarters_shared_by_hour,
        pools_of_three_sides,
        one_cap_across_meters,
        a_host_that_loses_by_its_owner,
        pins_that_never_pay_back,
        floors_for_those_who_buy_nothing,
    ],
)
def test_each_rule_exactly(rule, seed):
    place = rule(np.random.default_rng(seed))
    assert is_exact(place)
    assert_optimum(place, best_of_all_sizes_eur(place))


@pytest.mark.parametrize("seed", range(8))
def test_a_battery_against_every_dispatch(seed):
    """With no losses and data in whole tenths of a kWh, a best dispatch is in whole tenths too."""
    rng, rows, step_minutes = np.random.default_rng(seed), 4, (60, 30)[seed % 2]
    per_hour = 60 / step_minutes

    def tenths(most):
        return rng.integers(0, most + 1, rows) / 10

    owner = member(
        "owner",
        tenths(3),
        tenths(5),
        buy=rng.uniform(0.05, 0.4, rows),
        sell=rng.uniform(-0.2, 0.2, rows),
        panels=panel_offer(1, pinned=True),
        batteries=battery_offer(1, pinned=True),
        existing=existing_plant(tenths(4)),
        export_limit_kw=0.3 * per_hour,
    )
    unit = battery(min_soc_kwh=0, max_soc_kwh=0.3, charge_efficiency=1, discharge_efficiency=1)
    unit = replace(unit, charge_kw=0.2 * per_hour, discharge_kw=0.2 * per_hour, may_export=seed < 4)
    scheme = (FixedIncentive(0.11, 0.01), RateByStep(rng.uniform(-0.2, 0.2, rows)))[seed % 4 // 2]
    members = [owner, member("neighbour", tenths(4))]
    place = community(members, unit=unit, incentive=scheme, step_minutes=step_minutes)

    generated = owner["panel_kwh"] + owner["existing"].generation_kwh
    drawn = owner["demand_kwh"] + 0.3 * unit.may_export
    flows = np.array(list(product(range(-2, 3), repeat=rows))) / 10
    is_physical = (flows <= generated + 1e-9) & (-flows <= drawn + 1e-9)
    is_physical &= np.abs(flows.cumsum(axis=1) - 0.15) <= 0.15 + 1e-9
    units = units_of(place, [1, 0], [1, 0])
    plans = (Plan(units, np.array([[own, 0 * own]])) for own in flows[is_physical.all(axis=1)])
    assert is_exact(place)
    assert_optimum(place, max(priced(place, plan).npv_eur for plan in plans))


def test_a_search_may_have_fewer_sizes_on_offer_and_not_the_pinned_ones():
    place = three(np.random.default_rng(0), {"panels": panel_offer(5, unit_cost_eur=9000)})
    offer = place.meters[0].plants[0]
    offer = replace(offer, assets=(replace(offer.assets[0], least=1),))
    place, part = (place.with_offer(0, 1, replace(offer, fewest=fewest)) for fewest in (1, 3))
    incumbent, bounds_eur = Incumbent(Valuation(place), SolverOptions(gap=0), Monitor()), []
    milp.search(Valuation(part), incumbent, bounds_eur.append)
    idle = Valuation(place).idle_plan
    best_eur = max(priced(place, idle(units)).npv_eur for units in all_units(part))
    assert min(bounds_eur) == pytest.approx(best_eur)
    assert best_eur < best_of_all_sizes_eur(place)
    assert incumbent.bound_eur == np.inf
