"""Every sum of money that follows from one meter, and who pays or gets it.

This is the one place that knows of bills, taxes, grants, loans and rents. All that reads the
ledger sees only two kinds of entry: trades, which follow flows, and payments, which follow sizes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.finance.years import Years
from recsize.services.model.assets import Offer, units_within
from recsize.services.model.community import Community, Loan, Meter
from recsize.services.model.parts import Part

_Cost = tuple[Part, Floats, Floats]  # by sum of units, and by year

DEDUCTION_YEARS = 10


@dataclass(frozen=True, eq=False, slots=True)
class Trade:
    """The party gets years × Σ eur_per_kwh × (the flow − what it is today), over the steps."""

    part: Part
    party: int
    is_export: bool  # else it follows what is bought
    eur_per_kwh: Floats  # by step
    years: Floats  # by age and year


@dataclass(frozen=True, eq=False, slots=True)
class Payment:
    """The party gets years × eur[the offer's sum of units].

    A party's payments of one part together count up to `cap_eur`. Capped ones are income, and
    have the same `years`.
    """

    part: Part
    party: int
    offer: int  # in `Meter.offers`
    eur: Floats  # by sum of units
    years: Floats  # by year
    cap_eur: float = math.inf


class Ledger:
    def __init__(self, community: Community, years: Years) -> None:
        self._community, self._years = community, years
        self._each_kwh = np.ones(community.timeline.steps)
        self._purchases, self._sales = -years.factors("buy"), years.factors("sell")
        self._year = np.arange(years.horizon + 1)
        self._at_once = (self._year == 0).astype(float)
        self._deduction = ((self._year > 0) & (self._year <= DEDUCTION_YEARS)) / DEDUCTION_YEARS
        self._known_costs: dict[object, tuple[Floats, Floats, list[_Cost]]] = {}

    def trades(self, index: int) -> Iterator[Trade]:
        meter = self._community.meters[index]
        onsite_eur_per_kwh = meter.ownership.onsite_eur_per_kwh if meter.ownership else 0.0
        yield Trade("purchases_avoided", index, False, meter.buy_eur_per_kwh, self._purchases)
        for owner, fraction in self._community.owners(index):
            sales = fraction * self._sales
            yield Trade("sales", owner, True, meter.sell_eur_per_kwh, sales)
            if rate := self._community.parties[owner].sales_tax_rate:
                yield Trade("tax", owner, True, meter.sell_eur_per_kwh, -rate * sales)
            if owner != index and onsite_eur_per_kwh:
                onsite = fraction * onsite_eur_per_kwh * self._years.mix
                yield Trade("onsite_energy", index, False, self._each_kwh, onsite)
                yield Trade("onsite_energy", owner, False, self._each_kwh, -onsite)

    def payments(self, index: int) -> Iterator[Payment]:
        meter, running = self._community.meters[index], self._years.running
        rent_eur_per_kw = meter.ownership.rent_eur_per_kw_year if meter.ownership else 0.0
        for number, offer in enumerate(meter.offers):
            if not offer.most:
                continue
            kw, paid_eur, costs = self._costs(meter, offer)
            for owner, fraction in self._community.owners(index):
                party = self._community.parties[owner]
                for part, eur, years in costs:
                    yield Payment(part, owner, number, eur, fraction * years)
                if party.loan:
                    yield Payment(
                        "loan", owner, number, paid_eur, fraction * self._loan(party.loan)
                    )
                if party.tax_deduction_share:
                    spent_eur = fraction * paid_eur
                    if offer.kind != "battery" and kw[-1] > party.tax_deduction_max_kw:
                        spent_eur[units_within(party.tax_deduction_max_kw, offer.unit_kw) + 1 :] = 0
                    years, cap_eur = (
                        party.tax_deduction_share * self._deduction,
                        party.tax_deduction_cap_eur,
                    )
                    yield Payment("tax_deduction", owner, number, spent_eur, years, cap_eur)
                if owner != index and rent_eur_per_kw:
                    rent = fraction * rent_eur_per_kw * running
                    yield Payment("roof_rent", index, number, kw, rent)
                    yield Payment("roof_rent", owner, number, kw, -rent)

    def _costs(self, meter: Meter, offer: Offer) -> tuple[Floats, Floats, list[_Cost]]:
        """By sum of units: the plant's power, the price after any grant, and what owning costs."""
        paid_eur = offer.price_eur - grant_eur(meter, offer)
        key = (
            (offer.kind, offer.unit_kw, offer.life_years),
            (offer.inverter_eur_per_kw, offer.inverter_life_years),
            *(eur.tobytes() for eur in (offer.price_eur, paid_eur, offer.upkeep_eur)),
        )
        if key not in self._known_costs:
            kw = np.arange(len(paid_eur)) * offer.unit_kw * (offer.kind != "battery")
            costs: list[_Cost] = [
                ("investment", paid_eur, -self._at_once),
                ("upkeep", offer.upkeep_eur, -self._years.running),
                ("fees", self._community.scheme.yearly_fee_eur(kw), -self._years.running),
                *self._renewals(offer, kw),
            ]
            self._known_costs[key] = kw, paid_eur, [c for c in costs if c[1].any() and c[2].any()]
        return self._known_costs[key]

    def _renewals(self, offer: Offer, kw: Floats) -> Iterator[_Cost]:
        """Later purchases, at the full price; and the unused share of the last one's life.

        An inverter comes with each plant, so only one bought by itself leaves a value of its own.
        """
        horizon, accounting = self._years.horizon, self._community.accounting
        has_residual = accounting.renews_assets and self._community.terms.residual_value
        plants = [0, *accounting.replacement_years(offer.kind, offer.life_years, horizon)]
        renewed = [(offer.price_eur, plants[1:], plants[-1], offer.life_years)]
        if offer.inverter_eur_per_kw:
            life = offer.inverter_life_years
            ends = [*plants[1:], horizon]
            years = [y for a, b in zip(plants, ends, strict=True) for y in range(a + life, b, life)]
            last = years[-1] if years and years[-1] > plants[-1] else -life
            renewed.append((offer.inverter_eur_per_kw * kw, years, last, life))
        for eur, years, last, life in renewed:
            bought = np.zeros(horizon + 1)
            bought[years] = -1.0
            yield "replacements", eur, bought
            unused = max(last + life - horizon, 0) / life
            yield "residual_value", eur, has_residual * unused * self._at_once[::-1]

    def _loan(self, loan: Loan) -> Floats:
        """For one euro invested: the money lent, then an annuity."""
        due = (self._year > 0) & (self._year <= loan.years)
        annuity = np.sum((1.0 + loan.rate) ** -np.arange(1.0, loan.years + 1))
        return loan.share * (self._at_once - due / annuity)


def grant_eur(meter: Meter, offer: Offer) -> Floats:
    """By sum of units. It is paid on the first purchase only."""
    ceiling_eur = math.inf if offer.grant_ceiling_eur is None else offer.grant_ceiling_eur
    return meter.grant_share * np.minimum(offer.price_eur, ceiling_eur)
