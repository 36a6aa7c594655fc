"""Faults that lie between fields, each of which is valid alone."""

from collections.abc import Iterator

from recsize.services.intake.findings import Findings, pointer_to
from recsize.services.intake.incentives import incentive_of
from recsize.services.intake.member_rules import (
    check_member,
    check_quote,
    check_rising,
    check_sales,
    check_within_horizon,
)
from recsize.services.intake.site import check_site, is_in_italy
from recsize.services.schema.assets import Pv
from recsize.services.schema.limits import (
    MAX_MEMBERS,
    MAX_MILP_MEMBERS,
    MAX_QUARTER_HOUR_MEMBERS,
    MAX_QUARTER_HOUR_MILP_MEMBERS,
    MAX_STAKES,
)
from recsize.services.schema.money import CommunityCosts, FixedAllocation
from recsize.services.schema.spec import Spec
from recsize.services.series import STEP_NAMES
from recsize.services.wording import did_you_mean, quoted

_HINTED_IDS = 10  # a hint compares with every id, which is slow in a large community

# What the paper's model has no place for.
_UNPUBLISHED_OF_PV = ("price_list", "inverter_eur_per_kw")
_UNPUBLISHED_OF_MEMBER = (
    "ownership",
    "loan",
    "sales_tax_rate",
    "tax_deduction_cap_eur",
    "tax_deduction_max_kw",
    "roofs",
    "generators",
    "export_limit_kw",
)


def check_rules(spec: Spec, findings: Findings) -> None:
    _check_size(spec, findings)
    check_site(spec, findings)
    _check_preset(spec, findings)
    _check_ids(spec, findings)
    for index, member in enumerate(spec.members):
        check_member(spec, member, f"/members/{index}", findings)
    _check_mounting(spec.pv, findings)
    check_quote(spec.pv, spec.pv, "/pv", findings)
    _check_battery(spec, findings)
    check_sales(spec, spec.tariff.sell, "/tariff/sell", findings)
    incentive_of(spec).check(spec, findings)
    limit = spec.finance.max_payback_years
    check_within_horizon(spec, limit, "The payback limit", "/finance/max_payback_years", findings)
    check_rising(spec.finance.grant_ceilings or [], "/finance/grant_ceilings", findings)
    _check_weights(spec, findings)
    _check_references(spec, findings)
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


def _check_size(spec: Spec, findings: Findings) -> None:
    """Raises at once, so that no series of so large a spec is read."""
    if spec.step_minutes == 15 and len(spec.members) > MAX_QUARTER_HOUR_MEMBERS:
        findings.fault(
            "/members",
            f"The limit is {MAX_QUARTER_HOUR_MEMBERS:,} members in quarter hours, and the spec has "
            f"{len(spec.members):,}: set step_minutes to 60, which takes {MAX_MEMBERS:,}.",
            rests_on=[],
        )
        raise findings.refusal()


def _check_method(spec: Spec, findings: Findings) -> None:
    most = MAX_MILP_MEMBERS if spec.step_minutes == 60 else MAX_QUARTER_HOUR_MILP_MEMBERS
    if spec.solver.method == "milp" and len(spec.members) > most:
        findings.fault(
            "/solver/method",
            f"milp takes at most {most} members by the {STEP_NAMES[spec.step_minutes]}, and the "
            f'spec has {len(spec.members):,}: set method to "full_year", which solves the same '
            "model.",
        )
    if spec.solver.method == "published" and not spec.preset:
        for pointer in _unpublished(spec):
            findings.fault(
                pointer,
                "published is the paper's model, which has no place for this field: remove it, "
                'or set solver.method to "full_year" or "seasonal_days".',
            )


def _unpublished(spec: Spec) -> Iterator[str]:
    parts = [
        ("", spec.changed("step_minutes")),
        ("/pv", spec.pv.changed(*_UNPUBLISHED_OF_PV)),
        ("/community_costs", spec.community_costs.changed(*CommunityCosts.model_fields)),
        ("/finance", spec.finance.changed("grant_ceilings")),
    ]
    for index, member in enumerate(spec.members):
        parts.append((f"/members/{index}", member.changed(*_UNPUBLISHED_OF_MEMBER)))
        if member.pv:
            parts.append((f"/members/{index}/pv", member.pv.changed(*_UNPUBLISHED_OF_PV)))
    return (f"{at}/{name}" for at, names in parts for name in names)


def _check_preset(spec: Spec, findings: Findings) -> None:
    if not spec.preset:
        if spec.from_preset:
            detail = "The service fills this in for a preset: remove it, or name the preset."
            findings.fault("/from_preset", detail, rests_on=["/preset"])
        return
    if spec.solver.method == "published":
        findings.fault(
            "/preset",
            "published is the paper's model, which has no place for a preset's taxes and prices: "
            'remove preset, or set solver.method to "full_year" or "seasonal_days".',
        )
    if not is_in_italy(spec.site):
        findings.fault(
            "/preset",
            f"{spec.preset} holds Italy's prices and rules, and the site is outside Italy: "
            "remove preset and give the local ones, or correct the site.",
        )
    elif not spec.site.region and "incentive" not in spec.model_fields_set:
        detail = (
            f'{spec.preset} needs the region, which sets the premium: give one such as "Puglia".'
        )
        findings.fault("/site/region", detail, rests_on=["/site/region", "/incentive"])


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
    if isinstance(spec.allocation, FixedAllocation) and not any(spec.allocation.weights.values()):
        findings.fault("/allocation/weights", "All weights are 0: give at least one above 0.")


def _check_references(spec: Spec, findings: Findings) -> None:
    """Weights and owners name members."""
    named: list[tuple[tuple[str | int, ...], str]] = [
        (("members", index, "ownership", "owners", name), "the owner")
        for index, member in enumerate(spec.members)
        if member.ownership
        for name in member.ownership.owners
    ]
    if len(named) > MAX_STAKES:
        findings.fault(
            "/members",
            f"The plants have {len(named):,} owners in all and the limit is {MAX_STAKES:,}: let "
            "one member, such as a cooperative, stand for many.",
            rests_on=[],
        )
    if isinstance(spec.allocation, FixedAllocation):
        named += [
            (("allocation", "weights", name), "its weight") for name in spec.allocation.weights
        ]
    if not all(findings.is_sound(f"/members/{index}/id") for index in range(len(spec.members))):
        return
    ids = {member.id for member in spec.members}
    unknown = (each for each in named if each[0][-1] not in ids)
    for count, (path, what) in enumerate(unknown):
        hint = did_you_mean(str(path[-1]), ids) if count < _HINTED_IDS else ""
        findings.fault(
            pointer_to(*path),
            f"No member has the id {quoted(path[-1])}: remove {what}, or add the member.{hint}",
        )
