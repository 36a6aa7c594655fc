"""The model, from a checked spec and its resolved series."""

from collections.abc import Callable
from dataclasses import fields
from functools import cache

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.intake.incentives import incentive_of
from recsize.services.intake.resolve.profiles import MemberProfiles, Profiles
from recsize.services.model.assets import Asset, Battery, ExistingPlant, Offer
from recsize.services.model.community import Allocation, Community, Meter, Party, Terms
from recsize.services.schema.members import ExistingGeneration, Member
from recsize.services.schema.money import FixedAllocation, SplitAllocation
from recsize.services.schema.spec import Spec

_Linear = Callable[[int, float, float], Floats]


def build_community(spec: Spec, profiles: Profiles) -> Community:
    finance, linear = spec.finance, cache(_linear_eur)  # members with equal terms share one array
    return Community(
        timeline=profiles.timeline,
        meters=tuple(
            _meter(spec, member, own, linear)
            for member, own in zip(spec.members, profiles.members, strict=True)
        ),
        parties=tuple(_party(spec, member) for member in spec.members),
        battery=Battery(
            **{each.name: getattr(spec.battery, each.name) for each in fields(Battery)}
        ),
        scheme=incentive_of(spec).scheme(profiles.scheme_eur_per_kwh),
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
        accounting=profiles.accounting,
    )


def _party(spec: Spec, member: Member) -> Party:
    finance = spec.finance
    payback_years = member.max_payback_years or finance.max_payback_years or finance.horizon_years
    return Party(
        id=member.id,
        type=member.type,
        tax_deduction_share=member.tax_deduction_share,
        budget_eur=member.budget_eur,
        max_payback_years=payback_years if finance.require_payback else None,
    )


def _meter(spec: Spec, member: Member, own: MemberProfiles, linear: _Linear) -> Meter:
    plants = () if own.panel_kwh is None else (_panels(spec, member, own.panel_kwh, linear),)
    existing = _existing_plant(member, own)
    return Meter(
        id=member.id,
        demand_kwh=own.demand_kwh,
        buy_eur_per_kwh=own.buy_eur_per_kwh,
        sell_eur_per_kwh=own.sell_eur_per_kwh,
        storage=_batteries(spec, member, linear, may_generate=bool(plants or existing)),
        plants=plants,
        existing=existing,
        grant_share=member.grant_share,
    )


def _panels(spec: Spec, member: Member, panel_kwh: Floats, linear: _Linear) -> Offer:
    pv, most = spec.pv.overridden(member.pv), spec.most_panels(member)
    upkeep_eur_per_kw = pv.opex_eur_per_kw_year + pv.contract_eur_per_kw_year
    return Offer(
        kind="pv",
        assets=(Asset("pv", member.panels or 0, most, panel_kwh),),
        fewest=member.panels or pv.fewest_panels,
        most=most,
        unit_kw=pv.panel_kw,
        price_eur=linear(most, pv.fixed_cost_eur, pv.panel_kw * pv.cost_eur_per_kw),
        upkeep_eur=linear(most, 0.0, pv.panel_kw * upkeep_eur_per_kw),
        life_years=pv.life_years,
        is_pv=True,
    )


def _batteries(spec: Spec, member: Member, linear: _Linear, *, may_generate: bool) -> Offer:
    """A battery charges only from its meter's plant, so without one none is on offer."""
    battery, most = spec.battery.overridden(member.battery), member.batteries
    if most is None:
        most = member.max_batteries if may_generate else 0
    kwh = battery.capacity_kwh
    upkeep_eur_per_kwh = battery.opex_eur_per_kwh_year + battery.contract_eur_per_kwh_year
    return Offer(
        kind="battery",
        assets=(Asset("battery", member.batteries or 0, most),),
        fewest=member.batteries or 1,
        most=most,
        unit_kw=battery.discharge_kw,
        price_eur=linear(most, battery.fixed_cost_eur, kwh * battery.cost_eur_per_kwh),
        upkeep_eur=linear(most, 0.0, kwh * upkeep_eur_per_kwh),
        life_years=battery.life_years,
    )


def _linear_eur(most: int, fixed_eur: float, unit_eur: float) -> Floats:
    counts = np.arange(most + 1.0)
    return fixed_eur * (counts > 0) + unit_eur * counts


def _existing_plant(member: Member, own: MemberProfiles) -> ExistingPlant | None:
    if own.existing_kwh is None:
        return None
    plant = member.existing_plant
    return ExistingPlant(
        generation_kwh=own.existing_kwh,
        kw=(plant and plant.kw) or own.existing_peak_kw,
        is_pv=not isinstance(plant, ExistingGeneration) or plant.technology == "pv",
        earns_premium=plant is not None and plant.earns_premium,
    )


def _allocation(spec: Spec) -> Allocation:
    rule = spec.allocation
    if isinstance(rule, SplitAllocation):
        return Allocation(rule.kind, producers_share=rule.producers_share)
    if isinstance(rule, FixedAllocation):
        weights = tuple(rule.weights.get(member.id, 0.0) for member in spec.members)
        return Allocation(rule.kind, weights=weights)
    return Allocation(rule.kind)
