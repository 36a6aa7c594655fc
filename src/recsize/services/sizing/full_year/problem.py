"""A community folded into one year: prices as present values, and each member's menu of sizes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.community import Community, Member
from recsize.services.finance.costs import CostPiece, battery_costs, panel_costs
from recsize.services.finance.incentives import Rates, highest_rates
from recsize.services.finance.limits import TOLERANCE_EUR, community_budget_eur, member_budget_eur
from recsize.services.finance.years import discount_factors, output_factors, year_factors
from recsize.services.plan import Plan
from recsize.services.sizing.full_year.kernels.inputs import Meter, Unit
from recsize.services.sizing.full_year.kernels.metering import add_flows

MAX_CELLS = 2_500_000


@dataclass(frozen=True, eq=False)
class Menu:
    """The sizes open to a member: a row per battery count and a column per panel count.

    `*_cash_eur` hold, for each count and year, the discounted costs up to that year (negative).
    """

    panel_counts: Ints
    battery_counts: Ints
    panel_cash_eur: Floats
    battery_cash_eur: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.battery_counts), len(self.panel_counts)

    @property
    def size(self) -> int:
        return len(self.battery_counts) * len(self.panel_counts)

    def cash_eur(self, year: int = -1) -> Floats:
        return self.battery_cash_eur[:, year, None] + self.panel_cash_eur[:, year]

    def at_no_cost(self) -> "Menu":
        no_cash = np.zeros((self.shape[1], 1)), np.zeros((self.shape[0], 1))
        return Menu(self.panel_counts, self.battery_counts, *no_cash)

    def thinned(self, most_cells: int) -> "Menu":
        """Evenly spaced counts, the first two and the last among them."""
        if self.size <= most_cells:
            return self
        rows = _spread(self.shape[0], int(np.sqrt(most_cells / 4)))
        columns = _spread(self.shape[1], most_cells // len(rows))
        return Menu(
            self.panel_counts[columns],
            self.battery_counts[rows],
            self.panel_cash_eur[columns],
            self.battery_cash_eur[rows],
        )


@dataclass(frozen=True, eq=False)
class Site:
    """A member that may buy something."""

    index: int
    member: Member
    meter: Meter
    menu: Menu
    bill_before_eur: float


class Problem:
    """The sites, and the flows of all other members added up.

    A *cell* is one entry of one site's menu, numbered through all menus; a *choice* is a cell for
    each site. The *pool* is the present value of the incentive that the members keep.
    """

    def __init__(self, community: Community, rates: Rates | None = None) -> None:
        self.community = community
        self.rates = rates or highest_rates(community)
        self.factors = year_factors(community)
        self.discount = discount_factors(community.terms)
        self._output = output_factors(community)
        self._folded: dict[tuple[int, tuple[float, ...], bool], Floats] = {}

        battery, rows = community.battery, len(community.timeline.weight)
        self.hours = rows * len(self._output)
        self.unit = Unit(
            float(battery.max_soc_kwh - battery.min_soc_kwh),
            float(battery.charge_kw),
            float(battery.discharge_kw),
            float(battery.charge_efficiency),
            float(battery.discharge_efficiency),
            bool(battery.may_export),
            rows,
        )
        self.zeros = np.zeros(self.hours)
        demand_kwh = sum((member.demand_kwh for member in community.members), np.zeros(rows))
        self._community_kwh = np.tile(demand_kwh, len(self._output))
        self.rate = self.rate_until(-1)

        self.impossible_pool_eur = float(self.rate @ self._community_kwh) + 1.0

        self.other_import_kwh, self.other_export_kwh = np.zeros((2, self.hours))
        buyers = []
        for index, member in enumerate(community.members):
            if member.panels.most or member.batteries.most:
                buyers.append(index)
            else:
                meter = self.meter_until(member, -1)
                add_flows(meter, 0.0, self.zeros, self.other_import_kwh, self.other_export_kwh)

        menus = [self.whole_menu(community.members[index]) for index in buyers]
        most_cells = _fair_limit([menu.size for menu in menus], MAX_CELLS)
        self.is_thinned = any(menu.size > most_cells for menu in menus)
        self.sites = [
            self.site(
                index, self.meter_until(community.members[index], -1), menu.thinned(most_cells)
            )
            for index, menu in zip(buyers, menus, strict=True)
        ]
        self.starts = np.cumsum([0] + [site.menu.size for site in self.sites])
        self.cheapest: Ints = self.starts[:-1]

        menus = [site.menu for site in self.sites]
        self.panels = self.join([np.broadcast_to(m.panel_counts, m.shape) for m in menus])
        self.batteries = self.join(
            [np.broadcast_to(m.battery_counts[:, None], m.shape) for m in menus]
        )
        self.outlay_eur = self.join([-menu.cash_eur(0) for menu in menus])
        self.cost_eur = self.join([menu.cash_eur() for menu in menus])
        self.affordable: Bools = self.join([self.can_afford(site) for site in self.sites]) > 0
        self.budget_eur = community_budget_eur(community) + TOLERANCE_EUR / 2

    def can_afford(self, site: Site) -> Bools:
        budget_eur = member_budget_eur(self.community, site.member)
        return -site.menu.cash_eur(0) <= budget_eur + TOLERANCE_EUR / 2

    def whole_menu(self, member: Member) -> Menu:
        panel_counts, panel_cash = self._cumulative(panel_costs(self.community, member))
        battery_counts, battery_cash = self._cumulative(battery_costs(self.community, member))
        return Menu(panel_counts, battery_counts, panel_cash, battery_cash)

    def site(self, index: int, meter: Meter, menu: Menu) -> Site:
        bill_eur = add_flows(meter, 0.0, self.zeros, np.zeros(self.hours), np.zeros(self.hours))
        return Site(index, self.community.members[index], meter, menu, bill_eur)

    def meter_until(self, member: Member, year: int) -> Meter:
        """The member's hours, priced at what they bring up to `year` (-1 for the horizon)."""
        ones = (1.0,) * len(self._output)
        existing = member.existing
        return Meter(
            self._fold(member.demand_kwh, ones),
            self._fold(existing.generation_kwh, ones) if existing else self.zeros,
            self._fold(member.panel_kwh, self._output),
            self._fold(member.buy_eur_per_kwh, self.annuity(self.factors.buy, year), is_price=True),
            self._fold(
                member.sell_eur_per_kwh, self.annuity(self.factors.sell, year), is_price=True
            ),
            self._community_kwh,
        )

    def rate_until(self, year: int, rates: Rates | None = None) -> Floats:
        """What a kWh shared in each hour adds to the pool up to `year`."""
        rates = rates or self.rates
        premium = np.outer(self.annuity(self.factors.premium, year), rates.premium_eur_per_kwh)
        refund = np.outer(self.annuity(self.factors.refund, year), rates.refund_eur_per_kwh)
        kept = 1 - self.community.terms.facilitator_share
        return (kept * self.community.timeline.weight * (premium + refund)).ravel()

    def annuity(self, factors: Floats, year: int) -> tuple[float, ...]:
        return tuple(np.cumsum(factors * self.discount, axis=1)[:, year].tolist())

    @cached_property
    def is_convex(self) -> bool:
        """Whether sharing never beats self-consumption and wasting energy never pays."""
        tariffs = {(id(s.meter.buy), id(s.meter.sell)): s.meter for s in self.sites}
        return all(
            meter.sell.min() >= 0 and (meter.buy - meter.sell >= self.rate).all()
            for meter in tariffs.values()
        )

    @cached_property
    def has_generation(self) -> Bools:
        """The hours in which any site could charge a battery."""
        sources = {id(a): a for s in self.sites for a in (s.meter.panel_kwh, s.meter.existing_kwh)}
        return sum(sources.values(), self.zeros) > 0

    def cells(self, site_number: int) -> slice:
        return slice(self.starts[site_number], self.starts[site_number + 1])

    def owners(self, cells: Ints) -> Ints:
        return np.searchsorted(self.starts, cells, side="right") - 1

    def nearest_choice(self, panels: Ints, batteries: Ints) -> Ints:
        """The cells nearest to the given sizes, which are listed by member."""
        choice = self.cheapest.copy()
        for number, site in enumerate(self.sites):
            row = np.abs(site.menu.battery_counts - batteries[site.index]).argmin()
            column = np.abs(site.menu.panel_counts - panels[site.index]).argmin()
            choice[number] += row * site.menu.shape[1] + column
        return choice

    def plan(self, choice: Ints, charge_kwh: dict[int, Floats]) -> Plan:
        """The plan for a choice; `charge_kwh` is keyed by site number."""
        members, ages = len(self.community.members), len(self._output)
        indices = [site.index for site in self.sites]
        panels, batteries = np.zeros((2, members), dtype=np.int64)
        panels[indices], batteries[indices] = self.panels[choice], self.batteries[choice]
        net_charge_kwh = np.zeros((ages, members, self.unit.year_hours))
        for number, hourly_kwh in charge_kwh.items():
            net_charge_kwh[:, indices[number]] = hourly_kwh.reshape(ages, -1)
        return Plan(panels, batteries, net_charge_kwh)

    @staticmethod
    def join(tables: Sequence[np.ndarray]) -> Floats:
        """One table a site, as one value a cell."""
        return np.concatenate([np.empty(0), *(table.ravel() for table in tables)])

    def _fold(self, hourly: Floats, by_age: tuple[float, ...], *, is_price: bool = False) -> Floats:
        """The series once for each age, scaled. Members that shared it share the result."""
        if by_age == (1.0,) and not is_price and hourly.flags.carray:
            return hourly
        key = (id(hourly), by_age, is_price)
        if key not in self._folded:
            weight = self.community.timeline.weight if is_price else 1.0
            self._folded[key] = np.outer(by_age, hourly * weight).ravel()
        return self._folded[key]

    def _cumulative(self, pieces: tuple[CostPiece, ...]) -> tuple[Ints, Floats]:
        counts = [np.arange(piece.first, piece.last + 1) for piece in pieces]
        cash_eur = [
            piece.fixed_eur + np.outer(piece_counts, piece.per_unit_eur)
            for piece, piece_counts in zip(pieces, counts, strict=True)
        ]
        return np.concatenate(counts), np.cumsum(np.vstack(cash_eur) * self.discount, axis=1)


def _spread(size: int, most: int) -> Ints:
    if size <= most:
        return np.arange(size)
    return np.unique([0, *np.linspace(1, size - 1, max(most - 1, 2)).round().astype(np.int64)])


def _fair_limit(sizes: list[int], total: int) -> int:
    """The largest limit on each size that keeps their sum within `total`."""
    for taken, size in enumerate(sorted(sizes)):
        if size * (len(sizes) - taken) > total:
            return total // (len(sizes) - taken)
        total -= size
    return max(sizes, default=0)
