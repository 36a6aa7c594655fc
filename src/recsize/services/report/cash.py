"""Money by source: the first year's bills, sales and incentive apart, and the whole gain."""

from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from recsize.services.arrays import Floats
from recsize.services.model.parts import Part
from recsize.services.report.subject import Subject, shared_energy_cost_eur, supplier_bills_eur
from recsize.services.report.tables import Table
from recsize.services.schema.money import Finance
from recsize.services.schema.result import Outcome

_COUNTED_WITH = {"purchases_replaced": "purchases_avoided", "sales_replaced": "sales"}


def describe_bills(subject: Subject) -> list[str]:
    language = subject.language
    before_eur, after_eur = np.sum([supplier_bills_eur(m) for m in subject.members], axis=0)
    bills = {"before": language.money(before_eur), "after": language.money(after_eur)}
    if subject.outcome.cash_flow_parts_eur is None:
        return [
            language.say("bills.net_of_sales", count=None, **bills),
            language.say("bills.fixed"),
        ]
    if not round(before_eur):
        return []
    key = "bills.same" if bills["before"] == bills["after"] else "bills.intro"
    sentences = [subject.say(key, **bills)]
    if shared_eur := round(shared_energy_cost_eur(subject.outcome)):
        sentences.append(language.say("supply.on_top", sum=language.money(shared_eur)))
    return [*sentences, language.say("bills.fixed")]


def first_year_table(subject: Subject) -> Table:
    """Today, with the plan and the change, with payments negative."""
    language, outcome = subject.language, subject.outcome
    say, signed = language.say, language.money_change
    saving_eur = outcome.cash_flow_by_year_eur[1]
    if outcome.cash_flow_parts_eur is None:  # a result of the first release
        incentive_eur = sum(member.incentive_eur for member in subject.members)
        off_bills_eur = outcome.bill_before_eur - outcome.bill_after_eur
        today_eur = {"net_bill": -outcome.bill_before_eur}
        change_eur = {
            "net_bill": off_bills_eur - incentive_eur,
            "incentive": incentive_eur,
            "other": saving_eur - off_bills_eur,
        }
    else:
        sales_eur = outcome.sales_before_eur or 0.0
        today_eur = {"supplier": -outcome.bill_before_eur - sales_eur, "sales": sales_eur}
        change_eur = {"supplier": 0.0, "sales": 0.0}
        change_eur |= {
            "supplier" if part == "purchases_avoided" else part: float(eur[1])
            for part, eur in _sources_eur(outcome).items()
        }
    if "supplier" in change_eur and any(eur for p, eur in change_eur.items() if p != "supplier"):
        # The bill is rounded as in the sentence above the table, and the largest other part yields.
        before_eur = today_eur["supplier"]
        off_eur = round(before_eur + change_eur["supplier"]) - round(before_eur)
        largest = max(change_eur.keys() - {"supplier"}, key=lambda p: (abs(change_eur[p]), p))
        change_eur[largest] += change_eur["supplier"] - off_eur
        change_eur["supplier"] = off_eur
    amounts = {
        part: (round(today_eur.get(part, 0.0)), eur)
        for part, eur in whole_euros(change_eur).items()
    }
    amounts["total"] = sum(today for today, _ in amounts.values()), round(saving_eur)
    *rows, total = (
        [say(f"part.{part}"), signed(today), signed(today + change), signed(change)]
        for part, (today, change) in amounts.items()
        if today or change or part == "total"
    )
    return Table(
        [say(f"bills.{n}") for n in ("first_year", "today", "plan", "change")], rows, total
    )


def sources_table(subject: Subject) -> Table | None:
    """Each source over the horizon, discounted; None for a result of the first release."""
    language, outcome, finance = subject.language, subject.outcome, subject.spec.finance
    if not outcome.cash_flow_parts_eur:
        return None
    parts_eur = {part: discounted_eur(finance, eur) for part, eur in _sources_eur(outcome).items()}
    rows = [
        [language.say(f"part.{part}"), language.money_change(eur)]
        for part, eur in whole_euros(parts_eur).items()
        if eur
    ]
    horizon = language.say("bills.horizon", years=subject.horizon)
    header = [horizon, language.say("bills.discounted")]
    return Table(header, rows, [language.say("label.gain"), language.money(outcome.npv_eur)])


def _sources_eur(outcome: Outcome) -> dict[str, Floats]:
    """By year. The gain from shared supply is told as the payments that it is made of."""
    given, supply = outcome.cash_flow_parts_eur or {}, outcome.shared_supply
    sources: dict[str, Floats] = {}
    for source in get_args(Part):
        if supply and source == "incentive":
            for part, eur in supply.parts_eur.items():
                name = _COUNTED_WITH.get(part, part)
                sources[name] = sources.get(name, 0.0) + np.array(eur)
        elif source in given:
            sources[source] = np.array(given[source])
    return sources


def discounted_eur(finance: Finance, cash_by_year_eur: ArrayLike) -> float:
    discount = (1 + finance.discount_rate) ** -np.arange(finance.horizon_years + 1.0)
    return float(discount @ np.asarray(cash_by_year_eur))


def whole_euros(parts_eur: dict[str, float]) -> dict[str, int]:
    """Whole euros that add up to the rounded sum, by the largest remainder method."""
    whole = {part: int(np.floor(eur)) for part, eur in parts_eur.items()}
    missing = round(sum(parts_eur.values())) - sum(whole.values())
    for part in sorted(whole, key=lambda part: whole[part] - parts_eur[part])[:missing]:
        whole[part] += 1
    return whole
