"""How far to trust a report: what was measured, what was proven, and the warnings."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import get_args

from recsize.services.report.language import isolated
from recsize.services.report.subject import Subject, objective_eur
from recsize.services.schema.result import StudyWarning
from recsize.services.warnings import Severity, severity_of

_MOST_NAMES = 8
_MOST_DETAILS = 3


@dataclass(frozen=True)
class Caution:
    """All the warnings of one kind. `details` are the result's own words, in English."""

    severity: Severity
    text: str
    figures: list[str]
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
    # In euros alone, which tell a member nothing of the others' gain; and never rounded down.
    gap_eur = math.ceil(round(solver.upper_bound_eur - objective_eur(result.community), 2))
    sentences = [
        say(f"status.{solver.status}"),
        say("trust.gap", gap=language.money(gap_eur)) if gap_eur > 0 else say("trust.no_gap"),
    ]
    if result.community.cautious_npv_eur is not None:
        sentences.append(say("trust.at_low_prices"))
    if not subject.spec.solver.is_whole_year:
        full_year_npv = language.money(result.community.full_year_npv_eur)
        sentences.append(subject.say("trust.four_days", npv=full_year_npv))
    return sentences


def list_cautions(subject: Subject) -> list[Caution]:
    """The gravest first. A member reads another's grave warning too: it shares the incentive."""
    by_code: dict[str, list[StudyWarning]] = defaultdict(list)
    for warning in subject.result.warnings:
        if _concerns_reader(subject, warning) or _severity(warning) == "grave":
            by_code[warning.code].append(warning)
    cautions = [_caution(subject, code, warnings) for code, warnings in by_code.items()]
    return sorted(cautions, key=lambda caution: get_args(Severity).index(caution.severity))


def _severity(warning: StudyWarning) -> Severity:
    return warning.severity or severity_of(warning.code)


def _concerns_reader(subject: Subject, warning: StudyWarning) -> bool:
    return not subject.is_member or warning.member_id in (None, subject.members[0].id)


def _caution(subject: Subject, code: str, warnings: list[StudyWarning]) -> Caution:
    language, severity = subject.language, _severity(warnings[0])
    text, ids = language.warning(code), []
    own = [each for each in warnings if _concerns_reader(subject, each)]
    if not own:
        text += " " + language.say("trust.of_another")
    if subject.is_member:
        details = [each.detail for each in own if _is_private(subject, each)]
        # The community's sums of money would give away the other members'.
        own = [
            w for w in own if w.member_id or not any(n.endswith("_eur") for n in w.figures or ())
        ]
    else:
        ids = list(dict.fromkeys(each.member_id for each in own if each.member_id is not None))
        details = list(dict.fromkeys(each.detail for each in own))
    figures = [
        (f"{isolated(each.member_id)}: " if each.member_id and len(ids) > 1 else "") + sentence
        for each in own[:_MOST_DETAILS]
        for sentence in language.warning_figures(code, each.figures or {})
    ]
    more = len(ids[_MOST_NAMES:])
    return Caution(severity, text, figures, ids[:_MOST_NAMES], more, details[:_MOST_DETAILS])


def _is_private(subject: Subject, warning: StudyWarning) -> bool:
    """Whether a warning speaks of its member alone. The community's may quote anyone's figures."""
    return warning.member_id is not None and not any(
        re.search(rf"(?<!\w){re.escape(other.id)}(?!\w)", warning.detail)
        for other in subject.result.members
        if other.id != warning.member_id and other.id in warning.detail
    )
