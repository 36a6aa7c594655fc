"""Whom a report is about: the community, or one member and nobody else."""

from dataclasses import dataclass
from functools import cached_property

from recsize.services.errors import RecsizeError
from recsize.services.report.language import Language
from recsize.services.schema.members import Member
from recsize.services.schema.result import CommunityResult, MemberResult, Result
from recsize.services.schema.spec import Spec

MOST_NAMED = 12  # members that one chart can tell apart
_FEATURED = 8


@dataclass(frozen=True, eq=False)
class Subject:
    """Sections take members from here, never from `result`: that keeps a member's page its own."""

    spec: Spec
    result: Result
    language: Language
    members: list[MemberResult]
    own_spec: Member | None = None  # None on the community's page

    @property
    def is_member(self) -> bool:
        return self.own_spec is not None

    @property
    def outcome(self) -> MemberResult | CommunityResult:
        return self.members[0] if self.is_member else self.result.community

    @cached_property
    def featured(self) -> list[MemberResult]:
        """The members that charts name: all of them, or those that invest and use the most."""
        if len(self.members) <= MOST_NAMED:
            return self.members
        by_weight = sorted(self.members, key=lambda m: (-m.investment_eur, -m.demand_kwh))
        return by_weight[:_FEATURED]

    def say(self, key: str, /, **values: object) -> str:
        """A text that is worded one way for a member and another for the community."""
        reader = "member" if self.is_member else "community"
        return self.language.say(f"{key}.{reader}", count=None, **values)


def gain_from_joining_eur(member: MemberResult) -> int:
    """The difference of the two figures as they are printed; cents apart count as level."""
    if member.standalone_npv_eur is None or abs(member.npv_eur - member.standalone_npv_eur) < 0.5:
        return 0
    return round(member.npv_eur) - round(member.standalone_npv_eur)


def find_subject(spec: Spec, result: Result, language: Language, member_id: str | None) -> Subject:
    if member_id is None:
        return Subject(spec, result, language, result.members)
    for own_spec, member in zip(spec.members, result.members, strict=True):
        if member.id == member_id:
            return Subject(spec, result, language, [member], own_spec)
    raise RecsizeError("The sizing has no member with this id.", code="member_not_found")
