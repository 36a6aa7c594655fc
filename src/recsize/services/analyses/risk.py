"""What the chosen sizes earn if prices, sun, demand, costs or membership turn out otherwise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from recsize.services.arrays import Floats, Ints, once_each
from recsize.services.finance.returns import payback_year
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.assets import Offer
from recsize.services.model.community import Community, Meter
from recsize.services.model.parts import Part
from recsize.services.model.plan import Plan
from recsize.services.monitor import Monitor
from recsize.services.schema.result import RiskOutcome, Scenario
from recsize.services.schemes.fixed import without_community
from recsize.services.sizing.optimiser import Optimiser

PRICE_CHANGE = 0.3
YIELD_CHANGE = 0.1
DEMAND_CHANGE = 0.2
COST_CHANGE = 0.2

_OF_MEMBERSHIP: tuple[Part, ...] = ("incentive", "fees", "community_costs")


@dataclass(frozen=True, eq=False)
class WhatIf:
    """A changed community.

    Where generation or demand changes, the old dispatch may be impossible and a new one is
    needed. Elsewhere the batteries run as planned, which is possible if not the best.
    """

    name: Scenario
    community: Community
    staying: Ints  # the place of each of its members in the original community
    needs_dispatch: bool = False


def assess_risks(
    valuation: Valuation, plan: Plan, optimiser: Optimiser, monitor: Monitor
) -> list[list[RiskOutcome]]:
    """For each party, and last for the community."""
    risks: list[list[RiskOutcome]] = [[] for _ in range(len(plan.units) + 1)]
    for number, scenario in enumerate(scenarios(valuation.community)):
        monitor.report("risk", number / len(get_args(Scenario)))
        by_party_eur = _npv_by_year_eur(scenario, valuation, plan, optimiser, monitor)
        by_place = dict(zip(scenario.staying.tolist(), by_party_eur, strict=True))
        by_place[len(plan.units)] = by_party_eur.sum(axis=0)
        for place, outcomes in enumerate(risks):
            eur = by_place.get(place)
            npv_eur, year = (None, None) if eur is None else (eur[-1], payback_year(eur))
            outcomes.append(RiskOutcome(scenario=scenario.name, npv_eur=npv_eur, payback_year=year))
    return risks


def _npv_by_year_eur(
    scenario: WhatIf, valuation: Valuation, plan: Plan, optimiser: Optimiser, monitor: Monitor
) -> Floats:
    if scenario.needs_dispatch:
        changed = valuation.with_energy(scenario.community)
        run = optimiser.dispatch(changed, plan.units, Monitor(stop=monitor.stop))
        return settle(changed, run).npv_by_year_eur
    changed = Valuation(scenario.community, valuation.years)
    if len(scenario.staying) == len(plan.units):
        return settle(changed, plan).npv_by_year_eur
    # Plants stay built, and contracts between owners and hosts outlast membership.
    settlement = settle(changed, plan.of_meters(scenario.staying))
    private_eur = _private_npv_eur(settle(valuation, plan))[scenario.staying]
    return settlement.npv_by_year_eur + private_eur - _private_npv_eur(settlement)


def _private_npv_eur(settlement: Settlement) -> Floats:
    """By party and year, the discounted sum of what needs no community."""
    return settlement.npv_by_year_eur - sum(map(settlement.npv_of, _OF_MEMBERSHIP))


def scenarios(community: Community) -> Iterator[WhatIf]:
    """Every scenario, one at a time. Nobody leaves a community of one."""
    everyone = np.arange(len(community.meters))
    yield WhatIf("buy_price_up", scale_buy_prices(community, 1 + PRICE_CHANGE), everyone)
    yield WhatIf("buy_price_down", scale_buy_prices(community, 1 - PRICE_CHANGE), everyone)
    yield WhatIf("sell_price_up", scale_sell_prices(community, 1 + PRICE_CHANGE), everyone)
    yield WhatIf("sell_price_down", scale_sell_prices(community, 1 - PRICE_CHANGE), everyone)
    yield WhatIf("yield_down", scale_yield(community, 1 - YIELD_CHANGE), everyone, True)
    yield WhatIf("demand_up", scale_demand(community, 1 + DEMAND_CHANGE), everyone, True)
    yield WhatIf("demand_down", scale_demand(community, 1 - DEMAND_CHANGE), everyone, True)
    yield WhatIf("cost_up", scale_costs(community, 1 + COST_CHANGE), everyone)
    unpaid = replace(without_community(community), costs=community.costs)
    yield WhatIf("no_incentive", unpaid, everyone)
    if len(everyone) > 1:
        staying = np.delete(everyone, np.argmax(community.yearly_demand_kwh))
        yield WhatIf("largest_consumer_leaves", community.only(staying.tolist()), staying)


def scale_buy_prices(community: Community, factor: float) -> Community:
    scaled = _scaler(factor)
    return _change(community, lambda m: replace(m, buy_eur_per_kwh=scaled(m.buy_eur_per_kwh)))


def scale_sell_prices(community: Community, factor: float) -> Community:
    """Sales are paid the market price, so a scheme that follows that price moves with them."""
    scaled = _scaler(factor)
    community = replace(community, scheme=community.scheme.with_market_price(factor))
    return _change(community, lambda m: replace(m, sell_eur_per_kwh=scaled(m.sell_eur_per_kwh)))


def scale_yield(community: Community, factor: float) -> Community:
    """Scales every plant, new or existing."""
    scaled = _scaler(factor)

    def change(meter: Meter) -> Meter:
        old, plants = meter.existing, []
        for offer in meter.plants:
            own = (
                replace(a, unit_kwh=scaled(a.unit_kwh))
                for a in offer.assets
                if a.unit_kwh is not None
            )
            plants.append(replace(offer, assets=tuple(own)))
        old = old and replace(old, generation_kwh=scaled(old.generation_kwh))
        return replace(meter, plants=tuple(plants), existing=old)

    return _change(community, change)


def scale_demand(community: Community, factor: float) -> Community:
    scaled = _scaler(factor)
    return _change(community, lambda m: replace(m, demand_kwh=scaled(m.demand_kwh)))


def scale_costs(community: Community, factor: float) -> Community:
    """Scales what is paid to install and to replace; upkeep stays."""
    scaled = _scaler(factor)

    def priced(offer: Offer) -> Offer:
        inverter_eur = factor * offer.inverter_eur_per_kw
        return replace(offer, price_eur=scaled(offer.price_eur), inverter_eur_per_kw=inverter_eur)

    return _change(
        community,
        lambda m: replace(m, storage=priced(m.storage), plants=tuple(map(priced, m.plants))),
    )


def _change(community: Community, change: Callable[[Meter], Meter]) -> Community:
    return replace(community, meters=tuple(map(change, community.meters)))


def _scaler(factor: float) -> Callable[[Floats], Floats]:
    return once_each(lambda values: factor * values)
