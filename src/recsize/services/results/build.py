"""The result, from a priced plan."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from recsize import __version__
from recsize.services.arrays import Floats, Ints
from recsize.services.errors import Notice
from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.finance.ledger import grant_eur
from recsize.services.finance.returns import TOLERANCE_EUR, irr, payback_year
from recsize.services.finance.settlement import Settlement, Supply
from recsize.services.finance.valuation import Valuation
from recsize.services.intake.prepare import Prepared
from recsize.services.model.community import Meter
from recsize.services.model.parts import IncentivePart, Part
from recsize.services.model.plan import Method, Sizing, relative_gap
from recsize.services.results.energy import ENERGY_FIELDS, Energy
from recsize.services.schema.result import (
    AllocationResult,
    AssetResult,
    CommunityResult,
    MemberResult,
    Result,
    RiskOutcome,
    SharedSupplyResult,
    SolverResult,
    StudyWarning,
)
from recsize.services.series import STEP_NAMES

_ROUNDING_EUR = 1e-8
_SUMMED = ("investment_eur", "outlay_eur", "grant_eur", "bill_before_eur", "bill_after_eur")

_Of = Callable[[Floats], Any]  # sums the rows of some members


@dataclass(frozen=True, eq=False)
class PricedPlan:
    """All that a study has worked out about its plan."""

    valuation: Valuation  # as it was sized
    sizing: Sizing
    settlement: Settlement
    standalone_npv_eur: Floats | None
    full_year_npv_eur: float
    risks: list[list[RiskOutcome]] | None  # for each party, and last for the community
    cautious: Settlement | None = None  # at the low prices, where the plan was sized for those

    @property
    def as_sized(self) -> Settlement:
        """What the bound, the limits and the standalone NPVs concern."""
        return self.cautious or self.settlement

    @property
    def gap(self) -> float:
        return relative_gap(self.as_sized.npv_eur, self.sizing.upper_bound_eur)


def build_result(
    method: Method,
    prepared: Prepared,
    priced: PricedPlan,
    energy: Energy,
    warnings: list[Notice],
    stage_seconds: dict[str, float],
) -> Result:
    settlement, shares = priced.settlement, priced.settlement.shares
    community, units = priced.valuation.community, priced.sizing.plan.units
    weight = community.timeline.weight
    return Result(
        version=__version__,
        year=prepared.year,
        members=[
            MemberResult(
                **_outcome(priced, slice(index, index + 1)),
                id=party.id,
                assets=list(_assets(community.meters[index], units[index], weight)),
                distribution_factor=settlement.distribution_factor[index],
                incentive_eur=settlement.incentive_eur[index],
                measured_fraction=prepared.measured_fraction[index],
                monthly=energy.members_monthly[index],
                risk=priced.risks[index] if priced.risks else None,
            )
            for index, party in enumerate(community.parties)
        ],
        community=_community(priced, energy),
        allocation=AllocationResult(
            kind=community.allocation.kind,
            method=shares.method,
            sampling_error=None if shares.standard_error is None else shares.standard_error.max(),
        ),
        solver=SolverResult(
            method=method,
            status=priced.sizing.status,
            upper_bound_eur=priced.sizing.upper_bound_eur,
            bound_covers=_bound_covers(priced),
            gap=priced.gap,
            seconds=stage_seconds["sizing"],
            stage_seconds=stage_seconds,
        ),
        preset=prepared.preset,
        warnings=[StudyWarning.of(notice) for notice in warnings],
    )


def _community(priced: PricedPlan, energy: Energy) -> CommunityResult:
    settlement, earnings = priced.settlement, priced.settlement.earnings
    incentive_eur = sum(earnings.first_year_eur.values())
    if settlement.supply:
        incentive_eur = settlement.sharing_eur
    return CommunityResult(
        **_outcome(priced, slice(None)),
        full_year_npv_eur=priced.full_year_npv_eur,
        shared_kwh=priced.valuation.community.timeline.weight @ earnings.shared_kwh,
        incentive_eur=incentive_eur,
        facilitator_eur=settlement.facilitator_eur,
        cacer_surplus_eur=None if earnings.surplus_eur is None else earnings.surplus_eur[0],
        monthly=energy.community_monthly,
        risk=priced.risks[-1] if priced.risks else None,
    )


def _outcome(priced: PricedPlan, members: slice) -> dict[str, Any]:
    """The figures that add up over members: for one of them, or for all."""

    def of(by_member: Floats) -> Any:
        return by_member[members].sum(axis=0)

    community, settlement = priced.valuation.community, priced.settlement
    units = priced.sizing.plan.units[members]
    roofs = [
        (count, offer.unit_kw)
        for meter, own in zip(community.meters[members], units, strict=True)
        for offer, count in meter.new_plants(own)
        if offer.kind == "pv"
    ]
    batteries = int(units[:, 0].sum())
    npv_by_year_eur = of(settlement.npv_by_year_eur)
    npv_by_year_eur[-1] = of(settlement.npv_by_year_eur[:, -1])  # to the last digit
    cash_eur = of(settlement.cash_flow_by_year_eur)
    alone_eur, low = priced.standalone_npv_eur, priced.cautious
    return {
        "panels": sum(count for count, _ in roofs),
        "pv_kw": round(math.fsum(count * kw for count, kw in roofs), 9),
        "batteries": batteries,
        "battery_kwh": round(batteries * community.battery.capacity_kwh, 9),
        "npv_eur": npv_by_year_eur[-1],
        "npv_by_year_eur": npv_by_year_eur.tolist(),
        "cash_flow_by_year_eur": cash_eur.tolist(),
        "cash_flow_parts_eur": dict(_parts_eur(settlement, of)),
        "shared_supply": settlement.supply and _supply(settlement.supply, of),
        "payback_year": payback_year(npv_by_year_eur),
        "irr": _rate_of_return(of(settlement.investment_eur), cash_eur),
        "plain_payback_year": payback_year(cash_eur.cumsum()),
        "standalone_npv_eur": None if alone_eur is None else of(alone_eur),
        "cautious_npv_eur": of(low.npv_by_year_eur[:, -1]) if low else None,
        "sales_before_eur": of(priced.valuation.sales_today_eur),
        "curtailed_kwh": of(settlement.energy_kwh["curtailed"]),
        **{name: of(getattr(settlement, name)) for name in _SUMMED},
        **{name: of(settlement.energy_kwh[key]) for name, key in ENERGY_FIELDS.items()},
    }


def _parts_eur(settlement: Settlement, of: _Of) -> Iterator[tuple[Part, list[float]]]:
    """What members pay each other cancels in their sum, but for rounding."""
    for part in get_args(Part):
        if part in settlement.parts_eur:
            eur = of(settlement.parts_eur[part])
            if np.abs(eur).max() > _ROUNDING_EUR:
                yield part, (eur + 0.0).tolist()  # adding zero turns −0.0 into 0.0


def _supply(supply: Supply, of: _Of) -> SharedSupplyResult:
    return SharedSupplyResult(
        received_kwh=of(supply.received_kwh),
        delivered_kwh=of(supply.delivered_kwh),
        parts_eur={
            part: (of(supply.parts_eur[part]) + 0.0).tolist() for part in get_args(IncentivePart)
        },
    )


def _rate_of_return(investment_eur: float, cash_eur: Floats) -> float | None:
    """Where income comes first, a root of the NPV is a cost of borrowing and not a return."""
    first_eur = cash_eur[np.argmax(np.abs(cash_eur) > TOLERANCE_EUR)]
    return irr(cash_eur) if investment_eur > 0 and first_eur < 0 else None


def _assets(meter: Meter, units: Ints, weight: Floats) -> Iterator[AssetResult]:
    """The plants, then any batteries."""
    counts = meter.counts(units)
    for place in [*range(1, len(meter.assets)), *([0] if meter.storage.most else [])]:
        asset, count = meter.assets[place], int(units[place])
        number = meter.offer_of_asset[place]
        offer, total = meter.offers[number], counts[number]
        paid_eur = offer.price_eur[total] - grant_eur(meter, offer)[total]
        yield AssetResult(
            id=asset.id,
            kind=offer.kind,
            units=count,
            kw=round(count * offer.unit_kw, 9),
            investment_eur=paid_eur * (count / max(total, 1)),
            generation_kwh=0.0 if asset.unit_kwh is None else count * (weight @ asset.unit_kwh),
        )


def _bound_covers(priced: PricedPlan) -> str:
    valuation, parties = priced.valuation, priced.valuation.community.parties
    timeline = valuation.community.timeline
    every_step = f"every {STEP_NAMES[timeline.step_minutes]} of the study year"
    steps = "the four seasonal days only" if timeline.cycle_steps else every_step
    sentences = [f"All sizes and all battery dispatch that keep the spec's limits, on {steps}."]
    if priced.sizing.is_refuted:
        sentences.append(
            "The search's own bound was below a real plan, so it is unproven and is not given. "
            "This one is far wider: it grants every kWh the best price in reach."
        )
    if not valuation.sharing.relaxation.is_exact:
        cause = "The premium depends on the plan"
        if valuation.sharing.pays_directly:
            cause = "Members' prices differ, so what a shared kWh earns depends on the plan"
        sentences.append(
            f"{cause}: the plan is priced exactly, but the bound may allow it a higher rate, which "
            "widens the gap."
        )
    limited = any(each.max_payback_years or each.min_npv_eur is not None for each in parties)
    if limited and shares_depend_on_plan(valuation):
        sentences.append(
            "The shares depend on the plan: the plan keeps each member's limit under its exact "
            "share, but the bound may allow it a larger share, which widens the gap."
        )
    return " ".join(sentences)
