"""Faults that lie between fields, each of which is valid alone."""

from recsize.services.intake.findings import Findings, pointer_to
from recsize.services.intake.incentives import incentive_of
from recsize.services.intake.site import check_site
from recsize.services.schema.assets import Pv
from recsize.services.schema.hints import did_you_mean, quoted
from recsize.services.schema.limits import MAX_MILP_MEMBERS, MAX_PANELS
from recsize.services.schema.members import BillsLoad, Member
from recsize.services.schema.money import FixedAllocation
from recsize.services.schema.spec import Spec

_BILL_TOTALS = ("annual_kwh", "monthly_kwh", "monthly_band_kwh")
_HINTED_WEIGHTS = 10  # a hint compares with every id, which is slow in a large community


def check_rules(spec: Spec, findings: Findings) -> None:
    check_site(spec, findings)
    _check_ids(spec, findings)
    for index, member in enumerate(spec.members):
        _check_member(spec, member, f"/members/{index}", findings)
    _check_mounting(spec.pv, findings)
    _check_battery(spec, findings)
    for fault in incentive_of(spec).faults():
        findings.fault(fault.pointer, fault.detail)
    _check_payback(spec, spec.finance.max_payback_years, "/finance", findings)
    _check_weights(spec, findings)
    _check_method(spec, findings)


def check_days(spec: Spec, year: int, findings: Findings) -> None:
    """The one rule that waits for the study year, which the readings may decide."""
    days, method = spec.solver.days or [], spec.solver.method
    if days and spec.solver.is_whole_year:
        detail = f'{method} uses every day: remove days, or set method to "seasonal_days".'
        findings.fault("/solver/days", detail, rests_on=["/solver/method"])
    for index, day in enumerate(days):
        pointer = f"/solver/days/{index}"
        if day.year != year:
            detail = f"{day} is not in the study year, {year}: change the date, or set year."
            findings.fault(pointer, detail, rests_on=["/year"])
        elif day in days[:index]:
            findings.fault(pointer, f"{day} is named twice: give four different dates.")


def _check_method(spec: Spec, findings: Findings) -> None:
    if spec.solver.method == "milp" and len(spec.members) > MAX_MILP_MEMBERS:
        findings.fault(
            "/solver/method",
            f"milp takes at most {MAX_MILP_MEMBERS} members, and the spec has "
            f'{len(spec.members):,}: set method to "full_year", which solves the same model.',
        )


def _check_ids(spec: Spec, findings: Findings) -> None:
    first: dict[str, int] = {}
    for index, member in enumerate(spec.members):
        pointer = f"/members/{index}/id"
        if findings.is_sound(pointer) and first.setdefault(member.id, index) != index:
            findings.fault(
                pointer,
                f"Duplicate id: {quoted(member.id)} is also the id of /members/{first[member.id]}. "
                "Give each member a unique id.",
            )


def _check_member(spec: Spec, member: Member, at: str, findings: Findings) -> None:
    if isinstance(member.load, BillsLoad):
        given = [name for name in _BILL_TOTALS if getattr(member.load, name) is not None]
        if len(given) != 1:
            findings.fault(
                f"{at}/load",
                f"Give exactly one of {', '.join(_BILL_TOTALS)}, not {len(given)}.",
                rests_on=[f"{at}/load/{name}" for name in _BILL_TOTALS],
            )
    if member.panels is None and spec.roof_panels(member) > MAX_PANELS:
        findings.fault(
            f"{at}/roof_area_m2",
            f"The roof holds {spec.roof_panels(member):,} panels and the limit is {MAX_PANELS:,} "
            f"a member: give at most {MAX_PANELS * spec.pv.panel_area_m2:,.12g} m².",
            rests_on=[f"{at}/panels", "/pv/panel_area_m2"],
        )
    if member.grant_share and member.tax_deduction_share:
        findings.fault(
            f"{at}/tax_deduction_share",
            "The tax deduction cannot be combined with a capital grant: "
            "set tax_deduction_share or grant_share to 0.",
        )
    _check_payback(spec, member.max_payback_years, at, findings)


def _check_payback(spec: Spec, years: int | None, at: str, findings: Findings) -> None:
    horizon = spec.finance.horizon_years
    if years is not None and years > horizon:
        findings.fault(
            f"{at}/max_payback_years",
            f"The payback limit is past the horizon: give at most {horizon}, "
            "or raise finance.horizon_years.",
            rests_on=["/finance/horizon_years"],
        )


def _check_mounting(pv: Pv, findings: Findings) -> None:
    if pv.noct_c not in (Pv().noct_c, pv.mounted_noct_c):
        findings.fault(
            "/pv/noct_c",
            f"mounting {quoted(pv.mounting)} stands for a noct_c of {pv.mounted_noct_c:g}, "
            f"not {pv.noct_c:g}: remove one of the two.",
        )


def _check_battery(spec: Spec, findings: Findings) -> None:
    battery = spec.battery
    if battery.max_soc_kwh > battery.capacity_kwh:
        findings.fault(
            "/battery/max_soc_kwh",
            f"max_soc_kwh is {battery.max_soc_kwh:g}, more than the battery holds: "
            f"give at most capacity_kwh, {battery.capacity_kwh:g}.",
            rests_on=["/battery/max_soc_kwh", "/battery/capacity_kwh"],
        )
    if battery.min_soc_kwh >= battery.max_soc_kwh:
        findings.fault(
            "/battery/min_soc_kwh",
            f"min_soc_kwh is {battery.min_soc_kwh:g}, which leaves nothing to use: "
            f"give less than max_soc_kwh, {battery.max_soc_kwh:g}.",
            rests_on=["/battery/min_soc_kwh", "/battery/max_soc_kwh"],
        )


def _check_weights(spec: Spec, findings: Findings) -> None:
    if not isinstance(spec.allocation, FixedAllocation):
        return
    weights = spec.allocation.weights
    if not any(weights.values()):
        findings.fault("/allocation/weights", "All weights are 0: give at least one above 0.")
    if not all(findings.is_sound(f"/members/{index}/id") for index in range(len(spec.members))):
        return
    ids = {member.id for member in spec.members}
    for count, name in enumerate(name for name in weights if name not in ids):
        hint = did_you_mean(name, ids) if count < _HINTED_WEIGHTS else ""
        findings.fault(
            pointer_to("allocation", "weights", name),
            f"No member has the id {quoted(name)}: remove its weight, or add the member.{hint}",
        )
