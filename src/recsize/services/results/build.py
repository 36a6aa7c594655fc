"""The result, from a priced plan."""

from typing import Any

from recsize import __version__
from recsize.services.community import CacerIncentive, Community
from recsize.services.errors import Notice
from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.finance.incentives import rates_depend_on_plan
from recsize.services.finance.returns import irr, payback_year
from recsize.services.intake.prepare import Prepared
from recsize.services.results.energy import Energy
from recsize.services.results.priced import PricedPlan
from recsize.services.schema.result import (
    AllocationResult,
    CommunityResult,
    MemberResult,
    Result,
    SolverResult,
    StudyWarning,
)
from recsize.services.schema.spec import Method

_SUMMED = (
    "investment_eur",
    "grant_eur",
    "bill_before_eur",
    "bill_after_eur",
    "demand_kwh",
    "generation_kwh",
    "self_consumed_kwh",
    "imported_kwh",
    "exported_kwh",
)


def build_result(
    method: Method,
    prepared: Prepared,
    priced: PricedPlan,
    energy: Energy,
    warnings: list[Notice],
    stage_seconds: dict[str, float],
) -> Result:
    settlement, shares = priced.settlement, priced.settlement.shares
    return Result(
        version=__version__,
        year=prepared.year.year,
        members=[
            MemberResult(
                **_outcome(priced, slice(index, index + 1)),
                id=member.id,
                distribution_factor=settlement.distribution_factor[index],
                incentive_eur=settlement.incentive_eur[index],
                measured_fraction=prepared.measured_fraction[index],
                monthly=energy.members_monthly[index],
                risk=priced.risks.members[index],
            )
            for index, member in enumerate(priced.community.members)
        ],
        community=_community(priced, energy),
        allocation=AllocationResult(
            kind=priced.community.allocation.kind,
            method=shares.method,
            sampling_error=None if shares.standard_error is None else shares.standard_error.max(),
        ),
        solver=SolverResult(
            method=method,
            status=priced.sizing.status,
            upper_bound_eur=max(priced.sizing.upper_bound_eur, settlement.npv_eur),
            bound_covers=_bound_covers(priced.community),
            gap=priced.gap,
            seconds=stage_seconds["sizing"],
            stage_seconds=stage_seconds,
        ),
        warnings=[StudyWarning(**vars(notice)) for notice in warnings],
    )


def _community(priced: PricedPlan, energy: Energy) -> CommunityResult:
    earnings = priced.settlement.earnings
    is_cacer = isinstance(priced.community.incentive, CacerIncentive)
    return CommunityResult(
        **_outcome(priced, slice(None)),
        full_year_npv_eur=priced.full_year_npv_eur,
        shared_kwh=earnings.shared_kwh,
        incentive_eur=earnings.premium_eur + earnings.refund_eur,
        facilitator_eur=priced.settlement.facilitator_eur,
        cacer_surplus_eur=earnings.surplus_eur if is_cacer else None,
        monthly=energy.community_monthly,
        risk=priced.risks.community,
    )


def _outcome(priced: PricedPlan, members: slice) -> dict[str, Any]:
    """The figures that add up over members: for one of them, or for all."""
    plan, settlement = priced.sizing.plan, priced.settlement
    panels, batteries = int(plan.panels[members].sum()), int(plan.batteries[members].sum())
    npv_by_year_eur = settlement.npv_by_year_eur[members].sum(axis=0)
    npv_by_year_eur[-1] = settlement.npv_by_year_eur[members, -1].sum()  # to the last digit
    cash_eur = settlement.cash_flow_by_year_eur[members].sum(axis=0)
    return {
        "panels": panels,
        "pv_kw": round(panels * priced.community.panel_kw, 9),
        "batteries": batteries,
        "battery_kwh": round(batteries * priced.community.battery.capacity_kwh, 9),
        "npv_eur": npv_by_year_eur[-1],
        "npv_by_year_eur": npv_by_year_eur.tolist(),
        "cash_flow_by_year_eur": cash_eur.tolist(),
        "payback_year": payback_year(npv_by_year_eur),
        "irr": irr(cash_eur),
        "standalone_npv_eur": priced.standalone_npv_eur[members].sum(),
        **{name: getattr(settlement, name)[members].sum() for name in _SUMMED},
    }


def _bound_covers(community: Community) -> str:
    whole_year = community.timeline.cycle_hours is None
    hours = "every hour of the study year" if whole_year else "the four seasonal days only"
    sentences = [f"All sizes and all battery dispatch that keep the spec's limits, on {hours}."]
    if rates_depend_on_plan(community):
        sentences.append(
            "The premium depends on the plan: the plan is priced exactly, but the bound may allow "
            "it a higher rate, which widens the gap."
        )
    limited = any(m.max_payback_years or m.min_npv_eur is not None for m in community.members)
    if limited and shares_depend_on_plan(community):
        sentences.append(
            "The shares depend on the plan: the plan keeps each member's limit under its exact "
            "share, but the bound may allow it a larger share, which widens the gap."
        )
    return " ".join(sentences)
