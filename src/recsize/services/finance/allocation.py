"""Each member's share of the incentive that is left after the facilitator's part."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from recsize.services.arrays import Floats, ratio
from recsize.services.finance import coalitions
from recsize.services.finance.sharing import Earnings
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Community
from recsize.services.model.flows import meter_flows
from recsize.services.model.plan import Plan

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
    """A plan's totals, and what a shared kWh brings over all the steps that one stands for."""

    valuation: Valuation
    plan: Plan
    import_kwh: Floats
    export_kwh: Floats
    eur_per_kwh: Floats

    @property
    def incentive_eur(self) -> Floats:
        return self.eur_per_kwh * np.minimum(self.import_kwh, self.export_kwh)

    def flows(self) -> Iterator[tuple[Floats, Floats]]:
        """Each meter's imports and exports."""
        for index in range(len(self.plan.units)):
            flows = meter_flows(self.valuation.community, self.plan, index)
            yield flows.import_kwh, flows.export_kwh

    def period_flows(self) -> Iterator[tuple[Floats, Floats]]:
        mean = self.valuation.community.period_mean
        return ((mean(imported), mean(exported)) for imported, exported in self.flows())


def allocate(valuation: Valuation, plan: Plan, earnings: Earnings) -> Shares:
    """Shares from the first year's flows. With nothing to share they follow demand.

    A pool that loses money is borne as one that earns would be shared.
    """
    community, kind = valuation.community, valuation.community.allocation.kind
    rate = community.timeline.weight * np.abs(earnings.eur_per_kwh)
    year = _FirstYear(valuation, plan, earnings.import_kwh, earnings.export_kwh, rate)
    if not _follows_flows(community) or year.incentive_eur.sum() < _NEGLIGIBLE_EUR:
        return Shares(_standing_shares(community))
    if kind == "split":
        return Shares(_split(year, community.allocation.producers_share))
    if kind == "marginal":
        return Shares(_marginal(year))
    return _shapley(year) if kind == "shapley" else _core(year)


def surplus_shares(community: Community, factor: Floats) -> Floats:
    """Who gets a scheme's surplus: consumers that are not businesses, pro rata to their shares.

    Where the rule gives them nothing, it follows their demand. All zeros where there are none.
    """
    demand = community.yearly_demand_kwh * [each.type != "business" for each in community.parties]
    claim = factor * (demand > 0)
    claim = claim if claim.any() else demand
    return ratio(claim, claim.sum())


def shares_depend_on_plan(valuation: Valuation) -> bool:
    """False where every plan gives each party exactly `highest_shares` of the pools."""
    community = valuation.community
    if _follows_flows(community) or valuation.sharing.pays_directly:
        return True
    standing = _standing_shares(community)
    moved = np.abs(surplus_shares(community, standing) - standing).max()
    return bool(valuation.sharing.relaxation.highest_surplus_share > 0 and moved > 1e-12)


def highest_shares(valuation: Valuation) -> Floats:
    """A cap on each party's share of the pools in any year, valid for every plan."""
    community = valuation.community
    if _follows_flows(community) or valuation.sharing.pays_directly:
        return np.ones(len(community.parties))
    standing, left = _standing_shares(community), 1.0 - community.terms.facilitator_share
    reserved = min(valuation.sharing.relaxation.highest_surplus_share / left, 1.0) if left else 1.0
    return standing + reserved * np.maximum(surplus_shares(community, standing) - standing, 0.0)


def normalised(claims: Floats) -> Floats:
    """Shares pro rata to the positive claims; equal ones where there are none."""
    claims = np.maximum(claims, 0.0)
    return claims / claims.sum() if claims.any() else np.full(len(claims), 1 / len(claims))


def _follows_flows(community: Community) -> bool:
    return community.allocation.kind not in ("demand", "fixed") and len(community.parties) > 1


def _standing_shares(community: Community) -> Floats:
    if community.allocation.kind == "fixed":
        return normalised(np.array(community.allocation.weights, dtype=float))
    return normalised(community.yearly_demand_kwh)


def _per_kwh(year: _FirstYear, producers_share: float | Floats) -> tuple[Floats, Floats]:
    """Each period, the producers' share pro rata to exports and the rest pro rata to imports."""
    per_import = ratio(year.incentive_eur * (1.0 - producers_share), year.import_kwh)
    return per_import, ratio(year.incentive_eur * producers_share, year.export_kwh)


def _split(year: _FirstYear, producers_share: float) -> Floats:
    per_import, per_export = _per_kwh(year, producers_share)
    paid = np.zeros(len(year.plan.units))
    for index, (imported, exported) in enumerate(year.flows()):
        paid[index] += per_import @ imported
        for party, eur in year.valuation.sharing.pay_for_exports(index, exported, per_export):
            paid[party] += eur
    return normalised(paid)


def _scarcer_side(year: _FirstYear) -> Floats:
    per_import, per_export = _per_kwh(year, (1.0 + np.sign(year.import_kwh - year.export_kwh)) / 2)
    return normalised(np.array([per_import @ m + per_export @ x for m, x in year.flows()]))


def _marginal(year: _FirstYear) -> Floats:
    """Pro rata to the worth of all, less the worth of all the others; equal if all are zero."""
    shared = np.minimum(year.import_kwh, year.export_kwh)
    without = (np.minimum(year.import_kwh - m, year.export_kwh - x) for m, x in year.period_flows())
    lost = np.array([year.eur_per_kwh @ (shared - others) for others in without])
    return normalised(np.where(lost > _NEGLIGIBLE_EUR, lost, 0.0))


def _shapley(year: _FirstYear) -> Shares:
    game = _game(year)
    if len(year.plan.units) <= MOST_MEMBERS_FOR_EXACT:
        return Shares(normalised(coalitions.exact_shapley(coalitions.group_worths(game))))
    values, errors = coalitions.sampled_shapley(game)
    return Shares(normalised(values), "sampled", errors / values.sum())


def _core(year: _FirstYear) -> Shares:
    if len(year.plan.units) > MOST_MEMBERS_FOR_EXACT:
        return Shares(_scarcer_side(year), "scarcer_side")
    worths = coalitions.group_worths(_game(year))
    return Shares(
        normalised(coalitions.nearest_in_core(worths, _standing_shares(year.valuation.community)))
    )


def _game(year: _FirstYear) -> coalitions.Game:
    """A row for each period in which something is earned: no group earns in the others."""
    steps = year.valuation.community.period_steps
    rows = steps * np.flatnonzero(year.incentive_eur[::steps] > 0)
    rate = steps * year.eur_per_kwh[rows]
    count = len(year.plan.units)
    game = coalitions.Game(np.empty(count), np.empty((count, len(rows))))
    for index, (import_kwh, export_kwh) in enumerate(year.period_flows()):
        imported, exported = import_kwh[rows], export_kwh[rows]
        game.turnover_eur[index] = rate @ (imported + exported)
        game.net_eur[index] = rate * (imported - exported)
    return game
