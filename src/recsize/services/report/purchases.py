"""What is built where, who owns it and on what terms, and why anything is not built."""

from collections.abc import Iterator
from operator import itemgetter

from recsize.services.model.assets import AssetKind
from recsize.services.report.language import Language, isolated
from recsize.services.report.subject import Host, Subject, new_generators
from recsize.services.report.tables import MOST_ROWS, Table
from recsize.services.schema.members import Member
from recsize.services.schema.result import MemberResult

_MOST_OWNERS = 4
_MOST_CONTRACTS = 8
_SIZE_UNITS: dict[AssetKind, str] = {"pv": "kW", "generator": "kW", "battery": "kWh"}


def name_purchases(language: Language, hosts: list[Host]) -> str:
    members = [host.result for host in hosts]
    generators = [asset for member in members for asset in new_generators(member)]
    sums: dict[AssetKind, tuple[int, float]] = {
        "pv": (sum(m.panels for m in members), sum(m.pv_kw for m in members)),
        "generator": (sum(g.units for g in generators), sum(g.kw for g in generators)),
        "battery": (sum(m.batteries for m in members), sum(m.battery_kwh for m in members)),
    }
    return language.listed([_item(language, kind, *each) for kind, each in sums.items() if each[0]])


def assets_table(subject: Subject) -> Table | None:
    """For meters with named roofs, generators or other owners; None if there is no such meter."""
    language, rows = subject.language, []
    for host in subject.hosts:
        if not (subject.is_member or _has_detail(host)):
            continue
        for asset in host.result.assets or ():
            if not asset.units:
                continue
            is_named = asset.kind == "generator" or (asset.kind == "pv" and host.spec.roofs)
            size = host.result.battery_kwh if asset.kind == "battery" else asset.kw
            rows.append(
                [
                    f"{host.spec.id} · {asset.id}" if is_named else host.spec.id,
                    _item(language, asset.kind, asset.units, size),
                    language.quantity(asset.generation_kwh, "kWh") if asset.generation_kwh else "–",
                    language.money(asset.investment_eur),
                    _owners(subject, host),
                ]
            )
    if not rows or not any(map(_has_detail, subject.hosts)):
        return None
    labels = ("where", "what", "output", "price", "owners")
    header = [language.say(f"label.{label}") for label in labels]
    return Table(header, rows[:MOST_ROWS], rest=rows[MOST_ROWS:])


def describe_contracts(subject: Subject) -> list[str]:
    """What hosts and owners pay each other."""
    language, say = subject.language, subject.language.say
    terms = [
        say(
            "assets.contract",
            host=isolated(host.spec.id),
            price=language.per_kwh(host.spec.ownership.onsite_eur_per_kwh),
            rent=language.money(host.spec.ownership.rent_eur_per_kw_year, 2),
        )
        for host in subject.hosts
        if host.spec.ownership and host.has_other_owners
    ]
    if unlisted := len(terms[_MOST_CONTRACTS:]):
        terms[_MOST_CONTRACTS:] = [say("assets.more_contracts", count=unlisted)]
    return [say("assets.owners_pay"), *terms] if terms else []


def explain_absences(subject: Subject) -> list[str]:
    """Why there are no panels or no battery, and at what price that would change."""
    if subject.own_spec is None:
        return [text for kind in ("pv", "battery") for text in _absent_in_community(subject, kind)]
    own, member = subject.own_spec, subject.members[0]
    reasons = []
    if not member.panels and (subject.spec.most_panels(own) or member.demand_kwh):
        reasons.append(_absent(subject, "pv", _no_choice_of_panels(subject, own)))
    if not member.batteries and subject.has_energy:
        reasons.append(_absent(subject, "battery", _no_choice_of_battery(own, member)))
    return reasons


def _has_detail(host: Host) -> bool:
    return bool(host.has_other_owners or host.spec.roofs or new_generators(host.result))


def _item(language: Language, kind: AssetKind, count: int, size: float) -> str:
    sized = language.quantity(size, _SIZE_UNITS[kind], 1)
    return language.say(f"assets.{kind}", count=count, size=sized)


def _owners(subject: Subject, host: Host) -> str:
    """The largest first. An owner's page names no other owner but the host."""
    language, own = subject.language, subject.own_spec
    owners = sorted(host.spec.owners.items(), key=itemgetter(1), reverse=True)
    named = owners
    if own and own.id != host.spec.id:
        named = [owner for owner in owners if owner[0] in (own.id, host.spec.id)]
    names = [
        isolated(name) + (f" ({language.share(part)})" if len(owners) > 1 else "")
        for name, part in named[:_MOST_OWNERS]
    ]
    if others := len(owners) - len(names):
        names.append(language.say("assets.other_owners", count=others))
    return language.listed(names)


def _no_choice_of_panels(subject: Subject, own: Member) -> str | None:
    if all(roof.panels is not None for roof in own.all_roofs):
        return "pinned"
    return None if subject.spec.most_panels(own) else "no_room"


def _no_choice_of_battery(own: Member, member: MemberResult) -> str | None:
    if own.batteries is not None or not own.max_batteries:
        return "pinned"
    return None if member.generation_kwh else "no_generation"


def _absent(subject: Subject, kind: AssetKind, cause: str | None) -> str:
    language, values = subject.language, {}
    prices = _break_even(subject.members[0], kind)
    if cause is None and prices:
        pays_below, offered = prices
        cause = "never" if not pays_below else "too_dear" if pays_below < offered else "held_back"
        values = _unit_prices(language, kind, prices)
    reason = language.say(f"absent.{cause or 'none_found'}", count=None, **values)
    return f"{language.say(f'absent.{kind}')} {reason}"


def _absent_in_community(subject: Subject, kind: AssetKind) -> Iterator[str]:
    language = subject.language
    prices = [each for member in subject.members if (each := _break_even(member, kind))]
    too_dear = [each for each in prices if 0 < each[0] < each[1]]
    if too_dear:
        nearest = _unit_prices(language, kind, max(too_dear, key=lambda each: each[0] / each[1]))
        yield language.say(f"absent.{kind}_too_dear", count=len(too_dear), **nearest)
    if held_back := sum(pays_below >= offered > 0 for pays_below, offered in prices):
        yield language.say(f"absent.{kind}_held_back", count=held_back)


def _break_even(member: MemberResult, kind: AssetKind) -> tuple[float, float] | None:
    """The price below which it would pay, and the price offered."""
    if (known := member.break_even) is None:
        return None
    pays_below, offered = (
        (known.pv_eur_per_kw, known.pv_offered_eur_per_kw)
        if kind == "pv"
        else (known.battery_eur_per_kwh, known.battery_offered_eur_per_kwh)
    )
    return None if pays_below is None or offered is None else (pays_below, offered)


def _unit_prices(
    language: Language, kind: AssetKind, prices: tuple[float, float]
) -> dict[str, str]:
    pays_below, offered = (f"{language.money(eur)}/{_SIZE_UNITS[kind]}" for eur in prices)
    return {"price": pays_below, "offered": offered}
