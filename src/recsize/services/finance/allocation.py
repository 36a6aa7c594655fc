"""Each member's share of the incentive that is left after the facilitator's part."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import Community
from recsize.services.finance import coalitions
from recsize.services.finance.flows import MemberFlows, member_flows
from recsize.services.finance.incentives import Exchange, Rates, highest_surplus_share
from recsize.services.finance.ratios import ratio
from recsize.services.plan import Plan

MOST_MEMBERS_FOR_EXACT = 12  # `shapley` and `core` look at every group up to this size
_NEGLIGIBLE_EUR = 1e-9

ShareMethod = Literal["exact", "sampled", "scarcer_side"]


@dataclass(frozen=True, eq=False)
class Shares:
    """Shares by the community's rule. They add up to one."""

    factor: Floats
    method: ShareMethod = "exact"
    standard_error: Floats | None = None  # of each factor, where it is sampled


@dataclass(frozen=True, eq=False)
class _FirstYear:
    """A plan's hourly totals, and what a shared kWh brings over all the hours a row stands for."""

    community: Community
    plan: Plan
    import_kwh: Floats
    export_kwh: Floats
    eur_per_kwh: Floats

    @property
    def incentive_eur(self) -> Floats:
        return self.eur_per_kwh * np.minimum(self.import_kwh, self.export_kwh)

    def flows(self) -> Iterator[MemberFlows]:
        for index in range(len(self.community.members)):
            yield member_flows(self.community, self.plan, index)


def allocate(community: Community, plan: Plan, exchange: Exchange, rates: Rates) -> Shares:
    """Shares from the first year's flows. With nothing to share they follow demand."""
    kind = community.allocation.kind
    rate = community.timeline.weight * (rates.premium_eur_per_kwh + rates.refund_eur_per_kwh)
    year = _FirstYear(community, plan, exchange.import_kwh, exchange.export_kwh, rate)
    if not _follows_flows(community) or year.incentive_eur.sum() < _NEGLIGIBLE_EUR:
        return Shares(_standing_shares(community))
    if kind == "split":
        return Shares(_split(year, community.allocation.producers_share))
    if kind == "marginal":
        return Shares(_marginal(year))
    return _shapley(year) if kind == "shapley" else _core(year)


def surplus_shares(community: Community, factor: Floats) -> Floats:
    """Who gets CACER's surplus: consumers that are not businesses, pro rata to their shares.

    Where the rule gives them nothing, it follows their demand. All zeros where there are none.
    """
    demand = _yearly_demand_kwh(community) * [m.type != "business" for m in community.members]
    claim = factor * (demand > 0)
    claim = claim if claim.any() else demand
    return ratio(claim, claim.sum())


def shares_depend_on_plan(community: Community) -> bool:
    """False where every plan gives each member exactly `highest_shares` of the pool."""
    if _follows_flows(community):
        return True
    standing = _standing_shares(community)
    moved = np.abs(surplus_shares(community, standing) - standing).max()
    return bool(highest_surplus_share(community) > 0 and moved > 1e-12)


def highest_shares(community: Community) -> Floats:
    """A cap on each member's share of the pool in any year, valid for every plan."""
    if _follows_flows(community):
        return np.ones(len(community.members))
    standing = _standing_shares(community)
    if not shares_depend_on_plan(community):
        return standing
    left = 1.0 - community.terms.facilitator_share
    reserved = min(highest_surplus_share(community) / left, 1.0) if left else 1.0
    return standing + reserved * np.maximum(surplus_shares(community, standing) - standing, 0.0)


def _follows_flows(community: Community) -> bool:
    return community.allocation.kind not in ("demand", "fixed") and len(community.members) > 1


def _standing_shares(community: Community) -> Floats:
    if community.allocation.kind == "fixed":
        return _normalised(np.array(community.allocation.weights, dtype=float))
    return _normalised(_yearly_demand_kwh(community))


def _yearly_demand_kwh(community: Community) -> Floats:
    return np.array([community.timeline.weight @ m.demand_kwh for m in community.members])


def _normalised(claims: Floats) -> Floats:
    claims = np.maximum(claims, 0.0)
    return claims / claims.sum() if claims.any() else np.full(len(claims), 1 / len(claims))


def _split(year: _FirstYear, producers_share: float | Floats) -> Floats:
    """Each hour, the producers' share pro rata to exports and the rest pro rata to imports."""
    per_export = ratio(year.incentive_eur * producers_share, year.export_kwh)
    per_import = ratio(year.incentive_eur * (1.0 - producers_share), year.import_kwh)
    paid = [per_export @ own.export_kwh + per_import @ own.import_kwh for own in year.flows()]
    return _normalised(np.array(paid))


def _scarcer_side(year: _FirstYear) -> Floats:
    return _split(year, (1.0 + np.sign(year.import_kwh - year.export_kwh)) / 2)


def _marginal(year: _FirstYear) -> Floats:
    """Pro rata to the worth of all, less the worth of all the others; equal if all are zero."""
    shared = np.minimum(year.import_kwh, year.export_kwh)
    lost = np.array(
        [
            year.eur_per_kwh
            @ (
                shared
                - np.minimum(year.import_kwh - own.import_kwh, year.export_kwh - own.export_kwh)
            )
            for own in year.flows()
        ]
    )
    return _normalised(np.where(lost > _NEGLIGIBLE_EUR, lost, 0.0))


def _shapley(year: _FirstYear) -> Shares:
    game = _game(year)
    if len(year.community.members) <= MOST_MEMBERS_FOR_EXACT:
        return Shares(_normalised(coalitions.exact_shapley(coalitions.group_worths(game))))
    values, errors = coalitions.sampled_shapley(game)
    return Shares(_normalised(values), "sampled", errors / values.sum())


def _core(year: _FirstYear) -> Shares:
    if len(year.community.members) > MOST_MEMBERS_FOR_EXACT:
        return Shares(_scarcer_side(year), "scarcer_side")
    worths = coalitions.group_worths(_game(year))
    return Shares(_normalised(coalitions.nearest_in_core(worths, _standing_shares(year.community))))


def _game(year: _FirstYear) -> coalitions.Game:
    """Only the rows in which something is earned: no group earns in the others."""
    rows = np.flatnonzero(year.incentive_eur > 0)
    rate = year.eur_per_kwh[rows]
    count = len(year.community.members)
    game = coalitions.Game(np.empty(count), np.empty((count, len(rows))))
    for index, own in enumerate(year.flows()):
        imported, exported = own.import_kwh[rows], own.export_kwh[rows]
        game.turnover_eur[index] = rate @ (imported + exported)
        game.net_eur[index] = rate * (imported - exported)
    return game
