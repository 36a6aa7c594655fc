"""Bounds on the community's NPV that need no MILP of the whole community."""

import math
from dataclasses import replace

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import Community, Member
from recsize.services.finance.costs import CostPiece, battery_costs, panel_costs
from recsize.services.finance.flows import generation_kwh, surplus_today_kwh
from recsize.services.finance.incentives import highest_rates, most_shared_kwh
from recsize.services.sizing.seasonal.best import Best
from recsize.services.sizing.seasonal.highs import Effort, maximise
from recsize.services.sizing.seasonal.model import build
from recsize.services.sizing.seasonal.problem import Problem
from recsize.services.sizing.seasonal.worth import Worth

_SAMPLE_MEMBERS = 32


def crude_bound_eur(community: Community) -> float:
    """As if every kWh fetched the best price in reach, and all that can be shared were."""
    worth, rates = Worth.of(community), highest_rates(community)
    shared_kwh = community.timeline.weight * most_shared_kwh(community)
    incentive_eur = sum(
        shared_kwh @ worth.incentive_eur_per_kwh(rates.premium_eur_per_kwh, age)
        for age in range(len(worth.buy))
    )
    return float(
        incentive_eur + sum(_best_case_eur(community, m, worth) for m in community.members)
    )


def priced_bound_eur(best: Best, groups: list[list[int]], effort: Effort) -> float:
    """Pays each hour's imports and exports a price for sharing, and lets each group do its best.

    Any prices give a bound. These are the duals of a sample of members choosing again around the
    best plan. Payback limits and the community's budget are left out.
    """
    if best.is_done:
        return np.inf
    members = [index for group in groups for index in group]
    whole = _unlimited(best, members)
    sample = members[:: math.ceil(len(members) / _SAMPLE_MEMBERS)]
    scarcity = _scarcity(best, _unlimited(best, sample))
    parts = [replace(whole, choosers=())]
    nobody_held = replace(
        whole,
        held_import_kwh=0 * whole.held_import_kwh,
        held_export_kwh=0 * whole.held_export_kwh,
        held_npv_eur=0 * whole.held_npv_eur,
    )
    chooser_of = {chooser.index: chooser for chooser in whole.choosers}
    parts += [replace(nobody_held, choosers=tuple(map(chooser_of.__getitem__, g))) for g in groups]
    bound_eur = 0.0
    for part in parts:
        if best.is_out_of_time:
            return np.inf
        best.tick()
        model = build(replace(part, scarcity=scarcity), best.monitor).model
        bound_eur += maximise(model, effort, best.tick).bound
    return bound_eur


def _unlimited(best: Best, members: list[int]) -> Problem:
    problem = best.problem(members)
    return replace(
        problem,
        budget_eur=np.inf,
        floors_eur=np.full_like(problem.floors_eur, -np.inf),
        premium_eur_per_kwh=highest_rates(best.community).premium_eur_per_kwh,
        unpaid_export_kwh=np.zeros_like(problem.unpaid_export_kwh),
    )


def _scarcity(best: Best, sample: Problem) -> Floats:
    """The part of each hour's incentive that one more kWh of exports would earn."""
    scarcity = np.ones_like(sample.held_import_kwh)
    model = build(sample, best.monitor).model
    if maximise(model, Effort(0.0, best.deadline, relaxed=True), best.tick).duals is not None:
        worth, weight = Worth.of(best.community), best.community.timeline.weight
        for (age, row), constraint in model.export_rows.items():
            full = weight[row] * worth.incentive_eur_per_kwh(sample.premium_eur_per_kwh, age)[row]
            scarcity[age, row] = min(abs(model.duals[constraint]) / full, 1.0) if full else 1.0
    return scarcity


def _best_case_eur(community: Community, member: Member, worth: Worth) -> float:
    """Prices are by age and row. Every age gets the first year's output, which is the highest."""
    weight = community.timeline.weight
    buy = np.outer(worth.buy[:, -1], member.buy_eur_per_kwh)
    sell = np.outer(worth.sell[:, -1], member.sell_eur_per_kwh)
    existing, sold_today = generation_kwh(member, 0), surplus_today_kwh(member)
    today_eur = np.sum(weight * (buy * (existing - sold_today) + sell * sold_today))

    def gain_eur(price: Floats) -> float:
        """With every kWh generated worth `price`, or the best price where it can be stored."""
        price = np.maximum(price, 0.0)
        price = price.max(axis=1).sum() if member.batteries.most else price.sum(axis=0)
        panel_eur = float(weight @ (price * member.panel_kwh))
        return (
            float(weight @ (price * existing) - today_eur)
            + _best_purchase_eur(panel_costs(community, member), panel_eur, worth)
            + _best_purchase_eur(battery_costs(community, member), 0.0, worth)
        )

    if community.accounting == "published":
        return gain_eur(np.maximum(buy, sell))
    # A meter cannot avoid more than the demand, so all may be sold and all purchases avoided too.
    avoided_eur = np.sum(weight * np.maximum(buy - np.maximum(sell, 0.0), 0.0) * member.demand_kwh)
    return min(gain_eur(np.maximum(buy, sell)), gain_eur(sell) + float(avoided_eur))


def _best_purchase_eur(pieces: tuple[CostPiece, ...], unit_eur: float, worth: Worth) -> float:
    return max(
        count * unit_eur + float(worth.discount @ piece.cash_flow_eur(count))
        for piece in pieces
        for count in (piece.first, piece.last)
    )
