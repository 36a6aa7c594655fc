"""The fixed terms of a spec, as finance and the optimisers take them."""

from recsize.services import community as model
from recsize.services.arrays import Floats
from recsize.services.finance.cacer_rules import REGIONAL_EUR_PER_MWH, CacerRules, Tier
from recsize.services.schema.money import FixedAllocation, FixedIncentive, SplitAllocation
from recsize.services.schema.spec import Spec


def community_of(
    spec: Spec,
    timeline: model.Timeline,
    members: tuple[model.Member, ...],
    zonal_price_eur_per_kwh: Floats,
) -> model.Community:
    battery, finance = spec.battery, spec.finance
    return model.Community(
        timeline=timeline,
        members=members,
        panel_kw=spec.pv.panel_kw,
        battery=model.Battery(
            capacity_kwh=battery.capacity_kwh,
            min_soc_kwh=battery.min_soc_kwh,
            max_soc_kwh=battery.max_soc_kwh,
            charge_kw=battery.charge_kw,
            discharge_kw=battery.discharge_kw,
            charge_efficiency=battery.charge_efficiency,
            discharge_efficiency=battery.discharge_efficiency,
            may_export=battery.may_export,
        ),
        incentive=_incentive(spec, zonal_price_eur_per_kwh),
        terms=model.Terms(
            horizon_years=finance.horizon_years,
            discount_rate=finance.discount_rate,
            residual_value=finance.residual_value,
            facilitator_share=finance.facilitator_share,
            buy_escalation=finance.buy_price_escalation,
            sell_escalation=finance.sell_price_escalation,
            pv_degradation=spec.pv.degradation_per_year,
            budget_eur=finance.budget_eur,
        ),
        allocation=_allocation(spec),
    )


def _incentive(
    spec: Spec, zonal_price_eur_per_kwh: Floats
) -> model.FixedIncentive | model.CacerIncentive:
    incentive = spec.incentive
    if isinstance(incentive, FixedIncentive):
        return model.FixedIncentive(
            incentive.sharing_eur_per_kwh, incentive.transmission_eur_per_kwh, incentive.years
        )
    figures = incentive.rules.model_dump()
    regional = figures["regional_eur_per_mwh"]
    figures["tiers"] = tuple(Tier(**tier) for tier in figures["tiers"])
    figures["regional_eur_per_mwh"] = (
        REGIONAL_EUR_PER_MWH if regional is None else {incentive.region: regional}
    )
    return model.CacerIncentive(
        incentive.region,
        zonal_price_eur_per_kwh,
        incentive.transmission_eur_per_kwh,
        CacerRules(**figures),
    )


def _allocation(spec: Spec) -> model.Allocation:
    rule = spec.allocation
    if isinstance(rule, SplitAllocation):
        return model.Allocation(rule.kind, producers_share=rule.producers_share)
    if isinstance(rule, FixedAllocation):
        weights = tuple(rule.weights.get(member.id, 0.0) for member in spec.members)
        return model.Allocation(rule.kind, weights=weights)
    return model.Allocation(rule.kind)
