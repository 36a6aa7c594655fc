"""A community compiled to money: what `settle`, the Pyomo model and the kernels all read."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.finance.ledger import Ledger, Payment, Trade
from recsize.services.finance.sharing import Sharing
from recsize.services.finance.years import Years
from recsize.services.model.community import Community
from recsize.services.model.flows import MeterFlows, added_kwh, flows_today
from recsize.services.model.parts import Part
from recsize.services.model.plan import Plan


@dataclass(frozen=True, eq=False)
class Account:
    """One number out of all the cash: a weighted sum over years, of one party or of all."""

    weights: Floats  # by year
    party: int | None = None
    parts: tuple[Part, ...] | None = None

    def holds(self, entry: Trade | Payment) -> bool:
        return self.party in (None, entry.party) and (not self.parts or entry.part in self.parts)


@dataclass(frozen=True, eq=False)
class AssetCash:
    """What the assets of one meter add to an account, at any sizes.

    A cap is applied as if no other meter used it, which can only overstate.
    """

    by_offer_eur: list[Floats]  # each by the offer's sum of units
    capped: list[tuple[float, list[Payment]]]  # the weight of each group of capped payments

    def at(self, counts: Sequence[Ints]) -> Floats:
        """`counts` has each offer's sums, in arrays that broadcast together."""
        total_eur = sum(eur[n] for eur, n in zip(self.by_offer_eur, counts, strict=True))
        for weight, payments in self.capped:
            sum_eur = sum(payment.eur[counts[payment.offer]] for payment in payments)
            total_eur = total_eur + weight * np.minimum(sum_eur, payments[0].cap_eur)
        return np.asarray(total_eur)


class Valuation:
    """cash = each meter's trades and payments + a share of what `sharing` earns − common costs."""

    def __init__(self, community: Community, years: Years | None = None) -> None:
        """With the `years` of another valuation it simulates the same ages, and takes its plans."""
        self.community = community
        self.years = years or Years(community)
        self.sharing = Sharing(community, self.years)
        ledger, meters = Ledger(community, self.years), range(len(community.meters))
        self.trades = [tuple(ledger.trades(index)) for index in meters]
        self.payments = [tuple(ledger.payments(index)) for index in meters]
        self._prices: dict[tuple[tuple[int, bytes], ...], Floats] = {}

    def npv(self, party: int | None = None, year: int | None = None) -> Account:
        """The discounted sum up to `year`, or to the horizon."""
        return Account(self.years.discount if year is None else self.years.until(year), party)

    def outlay(self, party: int | None = None) -> Account:
        """What budgets count: the cash paid for assets in year 0."""
        return Account(-self.years.until(0), party, ("investment", "loan"))

    @cached_property
    def common_costs_eur(self) -> Floats:
        """By year, for all parties together. No plan changes them."""
        costs, horizon = self.community.costs, self.years.horizon
        yearly_eur = costs.yearly_eur + costs.yearly_eur_per_member * len(self.community.parties)
        return np.array([costs.setup_eur] + [yearly_eur] * horizon, dtype=float)

    @cached_property
    def meters_of_party(self) -> list[list[int]]:
        """The meters at which each party has money: its own, and those whose assets it owns."""
        meters: list[list[int]] = [[] for _ in self.community.parties]
        for index, trades in enumerate(self.trades):
            for party in {trade.party for trade in trades}:
                meters[party].append(index)
        return meters

    @cached_property
    def bills_today_eur(self) -> Floats:
        """By meter, a year's purchases less sales before anything is bought."""
        weight = self.community.timeline.weight
        purchases_eur = [
            meter.buy_eur_per_kwh @ (weight * flows_today(self.community, meter).bought_kwh)
            for meter in self.community.meters
        ]
        return np.array(purchases_eur) - self.sales_today_eur

    @cached_property
    def sales_today_eur(self) -> Floats:
        """By meter, what an existing plant sells in a year."""
        weight, sales_eur = self.community.timeline.weight, np.zeros(len(self.community.meters))
        for index, meter in enumerate(self.community.meters):
            if meter.existing is not None:
                export_kwh = flows_today(self.community, meter).export_kwh
                sales_eur[index] = meter.sell_eur_per_kwh @ (weight * export_kwh)
        return sales_eur

    def added_eur(self, meter: int, flows: MeterFlows) -> list[float]:
        """For each of the meter's trades, a year of what `flows` add to today's, at its prices."""
        kwh = added_kwh(self.community, self.community.meters[meter], flows)
        return [float(trade.eur_per_kwh @ kwh[trade.is_export]) for trade in self.trades[meter]]

    def prices(self, meter: int, account: Account) -> tuple[Floats, Floats]:
        """By age and step: what a kWh bought takes from the account, and a kWh exported adds.

        Meters with the same terms get the same arrays.
        """
        trades = [trade for trade in self.trades[meter] if account.holds(trade)]
        bought, sold = (
            self._folded(
                [
                    (t.eur_per_kwh, sign * t.years @ account.weights)
                    for t in trades
                    if t.is_export == side
                ]
            )
            for side, sign in ((False, -1), (True, 1))
        )
        return bought, sold

    def asset_cash(self, meter: int, account: Account) -> AssetCash:
        offers = self.community.meters[meter].offers
        by_offer_eur = [np.zeros(len(offer.price_eur)) for offer in offers]
        capped = defaultdict(list)
        for payment in filter(account.holds, self.payments[meter]):
            if np.isfinite(payment.cap_eur):
                capped[payment.party, payment.part].append(payment)
            else:
                by_offer_eur[payment.offer] += (payment.years @ account.weights) * payment.eur
        weighted = [(float(group[0].years @ account.weights), group) for group in capped.values()]
        return AssetCash(by_offer_eur, weighted)

    def pinned(self, units: Ints) -> "Valuation":
        """The valuation in which only these sizes are on offer."""
        meters = (m.within(own, own) for m, own in zip(self.community.meters, units, strict=True))
        return Valuation(replace(self.community, meters=tuple(meters)), self.years)

    def with_energy(self, community: Community) -> "Valuation":
        """For a community with the same ledger: only demands, outputs and shares may differ."""
        changed = object.__new__(Valuation)
        changed.community, changed.years = community, self.years
        changed.sharing = Sharing(community, self.years)
        changed.trades, changed.payments, changed._prices = self.trades, self.payments, {}
        return changed

    def idle_plan(self, units: Ints) -> Plan:
        """These sizes, with batteries that are never used."""
        ages, steps = len(self.years.pv_outputs), self.community.timeline.steps
        return Plan(units, np.zeros((ages, len(units), steps)))

    def _folded(self, terms: list[tuple[Floats, Floats]]) -> Floats:
        """The sum of each series of prices times its weight by age."""
        key = tuple((id(eur_per_kwh), by_age.tobytes()) for eur_per_kwh, by_age in terms)
        if key not in self._prices:
            total = np.zeros((len(self.years.pv_outputs), self.community.timeline.steps))
            for eur_per_kwh, by_age in terms:
                total += np.outer(by_age, eur_per_kwh)
            self._prices[key] = total * self.community.timeline.weight
        return self._prices[key]
