"""Whom a report is about: the community, or one member and the plants it has a part in."""

from dataclasses import dataclass
from functools import cached_property

from recsize.services.errors import RecsizeError
from recsize.services.report.language import Language
from recsize.services.schema.members import Member
from recsize.services.schema.result import (
    AssetResult,
    CommunityResult,
    MemberResult,
    Outcome,
    Result,
)
from recsize.services.schema.spec import Spec

MOST_NAMED = 12  # members that one chart can tell apart
_FEATURED = 8


@dataclass(frozen=True, eq=False)
class Host:
    """A member at whose meter something is built."""

    spec: Member
    result: MemberResult

    @property
    def has_other_owners(self) -> bool:
        return set(self.spec.owners) != {self.spec.id}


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

    @property
    def has_energy(self) -> bool:
        """False for a pure investor."""
        return bool(self.outcome.demand_kwh or self.outcome.generation_kwh)

    @property
    def horizon(self) -> str:
        """In words, as "25 years"."""
        return self.language.years(self.spec.finance.horizon_years)

    @cached_property
    def investors(self) -> list[MemberResult]:
        return [member for member in self.members if invests(member)]

    @cached_property
    def hosts(self) -> list[Host]:
        """For a member: itself, and those whose new assets it has a part in."""
        own = self.own_spec
        return [
            Host(spec, member)
            for spec, member in zip(self.spec.members, self.result.members, strict=True)
            if member.panels or member.batteries or new_generators(member)
            if own is None or own.id == spec.id or own.id in spec.owners
        ]

    @cached_property
    def owned(self) -> list[Host]:
        """The hosts whose new assets the reader pays for, wholly or in part."""
        own = self.own_spec
        return [host for host in self.hosts if own is None or own.id in host.spec.owners]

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


def invests(outcome: Outcome) -> bool:
    return outcome.investment_eur > 0


def new_generators(member: MemberResult) -> list[AssetResult]:
    return [asset for asset in member.assets or () if asset.kind == "generator" and asset.units]


def supplier_bills_eur(member: MemberResult) -> tuple[float, float]:
    """What the supplier gets for energy, today and with the plan.

    A result of the first release did not keep sales apart, so its figures are net of them.
    """
    if (parts_eur := member.cash_flow_parts_eur) is None:
        return member.bill_before_eur, member.bill_after_eur + member.incentive_eur
    before_eur = member.bill_before_eur + (member.sales_before_eur or 0.0)
    saved_eur = parts_eur.get("purchases_avoided", (0.0, 0.0))[1]
    return before_eur, before_eur - saved_eur - supply_eur(member).get("purchases_replaced", 0.0)


def energy_bills_eur(member: MemberResult) -> tuple[float, float]:
    """The same, with what is paid for the community's energy."""
    before_eur, after_eur = supplier_bills_eur(member)
    return before_eur, after_eur + shared_energy_cost_eur(member)


def shared_energy_cost_eur(outcome: Outcome) -> float:
    eur = supply_eur(outcome)
    return -eur.get("fee", 0.0) - eur.get("paid_to_community", 0.0)


def supply_eur(outcome: Outcome) -> dict[str, float]:
    """What the first year's gain from shared supply is made of; nothing under other schemes."""
    supply = outcome.shared_supply
    return {part: eur[1] for part, eur in supply.parts_eur.items()} if supply else {}


def objective_eur(outcome: Outcome) -> float:
    """The NPV at the prices of the search, which are also those of the bound and of going alone."""
    return outcome.npv_eur if outcome.cautious_npv_eur is None else outcome.cautious_npv_eur


def gain_from_joining_eur(member: MemberResult) -> int:
    """The difference of the two figures as they are printed; cents apart count as level."""
    joined_eur, alone_eur = objective_eur(member), member.standalone_npv_eur
    if alone_eur is None or abs(joined_eur - alone_eur) < 0.5:
        return 0
    return round(joined_eur) - round(alone_eur)


def find_subject(spec: Spec, result: Result, language: Language, member_id: str | None) -> Subject:
    if member_id is None:
        return Subject(spec, result, language, result.members)
    for own_spec, member in zip(spec.members, result.members, strict=True):
        if member.id == member_id:
            return Subject(spec, result, language, [member], own_spec)
    raise RecsizeError("The sizing has no member with this id.", code="member_not_found")
