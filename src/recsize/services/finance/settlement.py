"""The exact pricing of a plan: the valuation, evaluated."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.finance.allocation import Shares, allocate, normalised, surplus_shares
from recsize.services.finance.ledger import grant_eur
from recsize.services.finance.sharing import Earnings
from recsize.services.finance.valuation import Valuation
from recsize.services.model.flows import MeterFlows, meter_flows
from recsize.services.model.parts import IncentivePart, Part
from recsize.services.model.plan import Plan

_ENERGIES = ("demand", "generation", "self_consumed", "import", "export", "curtailed")
_ON_THE_BILL: tuple[Part, ...] = ("purchases_avoided", "sales", "onsite_energy", "incentive")

Parts = dict[Part, Floats]


@dataclass(frozen=True, eq=False)
class Supply:
    """What members supply to each other."""

    parts_eur: dict[IncentivePart, Floats]  # by party and year; together the part "incentive"
    received_kwh: Floats  # the shared part of each meter's imports, in the first year
    delivered_kwh: Floats  # and of its exports


@dataclass(frozen=True, eq=False)
class Settlement:
    """Money is by party, then by year from 0 to H. Energy is by meter, in the first year."""

    valuation: Valuation
    plan: Plan
    parts_eur: Parts  # undiscounted; a part that nobody has reads as zeros
    supply: Supply | None  # where the scheme pays members directly
    cash_flow_by_year_eur: Floats
    npv_by_year_eur: Floats
    discount: Floats
    grant_eur: Floats
    incentive_eur: Floats  # in the first year, as are the bills
    distribution_factor: Floats  # of the first year's pools, after any surplus has moved
    earnings: Earnings  # the community's first year
    facilitator_eur: float
    social_eur: float  # the first year's surplus, where no member may receive it
    shares: Shares

    @property
    def npv_eur(self) -> float:
        return float(self.npv_by_year_eur[:, -1].sum())

    @property
    def sharing_eur(self) -> float:
        """What sharing brings the members and the facilitator together, in the first year."""
        return float(self.incentive_eur.sum() + self.facilitator_eur)

    @cached_property
    def investment_eur(self) -> Floats:
        """After grants, and before any loan."""
        return 0.0 - self.parts_eur["investment"][:, 0]

    @cached_property
    def outlay_eur(self) -> Floats:
        """What budgets count."""
        return self.investment_eur - self.parts_eur["loan"][:, 0]

    @property
    def bill_before_eur(self) -> Floats:
        """Today's, with any existing plant."""
        return self.valuation.bills_today_eur

    @cached_property
    def bill_after_eur(self) -> Floats:
        """Net of sales and of the party's incentive."""
        first = self.valuation.years.first
        return self.bill_before_eur - sum(self.parts_eur[part][:, first] for part in _ON_THE_BILL)

    @cached_property
    def energy_kwh(self) -> dict[str, Floats]:
        weight = self.valuation.community.timeline.weight
        by_meter = [
            [weight @ getattr(flows, f"{name}_kwh") for name in _ENERGIES]
            for _, flows in _flows(self.valuation, self.plan, 0)
        ]
        return dict(zip(_ENERGIES, np.transpose(by_meter), strict=True))

    def npv_of(self, part: Part) -> Floats:
        """The discounted sum of one part, by party and year."""
        return np.cumsum(self.parts_eur[part] * self.discount, axis=1)


def settle(valuation: Valuation, plan: Plan) -> Settlement:
    community, years = valuation.community, valuation.years
    parts: Parts = defaultdict(partial(np.zeros, (len(community.parties), years.horizon + 1)))
    ages = [_add_trades(parts, valuation, plan, age) for age in range(len(years.mix))]
    grants_eur = _add_payments(parts, valuation, plan)
    shares = allocate(valuation, plan, ages[0])

    earned_eur = np.sum([age.pools_eur for age in ages], axis=0)
    pool_eur = (1.0 - community.terms.facilitator_share) * earned_eur
    surplus_eur = np.zeros_like(pool_eur)
    for mix, age in zip(years.mix, ages, strict=True):
        if age.surplus_eur is not None:
            surplus_eur[years.first :] += mix[years.first :] * age.surplus_eur
    # Years past the worn age are extrapolated, which could take the surplus past its rule's reach.
    most_eur = np.minimum(pool_eur, ages[0].highest_surplus_share * earned_eur)
    surplus_eur = np.clip(surplus_eur, 0.0, np.maximum(most_eur, 0.0))
    parts["incentive"] += np.outer(shares.factor, pool_eur - surplus_eur)
    factor, social_eur = shares.factor, 0.0
    if surplus_eur.any():
        parts["incentive"] += np.outer(surplus_shares(community, factor), surplus_eur)
    if surplus_eur[years.first] > 0:
        factor = parts["incentive"][:, years.first] / pool_eur[years.first]
        social_eur = round(float((1.0 - factor.sum()) * pool_eur[years.first]), 9) + 0.0

    supply, bearers = None, factor
    if valuation.sharing.pays_directly:
        supply = _supply(valuation, plan, ages, parts["incentive"])
        parts["incentive"] = np.sum(list(supply.parts_eur.values()), axis=0)
        bearers = community.yearly_demand_kwh
    if valuation.common_costs_eur.any():
        parts["community_costs"] -= np.outer(normalised(bearers), valuation.common_costs_eur)

    cash_eur = np.sum(list(parts.values()), axis=0)
    return Settlement(
        valuation=valuation,
        plan=plan,
        parts_eur=parts,
        supply=supply,
        cash_flow_by_year_eur=cash_eur,
        npv_by_year_eur=np.cumsum(cash_eur * years.discount, axis=1),
        discount=years.discount,
        grant_eur=grants_eur,
        incentive_eur=parts["incentive"][:, years.first],
        distribution_factor=factor,
        earnings=ages[0],
        facilitator_eur=float(community.terms.facilitator_share * earned_eur[years.first]),
        social_eur=social_eur,
        shares=shares,
    )


def _flows(valuation: Valuation, plan: Plan, age: int) -> Iterator[tuple[int, MeterFlows]]:
    """One meter at a time, so that thousands are never in memory together."""
    for index in range(len(plan.units)):
        pv_output = valuation.years.pv_outputs[age]
        yield index, meter_flows(valuation.community, plan, index, age, pv_output)


def _add_trades(parts: Parts, valuation: Valuation, plan: Plan, age: int) -> Earnings:
    """Prices each meter's flows at one age, and returns what they earn by being shared."""
    community, sharing = valuation.community, valuation.sharing
    totals_kwh = sharing.new_totals()
    for index, flows in _flows(valuation, plan, age):
        units = plan.units[index]
        sharing.add(totals_kwh, index, units, flows, valuation.years.pv_outputs[age])
        if community.meters[index].existing is None and not np.count_nonzero(units):
            continue
        for trade, eur in zip(
            valuation.trades[index], valuation.added_eur(index, flows), strict=True
        ):
            parts[trade.part][trade.party] += eur * trade.years[age]
    return sharing.earnings(totals_kwh, age)


def _add_payments(parts: Parts, valuation: Valuation, plan: Plan) -> Floats:
    """Prices each meter's assets, and returns each party's part of the grants."""
    community, grants_eur = valuation.community, np.zeros(len(plan.units))
    counted_eur: dict[tuple[int, Part], float] = defaultdict(float)
    for index in np.flatnonzero(plan.units.any(axis=1)).tolist():
        meter = community.meters[index]
        counts = meter.counts(plan.units[index]).tolist()
        for offer, count in zip(meter.offers, counts, strict=True):
            if count and not (count <= offer.most and offer.is_offered[count]):
                raise ValueError(f"{offer.kind} at {meter.id}: {count} is not on offer")
        for payment in valuation.payments[index]:
            key = payment.party, payment.part
            eur = min(payment.eur[counts[payment.offer]], payment.cap_eur - counted_eur[key])
            counted_eur[key] += eur
            parts[payment.part][payment.party] += eur * payment.years
        if meter.grant_share:
            eur = sum(grant_eur(meter, o)[n] for o, n in zip(meter.offers, counts, strict=True))
            for owner, fraction in community.owners(index):
                grants_eur[owner] += fraction * eur
    return grants_eur


def _supply(valuation: Valuation, plan: Plan, ages: list[Earnings], pool_eur: Floats) -> Supply:
    """Prices the shared part of each meter's flows. `pool_eur` is what the pools pay each party."""
    community, sharing = valuation.community, valuation.sharing
    parts: dict[IncentivePart, Floats] = {"pool": pool_eur}
    parts = defaultdict(partial(np.zeros_like, pool_eur), parts)
    shared_kwh = np.zeros((2, len(community.meters)))
    for age, earnings in enumerate(ages):
        shared = [community.timeline.weight * earnings.shared_part(side) for side in (False, True)]
        for index, flows in _flows(valuation, plan, age):
            if age == 0:
                shared_kwh[:, index] = shared[0] @ flows.import_kwh, shared[1] @ flows.export_kwh
            for gain in sharing.gains(community.meters[index]):
                eur_per_kwh = gain.eur_per_kwh * shared[gain.is_export]
                paid = (
                    sharing.pay_for_exports(index, flows.export_kwh, eur_per_kwh)
                    if gain.is_export
                    else [(index, float(eur_per_kwh @ flows.import_kwh))]
                )
                factors = valuation.years.factors(gain.growth)[age]
                for party, eur in paid:
                    parts[gain.part][party] += eur * factors
    return Supply(parts, *shared_kwh)
