"""A valuation folded into one year of present values, with a subproblem for each meter."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints, once_each
from recsize.services.finance.limits import Limits
from recsize.services.finance.returns import TOLERANCE_EUR
from recsize.services.finance.valuation import Account, Valuation
from recsize.services.model.community import Meter
from recsize.services.model.flows import unit_outputs_kwh
from recsize.services.model.plan import Plan
from recsize.services.sizing.full_year import grid as grids
from recsize.services.sizing.full_year.kernels.bounds import Grid
from recsize.services.sizing.full_year.kernels.flows import (
    UNLIMITED_KWH,
    Series,
    Storage,
    bill_eur,
    channel_flows,
)

MOST_CANDIDATES = 2_500_000


@dataclass(frozen=True, eq=False)
class Subproblem:
    """A meter at which something may be built, and what it adds to one account."""

    index: int
    meter: Meter
    series: Series
    channels: tuple[int, int, int]  # of its imports, old exports and new exports
    grid: Grid
    buy: Floats
    sell: Floats
    bill_today_eur: float

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.grid.batteries), len(self.grid.columns)


class Problem:
    """The subproblems, and the flows of all other meters added up.

    A *candidate* is one entry of one subproblem's grid, numbered through all grids; a *choice* is a
    candidate for each subproblem. *Sizes* are by subproblem and asset, and may be fractions.
    """

    def __init__(self, valuation: Valuation, limits: Limits | None = None) -> None:
        self.valuation, self.limits = valuation, limits
        self.community = community = valuation.community
        self.pools = valuation.sharing.relaxation
        self._outputs, battery = valuation.years.pv_outputs, community.battery
        self._tiled: dict[tuple[int, ...], Floats] = {}
        self.steps = community.timeline.steps * len(self._outputs)
        self.zeros = np.zeros(self.steps)
        self.storage = Storage(
            float(battery.usable_kwh),
            float(battery.charge_kw * community.timeline.step_h),
            float(battery.discharge_kw * community.timeline.step_h),
            float(battery.charge_efficiency),
            float(battery.discharge_efficiency),
            community.timeline.steps,
        )
        demand_kwh = sum(
            (meter.demand_kwh for meter in community.meters), 0 * community.timeline.weight
        )
        self.community_kwh = np.tile(
            community.period_steps * community.period_mean(demand_kwh), len(self._outputs)
        )
        self.rates = self.pools.rates(valuation.years.horizon).reshape(-1, self.steps)

        self.other_kwh = np.zeros((self.pools.membership.shape[1], self.steps))  # by channel
        buyers, axes = [], []
        for index, meter in enumerate(community.meters):
            if any(offer.most for offer in meter.offers):
                buyers.append(index)
                axes.append(grids.whole_axes(meter))
            elif meter.existing is None:
                imported_kwh = self.other_kwh[self.pools.channels[index, 0]]
                imported_kwh.reshape(len(self._outputs), -1)[:] += meter.demand_kwh
            else:
                flows_kwh = channel_flows(self._series(index), self.zeros, self.zeros)
                add_to_channels(self.other_kwh, self.pools.channels[index], flows_kwh)

        efforts = [grids.effort(list(map(len, each))) for each in axes]
        most_effort = grids.fair_limit(efforts, MOST_CANDIDATES)
        self.is_thinned = max(efforts, default=0) > most_effort
        self.axes = [grids.thinned(each, most_effort) for each in axes]
        self.subproblems = list(map(self._subproblem, buyers, self.axes))
        self.meters: Ints = np.array(buyers, np.int64)
        self.starts: Ints = np.cumsum([0] + [np.prod(each.shape) for each in self.subproblems])
        self.smallest: Ints = self.starts[:-1]

        # By candidate: its column among those of all grids, and its batteries.
        own_grids = [each.grid for each in self.subproblems]
        firsts = np.cumsum([0] + [len(grid.columns) for grid in own_grids])
        self._columns = np.zeros((firsts[-1], max(map(len, axes), default=2) - 1), np.int64)
        self._column, self.batteries = np.zeros((2, self.starts[-1]), np.int32)
        for number, (each, first) in enumerate(zip(self.subproblems, firsts, strict=False)):
            count, width = each.grid.columns.shape
            self._columns[first : first + count, :width] = each.grid.columns
            self._column[self.candidates(number)].reshape(each.shape)[:] = first + np.arange(count)
            self.batteries[self.candidates(number)] = each.grid.batteries.repeat(count)
        self.cash_eur = self.by_candidate(valuation.npv())

    @cached_property
    def generating_units(self) -> Ints:
        """By candidate, the sum over its plants."""
        return self._columns.sum(axis=1)[self._column]

    @cached_property
    def unit_yields_kwh(self) -> Floats:
        """By subproblem and generating asset, over all the steps."""
        yields_kwh = np.zeros((len(self.subproblems), self._columns.shape[1]))
        for own_kwh, each in zip(yields_kwh, self.subproblems, strict=True):
            own_kwh[: len(each.series.unit_kwh)] = each.series.unit_kwh.sum(axis=1)
        return yields_kwh

    @cached_property
    def generation_kwh(self) -> Floats:
        """By candidate, what its plants make over all the steps."""
        widths = [each.shape[1] for each in self.subproblems]
        by_column_kwh = self._columns * self.unit_yields_kwh.repeat(widths, axis=0)
        return by_column_kwh.sum(axis=1)[self._column]

    @cached_property
    def affordable(self) -> Bools:
        """By candidate: whether its owners' budgets could each pay their part of it."""
        return self.join([self.can_afford(each) for each in self.subproblems]) > 0

    @cached_property
    def has_generation(self) -> Bools:
        """The steps in which any battery could charge."""
        own = [each.series for each in self.subproblems]
        sources = {id(kwh): kwh for series in own for kwh in (series.unit_kwh, series.existing_kwh)}
        return np.vstack([self.zeros, *sources.values()]).max(axis=0) > 0

    @cached_property
    def is_convex(self) -> bool:
        """Whether sharing never beats self-consumption and wasting energy never pays."""
        tariffs = {(id(each.buy), id(each.sell)): each for each in self.subproblems}
        rate = np.maximum(self.rates, 0.0).sum(axis=0)
        return all(t.sell.min() >= 0 and (t.buy - t.sell >= rate).all() for t in tariffs.values())

    @cached_property
    def common_costs_eur(self) -> float:
        return float(self.valuation.common_costs_eur @ self.valuation.years.discount)

    def with_losses_as(self, on_import: Floats, on_export: Floats, today_eur: float) -> "Problem":
        """With prices on all flows, and a fixed sum, in place of the first pool's losses."""
        other = copy.copy(self)
        vars(other).pop("is_convex", None)
        other.rates = np.vstack([np.maximum(self.rates[0], 0.0), self.rates[1:]])
        other.common_costs_eur = self.common_costs_eur + today_eur
        bought = once_each(lambda price: price + on_import)
        sold = once_each(lambda price: price - on_export)
        other.subproblems = [
            self._priced(each, bought(each.buy), sold(each.sell)) for each in self.subproblems
        ]
        return other

    def sides_kwh(self, channels_kwh: Floats) -> Floats:
        channels_kwh = self.community.period_mean(channels_kwh)
        return np.array([channels_kwh[inside].sum(axis=0) for inside in self.pools.membership])

    def pooled_kwh(self, channels_kwh: Floats) -> Floats:
        """By pool and step, the least of its sides."""
        by_pool = np.split(self.sides_kwh(channels_kwh), self.pools.side_starts[1:-1])
        return np.array([sides_kwh.min(axis=0) for sides_kwh in by_pool])

    def credits(self, rates: Floats, multipliers: Floats) -> Floats:
        """By channel and step, what a kWh earns if each pool pays its weighted mean of sides."""
        paid = rates.repeat(np.diff(self.pools.side_starts), axis=0) * multipliers
        return np.array([paid[inside].sum(axis=0) for inside in self.pools.membership.T])

    def for_account(self, subproblem: Subproblem, account: Account) -> Subproblem:
        return self._priced(subproblem, *self._prices(subproblem.index, account))

    def _priced(self, subproblem: Subproblem, buy: Floats, sell: Floats) -> Subproblem:
        today_eur = bill_eur(
            buy,
            sell,
            channel_flows(subproblem.series, np.zeros(len(subproblem.series.unit_kwh)), self.zeros),
        )
        return replace(subproblem, buy=buy, sell=sell, bill_today_eur=today_eur)

    def table_eur(self, subproblem: Subproblem, account: Account) -> Floats:
        """What the assets of each of its candidates add to the account."""
        counts = grids.offer_counts(subproblem.meter, subproblem.grid)
        return np.broadcast_to(
            self.valuation.asset_cash(subproblem.index, account).at(counts), subproblem.shape
        )

    def by_candidate(self, account: Account) -> Floats:
        return self.join([self.table_eur(each, account) for each in self.subproblems])

    def can_afford(self, subproblem: Subproblem) -> Bools:
        allowed = np.ones(subproblem.shape, bool)
        for party, _ in self.community.owners(subproblem.index):
            if self.limits and np.isfinite(budget_eur := self.limits.budgets_eur[party]):
                outlay_eur = self.table_eur(subproblem, self.valuation.outlay(party))
                allowed &= outlay_eur <= budget_eur + TOLERANCE_EUR / 2
        return allowed

    def candidates(self, number: int) -> slice:
        return slice(self.starts[number], self.starts[number + 1])

    def table(self, by_candidate: Floats, number: int) -> Floats:
        """One subproblem's values, by row and column."""
        return by_candidate[self.candidates(number)].reshape(self.subproblems[number].shape)

    def subproblem_of(self, candidates: Ints) -> Ints:
        return np.searchsorted(self.starts, candidates, side="right") - 1

    def units(self, candidates: Ints) -> Ints:
        """By candidate and asset."""
        return np.column_stack(
            [self.batteries[candidates], self._columns[self._column[candidates]]]
        )

    def sizes(self, units: Ints) -> Ints:
        """From a plan's units."""
        sizes = np.zeros((len(self.meters), 1 + self._columns.shape[1]), np.int64)
        width = min(sizes.shape[1], units.shape[1])
        sizes[:, :width] = units[self.meters, :width]
        return sizes

    def nearest_choice(self, units: Ints) -> Ints:
        """The candidates nearest to a plan's units."""
        choice = self.smallest.copy()
        for number, (each, own) in enumerate(zip(self.subproblems, self.sizes(units), strict=True)):
            columns = each.grid.columns
            column = np.abs(columns - own[1 : 1 + columns.shape[1]]).sum(axis=1).argmin()
            choice[number] += np.abs(each.grid.batteries - own[0]).argmin() * len(columns) + column
        return choice

    def plan(self, sizes: Ints, charge_kwh: dict[int, Floats]) -> Plan:
        """`charge_kwh` is keyed by subproblem."""
        meters = self.community.meters
        units = np.zeros((len(meters), max(len(meter.assets) for meter in meters)), np.int64)
        width = min(sizes.shape[1], units.shape[1])
        units[self.meters, :width] = sizes[:, :width]
        plan = self.valuation.idle_plan(units)
        for number, own_kwh in charge_kwh.items():
            plan.net_charge_kwh[:, self.meters[number]] = own_kwh.reshape(len(self._outputs), -1)
        return plan

    @staticmethod
    def join(tables: Sequence[np.ndarray]) -> Floats:
        """One table a subproblem, as one value a candidate."""
        return np.concatenate([np.empty(0), *(table.ravel() for table in tables)])

    def _subproblem(self, index: int, axes: grids.Axes) -> Subproblem:
        meter, (imports, old, new) = (
            self.community.meters[index],
            self.pools.channels[index].tolist(),
        )
        grid, zeros = grids.grid_of(axes, meter), self.zeros
        unpriced = Subproblem(
            index, meter, self._series(index), (imports, old, new), grid, zeros, zeros, 0.0
        )
        return self.for_account(unpriced, self.valuation.npv())

    def _series(self, index: int) -> Series:
        community, meter = self.community, self.community.meters[index]
        existing_kwh = old_kwh = self.zeros
        if meter.existing is not None:
            existing_kwh = self._tile(meter.existing.generation_kwh)
            if self.pools.channels[index, 1] != self.pools.channels[index, 2]:
                old_kwh = self._tile(self.valuation.sharing.existing_export_kwh(meter))
        key = tuple(id(asset.unit_kwh) for asset in meter.assets) + tuple(
            o.kind == "pv" for o in meter.plants
        )
        if key not in self._tiled:
            by_age = [unit_outputs_kwh(meter, output) for output in self._outputs]
            self._tiled[key] = np.hstack(by_age) if meter.plants else self.zeros.reshape(1, -1)
        return Series(
            self._tile(meter.demand_kwh),
            existing_kwh,
            self._tiled[key],
            old_kwh,
            self.community_kwh,
            float(min(community.export_limit_kwh(meter), UNLIMITED_KWH)),
            float(min(community.battery_export_kwh(meter), UNLIMITED_KWH)),
        )

    def _prices(self, index: int, account: Account) -> list[Floats]:
        """Meters with the same terms get the same arrays."""
        by_age = self.valuation.prices(index, account)
        return [self._tiled.setdefault((id(each),), each.ravel()) for each in by_age]

    def _tile(self, by_step: Floats) -> Floats:
        ages = len(self._outputs)
        return np.require(by_step, float, ["C", "W"]) if ages == 1 else np.tile(by_step, ages)


def add_to_channels(
    channels_kwh: Floats, channels: Sequence[int] | Ints, flows_kwh: Floats
) -> None:
    for channel, flow_kwh in zip(channels, flows_kwh, strict=True):
        channels_kwh[channel] += flow_kwh
