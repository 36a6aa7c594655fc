"""Every member's series with no gap left: on the whole year, and on a method's seasonal days."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from recsize.services.arrays import Floats, Ints, once_each
from recsize.services.intake.findings import Findings
from recsize.services.intake.resolve.inputs import Inputs, MemberInputs
from recsize.services.intake.resolve.sunlight import (
    Sunlight,
    Yields,
    generated_sunlight,
    read_sunlight,
)
from recsize.services.intake.sources import Sources
from recsize.services.model.accounting import METERED, Accounting
from recsize.services.model.community import Timeline
from recsize.services.monitor import Monitor
from recsize.services.profiles.added_loads import charging_kwh, heat_pump_kwh
from recsize.services.profiles.filling import fill_gaps
from recsize.services.profiles.loads import Load, billed_load, metered_load, scale_estimates
from recsize.services.profiles.seasonal import seasonal_days
from recsize.services.profiles.study_year import StudyYear
from recsize.services.schema.members import BillsLoad, ElectricCar
from recsize.services.schema.plants import ExistingPv
from recsize.services.schema.series import FileSeries, InlineSeries
from recsize.services.schema.spec import Spec

_OnSteps = Callable[[Floats], Floats]  # from the steps of the year to those of a timeline


@dataclass(frozen=True, eq=False)
class MemberProfiles:
    demand_kwh: Floats
    buy_eur_per_kwh: Floats
    sell_eur_per_kwh: Floats
    unit_kwh: dict[str, Floats]  # of one new panel or generator, by asset
    existing_kwh: Floats | None
    existing_peak_kw: float | None  # over the whole year


@dataclass(frozen=True, eq=False)
class Profiles:
    """Members with equal prices or roofs share one array."""

    timeline: Timeline
    accounting: Accounting
    members: list[MemberProfiles]
    scheme_eur_per_kwh: dict[str, Floats]  # by the field of `incentive`


@dataclass(frozen=True, eq=False)
class Resolved:
    year: StudyYear
    whole_year: Profiles
    days: Profiles | None
    row_of_step: Ints
    measured_fraction: list[float]
    yearly_changes: list[tuple[float, ...]]


def resolve(spec: Spec, sources: Sources, findings: Findings, monitor: Monitor) -> Resolved:
    """Raises `InvalidSpecError` for any fault in `findings`, before any model is fitted."""
    inputs = Inputs(spec, sources, findings)
    sunlight = read_sunlight(inputs)
    findings.raise_faults()
    if sunlight is None:
        sunlight = generated_sunlight(inputs, sources)
    members, loads, added = [], [], []
    for index, read in enumerate(inputs.members()):
        monitor.report("profiles", 0.4 * index / len(spec.members))
        loads.append(_load(inputs, read))
        members.append(replace(read, readings=None))  # frees what a file held
        added.append(_added_kwh(inputs, sunlight, index))
    findings.raise_faults()

    year, solver, accounting = inputs.year, spec.solver, spec.solver.accounting
    demand_kwh = fill_gaps(loads, year, monitor.within(0.4, 0.7), penalty=solver.fista_penalty)
    for index, read in enumerate(members):
        if (lent_kwh := read.lent_import_kwh) is not None:
            demand_kwh[index] = np.where(np.isnan(lent_kwh), demand_kwh[index], lent_kwh)
        load = read.member.load
        if isinstance(load, InlineSeries | FileSeries) and load.annual_kwh is not None:
            is_estimate = np.isnan(loads[index].kwh)
            demand_kwh[index] = scale_estimates(demand_kwh[index], is_estimate, load.annual_kwh)
    yields = Yields(spec, sunlight, year, METERED)
    findings.warn(yields.warnings(spec.members))

    def profiles(
        timeline: Timeline, demands: list[Floats], yields: Yields, on: _OnSteps
    ) -> Profiles:
        own = []
        for read, kwh, added_kwh in zip(members, demands, added, strict=True):
            monitor.check()
            total_kwh = kwh if added_kwh is None else kwh + on(added_kwh)
            own.append(_member(inputs, read, total_kwh, yields, on))
        prices = {name: on(price) for name, price in inputs.scheme_eur_per_kwh.items()}
        return Profiles(timeline, yields.accounting, own, prices)

    timeline = Timeline(year.epoch_s, np.ones(year.steps), step_minutes=year.step_minutes)
    whole = profiles(timeline, demand_kwh, yields, np.asarray)
    measured = [load.measured_fraction for load in loads]
    changes = [load.yearly_changes for load in loads]
    if solver.is_whole_year:
        return Resolved(year, whole, None, np.arange(year.steps), measured, changes)
    days = seasonal_days(
        demand_kwh,
        year,
        monitor.within(0.7, 1),
        accounting=accounting,
        dates=solver.days,
        penalty=solver.fista_penalty,
    )
    if accounting != yields.accounting:
        yields = Yields(spec, sunlight, year, accounting)
    on_days = profiles(days.timeline, list(days.demand_kwh), yields, once_each(days.reduce))
    return Resolved(year, whole, on_days, days.row_of_step, measured, changes)


def _load(inputs: Inputs, read: MemberInputs) -> Load:
    member = read.member
    if isinstance(member.load, BillsLoad):
        return _billed_load(inputs.year, member.id, member.load)
    if read.readings is None:
        return Load(member.id, inputs.zeros, measured_fraction=1.0)
    is_home = member.type == "household"
    return metered_load(read.readings, inputs.year, member.id, "household" if is_home else "office")


def _billed_load(year: StudyYear, member_id: str, bills: BillsLoad) -> Load:
    by_band = [[month.f1, month.f2, month.f3] for month in bills.monthly_band_kwh or []]
    totals_kwh = np.array(by_band or bills.monthly_kwh or bills.annual_kwh, dtype=float)
    return billed_load(totals_kwh, year, member_id, bills.profile)


def _added_kwh(inputs: Inputs, sunlight: Sunlight | Floats, index: int) -> Floats | None:
    member, total_kwh = inputs.spec.members[index], None
    for number, load in enumerate(member.added_loads or []):
        with inputs.findings.at(f"/members/{index}/added_loads/{number}"):
            if isinstance(load, ElectricCar):
                kwh = charging_kwh(load.annual_kwh, load.charging, inputs.year)
            else:
                assert isinstance(sunlight, Sunlight)  # the rules refuse a heat pump without
                air_c, year = sunlight.weather.temperature_c, sunlight.weather.year
                kwh = heat_pump_kwh(load.annual_heat_kwh, load.supply_c, air_c, year)
                kwh = inputs.year.spread(kwh)
            total_kwh = kwh if total_kwh is None else total_kwh + kwh
    return total_kwh


def _member(
    inputs: Inputs, read: MemberInputs, demand_kwh: Floats, yields: Yields, on: _OnSteps
) -> MemberProfiles:
    """What was measured goes before what is modelled, so that an existing plant counts once."""
    spec, member, existing_kwh = inputs.spec, read.member, read.generation_kwh
    if existing_kwh is None and isinstance(member.existing_plant, ExistingPv):
        existing_kwh = yields.plant_kwh(member, member.existing_plant)
    units = {
        each.id: (each.most_units, read.given_kwh[each.id]) for each in member.generators or []
    }
    for roof in member.all_roofs if spec.most_panels(member) else []:
        units[roof.id] = spec.roof_panels(roof), yields.panel_kwh(roof, read.given_kwh.get(roof.id))
    sell_eur_per_kwh = read.sell_eur_per_kwh
    if units or existing_kwh is not None:
        today_kwh = inputs.zeros if existing_kwh is None else existing_kwh
        most_kwh = sum((count * kwh for count, kwh in units.values()), today_kwh)
        sell_eur_per_kwh = inputs.sell_price_paid(read, most_kwh)
    return MemberProfiles(
        demand_kwh,
        on(read.buy_eur_per_kwh),
        on(sell_eur_per_kwh),
        {name: on(kwh) for name, (_, kwh) in units.items()},
        None if existing_kwh is None else on(existing_kwh),
        None if existing_kwh is None else inputs.peak_kw(existing_kwh),
    )
