"""The model, from a checked spec and its resolved series."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace

from recsize.services.intake.incentives import incentive_of
from recsize.services.intake.offers import Offers
from recsize.services.intake.resolve.profiles import MemberProfiles, Profiles
from recsize.services.model.assets import Battery, ExistingPlant
from recsize.services.model.community import (
    Allocation,
    Community,
    CommunityCosts,
    Loan,
    Meter,
    Ownership,
    Party,
    Terms,
)
from recsize.services.schema.members import Member
from recsize.services.schema.money import FixedAllocation, SplitAllocation
from recsize.services.schema.plants import ExistingGeneration
from recsize.services.schema.spec import Spec


def build_community(spec: Spec, profiles: Profiles) -> Community:
    finance, offers = spec.finance, Offers(spec)
    index_of = {member.id: index for index, member in enumerate(spec.members)}
    community = Community(
        timeline=profiles.timeline,
        meters=tuple(
            _meter(spec, member, own, offers, index_of)
            for member, own in zip(spec.members, profiles.members, strict=True)
        ),
        parties=tuple(_party(spec, member) for member in spec.members),
        battery=Battery(
            **{each.name: getattr(spec.battery, each.name) for each in fields(Battery)}
        ),
        scheme=incentive_of(spec).scheme(spec, profiles.scheme_eur_per_kwh),
        terms=Terms(
            horizon_years=finance.horizon_years,
            discount_rate=finance.discount_rate,
            residual_value=finance.residual_value,
            facilitator_share=finance.facilitator_share,
            buy_escalation=finance.buy_price_escalation,
            sell_escalation=finance.sell_price_escalation,
            pv_degradation=spec.pv.degradation_per_year,
            budget_eur=finance.budget_eur,
            pv_life_years=spec.pv.life_years,
        ),
        allocation=_allocation(spec),
        costs=CommunityCosts(**dict(spec.community_costs)),
        accounting=profiles.accounting,
    )
    # A scheme that shares by the hour goes by the hour's mean price.
    return replace(community, scheme=community.scheme.with_series(community.period_mean))


def _party(spec: Spec, member: Member) -> Party:
    return Party(
        id=member.id,
        type=member.type,
        loan=Loan(**dict(member.loan)) if member.loan and member.loan.share else None,
        sales_tax_rate=member.sales_tax_rate,
        tax_deduction_share=member.tax_deduction_share,
        tax_deduction_cap_eur=_or_unlimited(member.tax_deduction_cap_eur),
        tax_deduction_max_kw=_or_unlimited(member.tax_deduction_max_kw),
        budget_eur=member.budget_eur,
        max_payback_years=spec.payback_limit_years(member),
    )


def _meter(
    spec: Spec, member: Member, own: MemberProfiles, offers: Offers, index_of: Mapping[str, int]
) -> Meter:
    plants = tuple(offers.plants(member, own.unit_kwh))
    existing = _existing_plant(spec, member, own)
    return Meter(
        id=member.id,
        demand_kwh=own.demand_kwh,
        buy_eur_per_kwh=own.buy_eur_per_kwh,
        sell_eur_per_kwh=own.sell_eur_per_kwh,
        storage=offers.batteries(member, may_generate=bool(plants or existing)),
        plants=plants,
        existing=existing,
        export_limit_kw=_or_unlimited(member.export_limit_kw),
        grant_share=member.grant_share,
        ownership=_ownership(member, index_of),
    )


def _ownership(member: Member, index_of: Mapping[str, int]) -> Ownership | None:
    terms, owners = member.ownership, member.owners
    if terms is None or list(owners) == [member.id]:
        return None
    stakes = tuple((index_of[name], fraction) for name, fraction in owners.items())
    return Ownership(stakes, terms.onsite_eur_per_kwh, terms.rent_eur_per_kw_year)


def _existing_plant(spec: Spec, member: Member, own: MemberProfiles) -> ExistingPlant | None:
    if own.existing_kwh is None:
        return None
    plant = member.existing_plant
    started_on = plant.started_on if plant else None
    return ExistingPlant(
        generation_kwh=own.existing_kwh,
        kw=(plant and plant.kw) or own.existing_peak_kw,
        is_pv=not isinstance(plant, ExistingGeneration) or plant.technology == "pv",
        earns_premium=plant is not None and plant.earns_premium,
        premium_years_used=incentive_of(spec).years_used(started_on) if started_on else 0,
        started_on=started_on,
    )


def _or_unlimited(limit: float | None) -> float:
    return math.inf if limit is None else limit


def _allocation(spec: Spec) -> Allocation:
    rule = spec.allocation
    if isinstance(rule, SplitAllocation):
        return Allocation(rule.kind, producers_share=rule.producers_share)
    if isinstance(rule, FixedAllocation):
        weights = tuple(rule.weights.get(member.id, 0.0) for member in spec.members)
        return Allocation(rule.kind, weights=weights)
    return Allocation(rule.kind)
