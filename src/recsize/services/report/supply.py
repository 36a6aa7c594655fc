"""Shared supply: what each member pays to and gets from the community in the first year."""

from recsize.services.report.cash import whole_euros
from recsize.services.report.subject import Subject, supply_eur
from recsize.services.report.tables import Row, Table, by_member
from recsize.services.schema.result import Outcome


def members_table(subject: Subject) -> Table:
    """A row adds up to the member's gain from sharing."""
    language = subject.language
    parts = [p for p in supply_eur(subject.outcome) if p != "pool" or has_pool(subject)]

    def cells(outcome: Outcome) -> Row:
        supply, eur = outcome.shared_supply, whole_euros(supply_eur(outcome))
        assert supply is not None
        return [
            *map(language.number, (supply.received_kwh, supply.delivered_kwh)),
            *(language.money_change(eur[part]) if eur[part] else "–" for part in parts),
            language.money_change(sum(eur.values())),
        ]

    labels = ["received", "delivered", *parts, "incentive"]
    return by_member(subject, labels, cells, cells(subject.outcome))


def statement(subject: Subject) -> Table:
    """One member's account with the community, with the mean price of each item."""
    language, supply = subject.language, subject.outcome.shared_supply
    assert supply is not None
    say, parts_eur = language.say, supply_eur(subject.outcome)
    kwh = dict.fromkeys(("purchases_replaced", "fee", "paid_to_community"), supply.received_kwh)
    # Energy is the host's and money the owners', so their ratio is a price only where they are one.
    if not any(host.has_other_owners for host in subject.hosts):
        kwh |= dict.fromkeys(("paid_by_community", "sales_replaced"), supply.delivered_kwh)

    def row(part: str, eur: int) -> Row:
        if not round(kwh.get(part, 0)):
            return [say(f"supply.{part}"), "", "", language.money_change(eur)]
        price = language.money(abs(parts_eur[part]) / kwh[part], 3)
        return [
            say(f"supply.{part}"),
            language.number(kwh[part]),
            price,
            language.money_change(eur),
        ]

    rounded = whole_euros(parts_eur)
    return Table(
        [say("bills.first_year"), "kWh", say("supply.a_kwh"), say("supply.for_you")],
        [row(part, eur) for part, eur in rounded.items() if eur],
        [say("incentive.yours"), "", "", language.money_change(sum(rounded.values()))],
    )


def has_pool(subject: Subject) -> bool:
    """Whether the two prices leave anything to divide."""
    community = subject.result.community
    return bool(round(supply_eur(community)["pool"] + community.facilitator_eur, 2))


def describe_payments(subject: Subject) -> list[str]:
    language, community = subject.language, subject.result.community
    say, money, eur = language.say, language.money, supply_eur(community)
    paid_eur, got_eur = round(-eur["paid_to_community"]), round(eur["paid_by_community"])
    sentences = [
        say("supply.payments", paid=money(paid_eur), got=money(got_eur)),
        say("supply.fee_total", sum=money(-eur["fee"])) if eur["fee"] else say("supply.no_fee"),
    ]
    if has_pool(subject):
        key = "supply.margin" if paid_eur >= got_eur else "supply.deficit"
        sentences.append(say(key, sum=money(abs(paid_eur - got_eur))))
    return sentences
