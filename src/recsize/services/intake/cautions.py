"""Warnings that follow from a spec's own words: it can run, but may not mean what it says."""

from collections.abc import Iterator

from recsize.services.errors import Notice
from recsize.services.intake.incentives import incentive_of
from recsize.services.intake.money_cautions import money_cautions
from recsize.services.schema.members import BillsLoad, ElectricCar, Member
from recsize.services.schema.money import FixedAllocation
from recsize.services.schema.spec import Spec
from recsize.services.wording import quoted

_HIGH_DISCOUNT_RATE = 0.2
_AWAY_FROM_SUN_DEG = 135
_MOST_CAR_KWH = 200_000  # a million kilometres


def cautions(spec: Spec) -> Iterator[Notice]:
    yield from _dated_defaults(spec)
    yield from incentive_of(spec).cautions(spec)
    yield from _odd_terms(spec)
    for member in spec.members:
        yield from _odd_member(spec, member)
    yield from money_cautions(spec)


def _dated_defaults(spec: Spec) -> Iterator[Notice]:
    defaulted = [
        side
        for side in ("buy", "sell")
        if side not in spec.tariff.model_fields_set and spec.uses_common_price(side)
    ]
    if defaulted:
        yield Notice(
            "default_tariff",
            f"The tariff's {' and '.join(defaulted)} prices are left to their default, the "
            "paper's, which is dated. Give today's prices in tariff, or in Italy set preset to "
            '"italy-2026".',
            figures={
                f"{side}_{band}_eur_per_kwh": getattr(getattr(spec.tariff, side), band)
                for side in defaulted
                for band in ("f1", "f3")
            },
        )


def _odd_terms(spec: Spec) -> Iterator[Notice]:
    finance, battery = spec.finance, spec.battery
    limits = [finance.max_payback_years, *(member.max_payback_years for member in spec.members)]
    if not finance.require_payback and any(limits):
        yield Notice(
            "payback_limit_unused",
            "max_payback_years has no effect, since finance.require_payback is false.",
        )
    if finance.discount_rate > _HIGH_DISCOUNT_RATE:
        yield Notice(
            "discount_rate_high",
            f"The discount rate is {100 * finance.discount_rate:g} % a year. For 4 % write 0.04.",
            figures={"discount_rate": finance.discount_rate},
        )
    usable_kwh = battery.max_soc_kwh - battery.min_soc_kwh
    if usable_kwh < battery.capacity_kwh / 2:
        yield Notice(
            "battery_little_used",
            f"A battery is paid for {battery.capacity_kwh:g} kWh but uses only {usable_kwh:g}. "
            "min_soc_kwh, max_soc_kwh and the powers do not follow capacity_kwh: set them too.",
        )


def _odd_member(spec: Spec, member: Member) -> Iterator[Notice]:
    if isinstance(member.load, BillsLoad):
        yield Notice(
            "load_from_bills",
            "The hourly load is estimated from bills and a typical shape. "
            "Meter readings give a surer answer.",
            member.id,
        )
    for load in member.added_loads or []:
        if isinstance(load, ElectricCar) and load.annual_kwh > _MOST_CAR_KWH:
            yield Notice(
                "car_use_implausible",
                f"An electric car draws {load.annual_kwh:,.0f} kWh a year, where 2,000 is usual. "
                "Unless it stands for a large fleet, check that annual_kwh is not in Wh.",
                member.id,
                {"annual_kwh": load.annual_kwh},
            )
    yield from _odd_roofs(spec, member)
    if isinstance(spec.allocation, FixedAllocation) and member.id not in spec.allocation.weights:
        yield Notice(
            "weight_missing",
            "The member has no weight in allocation.weights, so it gets none of what is split.",
            member.id,
        )


def _odd_roofs(spec: Spec, member: Member) -> Iterator[Notice]:
    most, roofs = spec.most_panels(member), member.all_roofs
    has_area = any(roof.panels is None and roof.area_m2 for roof in roofs)
    if has_area and not most and member.max_pv_kw != 0:
        held_kw = spec.room_panels(member) * spec.pv.panel_kw
        cause = f"The roof is smaller than one panel, {spec.pv.panel_area_m2:g} m²"
        if held_kw or member.max_pv_kw:
            room = "The roof holds" if member.max_pv_kw is None else "The roof and max_pv_kw allow"
            field = "price_list" if spec.pv.overridden(member.pv).price_list else "min_kw"
            cause = f"{room} {held_kw:g} kW, less than the smallest plant ({field})"
        yield Notice("roof_too_small", f"{cause}, so it gets no panels.", member.id)
    sunny_deg = 0 if (spec.site.latitude or 0) < 0 else 180
    for roof in roofs:
        if roof.kwh_per_kwp and roof.changed("tilt_deg", "azimuth_deg"):
            detail = f"{quoted(roof.id)} has its own kwh_per_kwp, so its angles have no effect."
            yield Notice("roof_ignored", detail, member.id)
        turned_deg = abs((roof.azimuth_deg - sunny_deg + 180) % 360 - 180)
        roof_counts = most and roof.tilt_deg and spec.weather.kind not in ("plane", "yield")
        if roof_counts and not roof.kwh_per_kwp and turned_deg >= _AWAY_FROM_SUN_DEG:
            yield Notice(
                "roof_faces_away",
                f"With azimuth_deg {roof.azimuth_deg:g} the panels face away from the midday sun, "
                "and yield less. 0 is north and 180, the default, is south.",
                member.id,
            )
