"""What the chosen sizes earn if prices, sun, demand, costs or membership turn out otherwise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.community import CacerIncentive, Community, FixedIncentive, Member, Offer
from recsize.services.plan import Plan

ScenarioName = Literal[
    "buy_price_up",
    "buy_price_down",
    "sell_price_up",
    "sell_price_down",
    "yield_down",
    "demand_up",
    "demand_down",
    "cost_up",
    "no_incentive",
    "largest_consumer_leaves",
]

PRICE_CHANGE = 0.3
YIELD_CHANGE = 0.1
DEMAND_CHANGE = 0.2
COST_CHANGE = 0.2


@dataclass(frozen=True, eq=False)
class Scenario:
    """A changed community.

    Where generation or demand changes, the old dispatch may be impossible and a new one is
    needed. Elsewhere the batteries run as planned, which is possible if not the best.
    """

    name: ScenarioName
    community: Community
    staying: Ints  # the place of each of its members in the original community
    needs_dispatch: bool = False

    def carry_over(self, plan: Plan) -> Plan:
        """The original plan, for the members that stay."""
        return plan if len(self.staying) == len(plan.panels) else plan.of_members(self.staying)


def scenarios(community: Community) -> Iterator[Scenario]:
    """Every scenario, one at a time. Nobody leaves a community of one."""
    everyone = np.arange(len(community.members))
    yield Scenario("buy_price_up", scale_buy_prices(community, 1 + PRICE_CHANGE), everyone)
    yield Scenario("buy_price_down", scale_buy_prices(community, 1 - PRICE_CHANGE), everyone)
    yield Scenario("sell_price_up", scale_sell_prices(community, 1 + PRICE_CHANGE), everyone)
    yield Scenario("sell_price_down", scale_sell_prices(community, 1 - PRICE_CHANGE), everyone)
    yield Scenario("yield_down", scale_yield(community, 1 - YIELD_CHANGE), everyone, True)
    yield Scenario("demand_up", scale_demand(community, 1 + DEMAND_CHANGE), everyone, True)
    yield Scenario("demand_down", scale_demand(community, 1 - DEMAND_CHANGE), everyone, True)
    yield Scenario("cost_up", scale_costs(community, 1 + COST_CHANGE), everyone)
    yield Scenario("no_incentive", without_incentive(community), everyone)
    if len(everyone) > 1:
        demand_kwh = [community.timeline.weight @ m.demand_kwh for m in community.members]
        staying = np.delete(everyone, np.argmax(demand_kwh))
        yield Scenario("largest_consumer_leaves", _only(community, staying), staying)


def scale_buy_prices(community: Community, factor: float) -> Community:
    scaled = _scaler(factor)
    return _change(community, lambda m: replace(m, buy_eur_per_kwh=scaled(m.buy_eur_per_kwh)))


def scale_sell_prices(community: Community, factor: float) -> Community:
    """Sales are paid the market price, so CACER's zonal price moves with them."""
    scaled = _scaler(factor)
    incentive = community.incentive
    if isinstance(incentive, CacerIncentive):
        zonal = scaled(incentive.zonal_price_eur_per_kwh)
        community = replace(community, incentive=replace(incentive, zonal_price_eur_per_kwh=zonal))
    return _change(community, lambda m: replace(m, sell_eur_per_kwh=scaled(m.sell_eur_per_kwh)))


def scale_yield(community: Community, factor: float) -> Community:
    """Scales every plant, new or existing."""
    scaled = _scaler(factor)

    def change(member: Member) -> Member:
        plant = member.existing
        if plant is not None:
            plant = replace(plant, generation_kwh=scaled(plant.generation_kwh))
        return replace(member, panel_kwh=scaled(member.panel_kwh), existing=plant)

    return _change(community, change)


def scale_demand(community: Community, factor: float) -> Community:
    scaled = _scaler(factor)
    return _change(community, lambda m: replace(m, demand_kwh=scaled(m.demand_kwh)))


def scale_costs(community: Community, factor: float) -> Community:
    """Scales what is paid to install and to replace; upkeep stays."""

    def priced(offer: Offer) -> Offer:
        return replace(
            offer,
            unit_cost_eur=factor * offer.unit_cost_eur,
            fixed_cost_eur=factor * offer.fixed_cost_eur,
        )

    return _change(
        community, lambda m: replace(m, panels=priced(m.panels), batteries=priced(m.batteries))
    )


def without_incentive(community: Community) -> Community:
    """No premium, no refund, and so no fee to GSE."""
    return replace(community, incentive=FixedIncentive(0.0, 0.0))


def _only(community: Community, staying: Ints) -> Community:
    allocation = community.allocation
    if allocation.weights:
        allocation = replace(allocation, weights=tuple(allocation.weights[i] for i in staying))
    members = tuple(community.members[index] for index in staying)
    return replace(community, members=members, allocation=allocation)


def _change(community: Community, change: Callable[[Member], Member]) -> Community:
    return replace(community, members=tuple(map(change, community.members)))


def _scaler(factor: float) -> Callable[[Floats], Floats]:
    """Scales arrays so that those which members share stay shared."""
    done: dict[int, Floats] = {}

    def scaled(values: Floats) -> Floats:
        if id(values) not in done:
            done[id(values)] = factor * values
        return done[id(values)]

    return scaled
