"""Payback limits, NPV floors and budgets, and whether a priced plan keeps them."""

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.finance.returns import TOLERANCE_EUR
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.plan import least_units


class Limits:
    """Floors are by party and year, on the discounted sum without the community's common costs.

    Limits bind what the optimiser chooses, and never refuse a pin. So a party that buys nothing
    beyond its pins is held to `idle_floors_eur` alone. One that buys more is held to `floors_eur`,
    except in years in which, incentive aside, it has at least its `pinned_npv_eur`: there its
    further purchases have paid for themselves. A free year has a floor of −inf.
    """

    def __init__(self, valuation: Valuation) -> None:
        community, horizon = valuation.community, valuation.years.horizon
        self.least_units = least_units(community)
        owned = [(m, p) for m in range(len(community.meters)) for p, _ in community.owners(m)]
        self._meters, self._owners = np.transpose(owned)
        self.has_pins = self._owns(self.least_units.sum(axis=1) > 0)
        self.may_buy = self._owns(
            np.array([any(o.most > o.least for o in meter.offers) for meter in community.meters])
        )

        shape = len(community.parties), horizon + 1
        self.floors_eur, self.idle_floors_eur = np.full((2, *shape), -np.inf)
        for index, party in enumerate(community.parties):
            if party.max_payback_years is not None:
                self.floors_eur[index, min(party.max_payback_years, horizon) :] = 0.0
            if party.min_npv_eur is not None and not self.has_pins[index]:
                self.idle_floors_eur[index, horizon] = party.min_npv_eur
            if party.min_npv_eur is not None:
                self.floors_eur[index, horizon] = max(self.floors_eur[index, -1], party.min_npv_eur)
        self.floors_eur[~self.may_buy] = self.idle_floors_eur[~self.may_buy]

        self.pinned_npv_eur, pinned_eur = np.full(shape, np.inf), np.zeros(shape[0])
        if self.has_pins.any():
            pinned = settle(valuation, valuation.idle_plan(self.least_units))
            self.pinned_npv_eur[self.has_pins] = own_npv_eur(pinned)[self.has_pins]
            pinned_eur = pinned.outlay_eur
        budgets = [party.budget_eur for party in community.parties]
        self.budgets_eur = np.maximum([np.inf if b is None else b for b in budgets], pinned_eur)
        common_eur = np.inf if community.terms.budget_eur is None else community.terms.budget_eur
        self.common_budget_eur = max(common_eur, float(pinned_eur.sum()))

    def buys(self, units: Ints) -> Bools:
        """The parties that own anything beyond what is pinned."""
        return self._owns((units != self.least_units).any(axis=1))

    def missed_eur(self, units: Ints, settlement: Settlement) -> Floats:
        """By party and year, how far the plan is below its floor; at most 0 where it is not."""
        floors_eur = np.where(self.buys(units)[:, None], self.floors_eur, self.idle_floors_eur)
        missed_eur = floors_eur - npv_before_common_costs_eur(settlement)
        return np.minimum(missed_eur, self.pinned_npv_eur - own_npv_eur(settlement))

    def shortfalls_eur(self, units: Ints, settlement: Settlement) -> Floats:
        """By party, its worst year; 0 if it keeps its floors."""
        missed_eur = self.missed_eur(units, settlement).max(axis=1)
        return np.where(missed_eur > TOLERANCE_EUR, missed_eur, 0.0)

    def overspends(self, settlement: Settlement) -> Bools:
        """The parties past their own budget; all of them, if the common one is passed."""
        outlay_eur = settlement.outlay_eur
        together = outlay_eur.sum() > self.common_budget_eur + TOLERANCE_EUR
        return together | (outlay_eur > self.budgets_eur + TOLERANCE_EUR)

    def are_kept(self, units: Ints, settlement: Settlement) -> bool:
        """Whether an optimiser may return this plan."""
        return not (
            self.overspends(settlement).any() or self.shortfalls_eur(units, settlement).any()
        )

    def lower_floors(self, settlement: Settlement) -> None:
        """Asks no party for more than this plan gives it."""
        reached_eur = npv_before_common_costs_eur(settlement)
        self.floors_eur = np.minimum(self.floors_eur, reached_eur)
        self.idle_floors_eur = np.minimum(self.idle_floors_eur, reached_eur)

    def meters_owned_by(self, parties: Bools) -> Ints:
        return np.unique(self._meters[parties[self._owners]])

    def _owns(self, meters: Bools) -> Bools:
        return np.bincount(self._owners, meters[self._meters], len(meters)) > 0


def npv_before_common_costs_eur(settlement: Settlement) -> Floats:
    """What limits are checked on, by party and year."""
    return settlement.npv_by_year_eur - settlement.npv_of("community_costs")


def own_npv_eur(settlement: Settlement) -> Floats:
    """By party and year, the discounted sum of its trades and payments alone."""
    return npv_before_common_costs_eur(settlement) - settlement.npv_of("incentive")
