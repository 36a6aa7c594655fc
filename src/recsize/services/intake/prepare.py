"""From a spec to the community that its method sizes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.community import CacerIncentive, Community, ExistingPlant, Member, Timeline
from recsize.services.errors import Notice
from recsize.services.intake.check import checked_inputs
from recsize.services.intake.findings import Findings
from recsize.services.intake.inputs import Inputs, MemberInputs
from recsize.services.intake.offers import battery_offer, panel_offer
from recsize.services.intake.sources import Sources
from recsize.services.intake.sunlight import read_sunlight
from recsize.services.intake.terms import community_of
from recsize.services.intake.yields import Yields, generated_sunlight
from recsize.services.monitor import Monitor
from recsize.services.profiles.filling import fill_gaps
from recsize.services.profiles.loads import Load, billed_load, metered_load
from recsize.services.profiles.seasonal import SeasonalDays, seasonal_days
from recsize.services.profiles.study_year import StudyYear
from recsize.services.schema.members import BillsLoad, ExistingGeneration, ExistingPv
from recsize.services.schema.spec import Spec

STAGE = "profiles"


@dataclass(frozen=True, eq=False)
class Prepared:
    year: StudyYear
    community: Community  # on the method's own rows, with its accounting
    whole_year: Community  # on every hour, metered
    row_of_hour: Ints  # the row of `community` that stands for each hour of the year
    measured_fraction: list[float]
    warnings: list[Notice]


def prepare(
    spec: Spec, sources: Sources, monitor: Monitor, warnings: Iterable[Notice] = ()
) -> Prepared:
    """Raises `InvalidSpecError` if the spec or its files no longer pass the checks."""
    findings = Findings()
    findings.warn(warnings)
    inputs = checked_inputs(spec, sources, findings)
    sunlight = read_sunlight(inputs)
    findings.raise_faults()
    if sunlight is None:
        sunlight = generated_sunlight(inputs, sources)
    members, loads = _read_members(inputs, monitor.within(0, 0.4))
    findings.raise_faults()

    year, penalty = inputs.year, spec.solver.fista_penalty
    demand_kwh = fill_gaps(loads, year, monitor.within(0.4, 0.7), penalty=penalty)
    for index, read in enumerate(members):
        if (lent_kwh := read.lent_import_kwh) is not None:
            demand_kwh[index] = np.where(np.isnan(lent_kwh), demand_kwh[index], lent_kwh)
    yields = Yields(spec, sunlight)
    findings.warn(yields.warnings(spec.members))
    community = whole_year = _whole_year(inputs, members, demand_kwh, yields, monitor)
    row_of_hour = np.arange(year.hours)
    if spec.solver.method != "full_year":
        published = spec.solver.method == "published"
        if published:
            yields = Yields(spec, sunlight, published=True)
            community = _whole_year(inputs, members, demand_kwh, yields, monitor)
            community = replace(community, accounting="published")
        days = seasonal_days(
            demand_kwh,
            year,
            monitor.within(0.7, 1),
            published=published,
            dates=spec.solver.days,
            penalty=penalty,
        )
        community, row_of_hour = _on_days(community, days), days.row_of_hour
    measured = [load.measured_fraction for load in loads]
    return Prepared(year, community, whole_year, row_of_hour, measured, findings.warnings)


def _read_members(inputs: Inputs, monitor: Monitor) -> tuple[list[MemberInputs], list[Load]]:
    members, loads = [], []
    for index, read in enumerate(inputs.members()):
        monitor.report(STAGE, index / len(inputs.spec.members))
        loads.append(_load(inputs, read))
        members.append(replace(read, readings=None))  # frees what a file held
    return members, loads


def _load(inputs: Inputs, read: MemberInputs) -> Load:
    member, bills = read.member, read.member.load
    if read.readings is not None:
        is_home = member.type == "household"
        return metered_load(
            read.readings, inputs.year, member.id, "household" if is_home else "office"
        )
    if not isinstance(bills, BillsLoad):
        return Load(member.id, inputs.zeros, measured_fraction=1.0)
    by_band = [[month.f1, month.f2, month.f3] for month in bills.monthly_band_kwh or []]
    totals_kwh = np.array(by_band or bills.monthly_kwh or bills.annual_kwh, dtype=float)
    return billed_load(totals_kwh, inputs.year, member.id, bills.profile)


def _whole_year(
    inputs: Inputs,
    members: list[MemberInputs],
    demand_kwh: list[Floats],
    yields: Yields,
    monitor: Monitor,
) -> Community:
    built = []
    for read, kwh in zip(members, demand_kwh, strict=True):
        monitor.check()
        built.append(_member(inputs, read, kwh, yields))
    timeline = Timeline(inputs.year.epoch_s, np.ones(inputs.year.hours))
    return community_of(inputs.spec, timeline, tuple(built), inputs.zonal_price_eur_per_kwh)


def _member(inputs: Inputs, read: MemberInputs, demand_kwh: Floats, yields: Yields) -> Member:
    spec, member, finance = inputs.spec, read.member, inputs.spec.finance
    panels, existing = panel_offer(spec, member), _existing_plant(read, yields)
    payback_years = member.max_payback_years or finance.max_payback_years or finance.horizon_years
    return Member(
        id=member.id,
        demand_kwh=demand_kwh,
        panel_kwh=yields.panel_kwh(member) if panels.most else inputs.zeros,
        buy_eur_per_kwh=read.buy_eur_per_kwh,
        sell_eur_per_kwh=read.sell_eur_per_kwh,
        panels=panels,
        batteries=battery_offer(spec, member, may_generate=bool(panels.most or existing)),
        type=member.type,
        existing=existing,
        grant_share=member.grant_share,
        tax_deduction_share=member.tax_deduction_share,
        budget_eur=member.budget_eur,
        max_payback_years=payback_years if finance.require_payback else None,
    )


def _existing_plant(read: MemberInputs, yields: Yields) -> ExistingPlant | None:
    """What was measured goes before what is modelled, so that a plant counts once."""
    plant, kwh = read.member.existing_plant, read.generation_kwh
    if kwh is None and isinstance(plant, ExistingPv):
        kwh = yields.plant_kwh(read.member, plant)
    if kwh is None:
        return None
    return ExistingPlant(
        generation_kwh=kwh,
        kw=(plant and plant.kw) or float(kwh.max()),
        is_pv=not isinstance(plant, ExistingGeneration) or plant.technology == "pv",
        earns_premium=plant is not None and plant.earns_premium,
    )


def _on_days(community: Community, days: SeasonalDays) -> Community:
    def member_on_days(member: Member, demand_kwh: Floats) -> Member:
        plant = member.existing
        return replace(
            member,
            demand_kwh=demand_kwh,
            panel_kwh=days.reduce(member.panel_kwh),
            buy_eur_per_kwh=days.reduce(member.buy_eur_per_kwh),
            sell_eur_per_kwh=days.reduce(member.sell_eur_per_kwh),
            existing=plant and replace(plant, generation_kwh=days.reduce(plant.generation_kwh)),
        )

    incentive = community.incentive
    if isinstance(incentive, CacerIncentive):
        zonal = days.reduce(incentive.zonal_price_eur_per_kwh)
        incentive = replace(incentive, zonal_price_eur_per_kwh=zonal)
    members = tuple(map(member_on_days, community.members, days.demand_kwh))
    return replace(community, timeline=days.timeline, members=members, incentive=incentive)
