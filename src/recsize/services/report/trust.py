"""How far to trust a report: what was measured, what was proven, and the warnings."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass

from recsize.services.report.subject import Subject
from recsize.services.schema.result import StudyWarning

_MOST_NAMES = 8
_MOST_DETAILS = 3


@dataclass(frozen=True)
class Caution:
    """All the warnings of one kind. `details` are the result's own words, in English."""

    text: str
    member_ids: list[str]
    more_members: int
    details: list[str]


def measured_share(subject: Subject) -> float | None:
    """The share of demand that rests on meter readings; None where there is no demand."""
    demand_kwh = sum(member.demand_kwh for member in subject.members)
    measured_kwh = sum(member.measured_fraction * member.demand_kwh for member in subject.members)
    return measured_kwh / demand_kwh if demand_kwh > 0 else None


def describe_search(subject: Subject) -> list[str]:
    result, language = subject.result, subject.language
    solver, say = result.solver, language.say
    gap = language.percent(math.ceil(round(solver.gap * 1e4, 6)) / 1e4, 2)  # never rounded down
    sentences = [say(f"status.{solver.status}", gap=gap)]
    if not subject.is_member:
        sentences.append(say("trust.bound", bound=language.money(solver.upper_bound_eur)))
    if not subject.spec.solver.is_whole_year:
        full_year_npv = language.money(result.community.full_year_npv_eur)
        sentences.append(subject.say("trust.four_days", npv=full_year_npv))
    return sentences


def list_cautions(subject: Subject) -> list[Caution]:
    by_code: dict[str, list[StudyWarning]] = defaultdict(list)
    for warning in subject.result.warnings:
        if not subject.is_member or warning.member_id in (None, subject.members[0].id):
            by_code[warning.code].append(warning)
    return [_caution(subject, code, warnings) for code, warnings in by_code.items()]


def _caution(subject: Subject, code: str, warnings: list[StudyWarning]) -> Caution:
    text = subject.language.warning(code)
    if subject.is_member:
        details = [each.detail for each in warnings if _is_private(subject, each)]
        return Caution(text, [], 0, details[:_MOST_DETAILS])
    ids = list(dict.fromkeys(each.member_id for each in warnings if each.member_id is not None))
    details = list(dict.fromkeys(each.detail for each in warnings))
    return Caution(text, ids[:_MOST_NAMES], len(ids[_MOST_NAMES:]), details[:_MOST_DETAILS])


def _is_private(subject: Subject, warning: StudyWarning) -> bool:
    """Whether a warning speaks of its member alone. The community's may quote anyone's figures."""
    return warning.member_id is not None and not any(
        re.search(rf"(?<!\w){re.escape(other.id)}(?!\w)", warning.detail)
        for other in subject.result.members
        if other.id != warning.member_id and other.id in warning.detail
    )
