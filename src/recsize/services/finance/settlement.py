"""The exact pricing of a plan: the one definition of every member's cash flow."""

from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import Community, Member
from recsize.services.finance.allocation import Shares, allocate, surplus_shares
from recsize.services.finance.costs import battery_costs, panel_costs, piece_for
from recsize.services.finance.flows import member_flows, surplus_today_kwh
from recsize.services.finance.incentives import Earnings, Exchange, Rates, earnings
from recsize.services.finance.years import (
    YearFactors,
    discount_factors,
    first_earning_year,
    year_factors,
)
from recsize.services.plan import Plan


@dataclass(frozen=True, eq=False)
class Settlement:
    """Arrays are by member, then by year from 0 to H. Energy and bills are the first year's."""

    npv_by_year_eur: Floats
    cash_flow_by_year_eur: Floats
    incentive_by_year_eur: Floats  # undiscounted
    investment_eur: Floats  # after the grant
    grant_eur: Floats
    incentive_eur: Floats
    distribution_factor: Floats  # of the first year's pool, after CACER's surplus has moved
    bill_before_eur: Floats  # today's, with any existing plant
    bill_after_eur: Floats  # net of sales and of the member's incentive
    demand_kwh: Floats
    generation_kwh: Floats
    self_consumed_kwh: Floats
    imported_kwh: Floats
    exported_kwh: Floats
    earnings: Earnings  # the community's first year, before the facilitator's share
    facilitator_eur: float
    social_eur: float  # the first year's surplus, where no member may receive it
    shares: Shares

    @property
    def npv_eur(self) -> float:
        return float(self.npv_by_year_eur[:, -1].sum())

    @property
    def rates(self) -> Rates:
        return self.earnings.rates


@dataclass(frozen=True, eq=False)
class _Year:
    """One simulated age. Arrays are by member."""

    exchange: Exchange
    earnings: Earnings
    purchases_avoided_eur: Floats
    sales_added_eur: Floats
    energy_kwh: Floats  # demand, generation, self-consumed, imported and exported


def settle(community: Community, plan: Plan) -> Settlement:
    """cash = purchases avoided + sales added + share of the incentive − costs, in every year."""
    factors = year_factors(community)
    today = np.array([trade_today_eur(community, member) for member in community.members]).T
    ages = [_simulate(community, plan, age, today) for age in range(len(factors.buy))]
    first, first_year = ages[0], first_earning_year(community)
    shares = allocate(community, plan, first.exchange, first.earnings.rates)
    pool, incentive = _incentive_by_year(community, factors, ages, shares)
    costs, investment, grant = _costs(community, plan)
    cash = (
        np.transpose([age.purchases_avoided_eur for age in ages]) @ factors.buy
        + np.transpose([age.sales_added_eur for age in ages]) @ factors.sell
        + incentive
        + costs
    )
    paid, first_pool = incentive[:, first_year], pool[first_year]
    surplus_moves = first_pool > 0 and first.earnings.surplus_eur > 0
    bill_before = today[0] - today[1]
    demand, generation, self_consumed, imported, exported = first.energy_kwh
    earned = first.earnings.premium_eur + first.earnings.refund_eur
    social = first_pool - paid.sum() if surplus_moves else 0.0
    return Settlement(
        npv_by_year_eur=np.cumsum(cash * discount_factors(community.terms), axis=1),
        cash_flow_by_year_eur=cash,
        incentive_by_year_eur=incentive,
        investment_eur=investment,
        grant_eur=grant,
        incentive_eur=paid,
        distribution_factor=paid / first_pool if surplus_moves else shares.factor,
        bill_before_eur=bill_before,
        bill_after_eur=bill_before - first.purchases_avoided_eur - first.sales_added_eur - paid,
        demand_kwh=demand,
        generation_kwh=generation,
        self_consumed_kwh=self_consumed,
        imported_kwh=imported,
        exported_kwh=exported,
        earnings=first.earnings,
        facilitator_eur=community.terms.facilitator_share * earned,
        social_eur=round(float(social), 9) + 0.0,
        shares=shares,
    )


def trade_today_eur(community: Community, member: Member) -> tuple[float, float]:
    """A year's purchases and sales before anything is bought."""
    weight = community.timeline.weight
    if member.existing is None:
        return float(weight @ (member.buy_eur_per_kwh * member.demand_kwh)), 0.0
    imported = np.maximum(member.demand_kwh - member.existing.generation_kwh, 0.0)
    return (
        float(weight @ (member.buy_eur_per_kwh * imported)),
        float(weight @ (member.sell_eur_per_kwh * surplus_today_kwh(member))),
    )


def _simulate(community: Community, plan: Plan, age: int, today_eur: Floats) -> _Year:
    weight = community.timeline.weight
    exchange = Exchange(community)
    trade = np.empty((2, len(community.members)))
    energy = np.empty((5, len(community.members)))
    for index, member in enumerate(community.members):
        flows = member_flows(community, plan, index, age)
        exchange.add(member, int(plan.panels[index]), flows)
        bought = flows.import_kwh
        if community.accounting == "published":
            # The paper credits energy as it enters the battery, so its losses count as savings.
            bought = flows.demand_kwh - flows.self_consumed_kwh
        trade[0, index] = weight @ (member.buy_eur_per_kwh * bought)
        trade[1, index] = weight @ (member.sell_eur_per_kwh * flows.export_kwh)
        energy[:, index] = [
            weight @ hourly
            for hourly in (
                flows.demand_kwh,
                flows.generation_kwh,
                flows.self_consumed_kwh,
                flows.import_kwh,
                flows.export_kwh,
            )
        ]
    avoided, added = today_eur[0] - trade[0], trade[1] - today_eur[1]
    return _Year(exchange, earnings(community, exchange), avoided, added, energy)


def _incentive_by_year(
    community: Community, factors: YearFactors, ages: list[_Year], shares: Shares
) -> tuple[Floats, Floats]:
    """The pool left after the facilitator's part, by year; and what each member gets of it."""
    premium, refund, surplus = np.transpose(
        [(a.earnings.premium_eur, a.earnings.refund_eur, a.earnings.surplus_eur) for a in ages]
    )
    earned = premium @ factors.premium + refund @ factors.refund
    pool = (1.0 - community.terms.facilitator_share) * earned
    reserved = np.clip(surplus @ factors.premium, 0.0, np.maximum(pool, 0.0))
    incentive = np.outer(shares.factor, pool - reserved)
    if reserved.any():
        incentive += np.outer(surplus_shares(community, shares.factor), reserved)
    return pool, incentive


def _costs(community: Community, plan: Plan) -> tuple[Floats, Floats, Floats]:
    """Each member's yearly cash flow from owning its assets, its outlay, and its grant."""
    count = len(community.members)
    cash = np.zeros((count, community.terms.horizon_years + 1))
    outlay, grant = np.zeros(count), np.zeros(count)
    for index, member in enumerate(community.members):
        for costs, offer, units in (
            (panel_costs, member.panels, int(plan.panels[index])),
            (battery_costs, member.batteries, int(plan.batteries[index])),
        ):
            if units:
                piece = piece_for(costs(community, member), units)
                cash[index] += piece.cash_flow_eur(units)
                outlay[index] += piece.outlay_eur(units)
                price = offer.fixed_cost_eur + units * offer.unit_cost_eur
                grant[index] += member.grant_share * price
    return cash, outlay, grant
