"""The sizing problem as a MILP: its meters, their money, the pools, the limits and the objective.

It reads a `Valuation` and `Limits`, and so knows no tariff, tax or scheme by name. The blocks are

    meter[m]            units of each asset
      .offer[o]         the linear piece on which their sum lies
      .age[a]           batteries and flows in each step, and what they are worth
    pool[p, a]          shared energy in each period
    party[p]            capped payments, budget and floors
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from recsize.services.arrays import Floats
from recsize.services.finance.ledger import Payment, Trade
from recsize.services.finance.limits import own_npv_eur
from recsize.services.finance.returns import TOLERANCE_EUR
from recsize.services.finance.valuation import Account
from recsize.services.model.flows import flows_today
from recsize.services.sizing.milp import meter, published
from recsize.services.sizing.milp.highs import Tick
from recsize.services.sizing.milp.meter import Linear, Operation, Series, binary, each, where
from recsize.services.sizing.milp.problem import Limited, Problem


@dataclass(frozen=True, eq=False)
class Cash:
    """The entry's party gets years × amount."""

    entry: Trade | Payment
    years: Floats
    amount: Linear
    reach_eur: float  # the amount is never further from zero


@dataclass(frozen=True, eq=False)
class Built:
    model: pyo.ConcreteModel
    operations: list[Operation]


def build(problem: Problem, tick: Tick) -> Built:
    """`tick` is called between families of constraints, and may raise."""
    model, operations = pyo.ConcreteModel(), []
    model.choosers = pyo.Set(initialize=list(problem.choosers))
    model.ages = pyo.RangeSet(0, len(problem.valuation.years.pv_outputs) - 1)
    model.meter, model.party = pyo.Block(model.choosers), pyo.Block(model.choosers)
    cash: list[Cash] = []
    for index, block in model.meter.items():
        meter.whole_units(block, problem, index)
        cash += payments(block, problem, index)
        block.age = pyo.Block(model.ages)
        for age in model.ages:
            operations.append(op := Operation(block.age[age], problem, index, age))
            for family in _families(op):
                tick()
                family(op)
            cash += trades(op)
    by_party = caps(model, cash)
    cash = [item for own in by_party.values() for item in own]
    shared_eur = sharing(model, problem, operations, tick)
    model.npv = pyo.Objective(
        expr=problem.held_npv_eur + _sum(cash, problem.valuation.npv()) + shared_eur,
        sense=pyo.maximize,
    )
    if limited := problem.limited:
        budgets(model, problem, limited, by_party)
        pools_by_year(model, problem, limited, tick)
        for party, block in model.party.items():
            floors(block, problem, limited, party, by_party[party])
    return Built(model, operations)


def _families(op: Operation) -> list[Callable[[Operation], None]]:
    accounting, families = op.community.accounting, []
    if op.most_batteries:
        families += [meter.battery_power, meter.state_of_charge, meter.one_way_through_battery]
        families += [published.days_start_alike] if accounting.days_start_alike else []
    balance = meter.meter_balance if accounting.nets_flows else published.self_consumption
    return [*families, balance, meter.export_limit, meter.channels]


def payments(block: pyo.Block, problem: Problem, index: int) -> list[Cash]:
    """amount = eur[the offer's sum of units]."""
    chooser, own = problem.choosers[index], problem.valuation.payments[index]
    block.offer = pyo.Block(range(len(chooser.offers)))
    for number, offer in enumerate(chooser.offers):
        assets = np.flatnonzero(chooser.offer_of_asset == number).tolist()
        money = [payment.eur for payment in own if payment.offer == number]
        meter.one_piece(block.offer[number], offer, sum(block.units[a] for a in assets), money)
    return [
        Cash(p, p.years, meter.at_size(block.offer[p.offer], p.eur), np.abs(p.eur).max())
        for p in own
    ]


def trades(op: Operation) -> list[Cash]:
    """amount = Σ weight × price × (the flow − what it is today), over the steps.

    Each is a variable, so that the rows of floors stay short.
    """
    block, own = op.block, op.problem.valuation.trades[op.index]
    today = flows_today(op.community, op.meter)
    flows = {
        False: (op.bought, today.bought_kwh, op.meter.demand_kwh + op.most_charge),
        True: (op.exported, today.export_kwh, op.most_export),
    }
    block.trades = pyo.RangeSet(0, len(own) - 1)
    block.traded_eur = pyo.Var(block.trades)
    block.trade_value = pyo.Constraint(block.trades)
    cash = []
    for number, trade in enumerate(own):
        flow, today_kwh, most_kwh = flows[trade.is_export]
        price, amount = op.community.timeline.weight * trade.eur_per_kwh, block.traded_eur[number]
        block.trade_value[number] = amount == _dot(price, flow) - float(price @ today_kwh)
        reach_eur = float(np.abs(price) @ (most_kwh + today_kwh))
        cash.append(Cash(trade, trade.years[op.age], amount, reach_eur))
    return cash


def caps(model: pyo.Block, cash: list[Cash]) -> dict[int, list[Cash]]:
    """counted ≤ cap;  counted ≤ Σ amounts, over a party's capped payments of one part.

    They are income, so the optimum takes the lesser. Returns all cash, by party.
    """
    by_party, capped = defaultdict(list), defaultdict(list)
    for item in cash:
        entry = item.entry
        if isinstance(entry, Payment) and np.isfinite(entry.cap_eur):
            capped[entry.party, entry.part, entry.cap_eur].append(item)
        else:
            by_party[entry.party].append(item)
    model.caps = pyo.Set(initialize=list(capped), dimen=3)
    model.counted_eur = counted = pyo.Var(model.caps, bounds=lambda _, *key: (0, key[-1]))
    model.counted_if_due = each(
        model.caps, lambda *key: counted[key] <= sum(item.amount for item in capped[key])
    )
    for key, (first, *_) in capped.items():
        by_party[key[0]].append(Cash(first.entry, first.years, counted[key], key[-1]))
    return by_party


def sharing(model: pyo.Block, problem: Problem, operations: list[Operation], tick: Tick) -> Linear:
    """Σ rate × shared, over pools, ages and periods; or Σ multiplier × flow, over the channels."""
    flows, most_kwh = problem.held_kwh.astype(object), problem.held_kwh.copy()
    for op in operations:
        tick()
        for channel, flow, most in op.channels:
            flows[op.age, channel, most > 0] += flow[most > 0]
            most_kwh[op.age, channel] += most
    if problem.multipliers is not None:
        return _dot(problem.multipliers.ravel(), flows.ravel())

    relaxation = problem.valuation.sharing.relaxation
    period_steps = problem.valuation.community.period_steps
    sides = [relaxation.membership[a:b] for a, b in pairwise(relaxation.side_starts)]
    model.pools = pyo.RangeSet(0, len(sides) - 1)
    model.pool = pyo.Block(model.pools, model.ages)

    def by_period(by_channel: Series, pool: int) -> Series:
        totals = [by_channel[side].sum(axis=0) for side in sides[pool]]
        return np.reshape(totals, (len(totals), -1, period_steps)).sum(axis=-1)

    for (pool, age), block in model.pool.items():
        tick()
        earns, costs = (signs[pool, age, ::period_steps] for signs in problem.rate_signs)
        most = by_period(most_kwh[age], pool)
        block.sides = pyo.RangeSet(0, len(most) - 1)
        block.periods = where((earns | costs) & most.all(axis=0))
        block.costly_periods = where(costs & most.all(axis=0))
        least_of_sides(block, by_period(flows[age], pool), most)
    return _earned(model, problem, problem.rates)


def least_of_sides(block: pyo.Block, sides: Series, most: Floats) -> None:
    """shared ≤ each side.

    Sharing is automatic. So where it costs, also shared ≥ side − its most × (1 − v), with a binary
    v for each side, and Σ v = 1.
    """
    block.most_kwh = most.min(axis=0)
    block.shared = shared = pyo.Var(block.periods, domain=pyo.NonNegativeReals, initialize=0.0)
    block.within_side = each(block.sides * block.periods, lambda s, t: shared[t] <= sides[s, t])
    block.is_least = v = binary(block.sides * block.costly_periods)
    block.one_is_least = each(
        block.costly_periods, lambda t: sum(v[s, t] for s in block.sides) == 1
    )
    block.all_of_least = each(
        v.index_set(), lambda s, t: shared[t] >= sides[s, t] - most[s, t] * (1 - v[s, t])
    )


def budgets(
    model: pyo.Block, problem: Problem, limited: Limited, cash: dict[int, list[Cash]]
) -> None:
    """A party's outlay ≤ its budget;  Σ outlay ≤ the common budget."""
    limits, outlay = limited.limits, problem.valuation.outlay()
    model.outlay_eur = pyo.Var(model.choosers)
    model.outlay = each(model.choosers, lambda p: model.outlay_eur[p] == _sum(cash[p], outlay))
    model.budget = each(
        [party for party in model.choosers if np.isfinite(limits.budgets_eur[party])],
        lambda p: model.outlay_eur[p] <= limits.budgets_eur[p],
    )
    if problem.choosers and np.isfinite(limits.common_budget_eur):
        left_eur = limits.common_budget_eur - limited.held.outlay_eur[problem.is_held].sum()
        model.common_budget = pyo.Constraint(expr=sum(model.outlay_eur.values()) <= left_eur)


def pools_by_year(model: pyo.Block, problem: Problem, limited: Limited, tick: Tick) -> None:
    """pools[year] = Σ limit rate × shared, and at least what any held party needs for its floor."""
    limits, own_eur = limited.limits, own_npv_eur(limited.held)
    buys = limits.buys(problem.held.units)[:, None]
    missing_eur = np.where(buys, limits.floors_eur, limits.idle_floors_eur) - own_eur
    needs = problem.is_held[:, None] & (own_eur < limits.pinned_npv_eur - TOLERANCE_EUR)
    needs &= limited.shares > 0
    needed_eur = np.divide(missing_eur, limited.shares, out=own_eur - np.inf, where=needs).max(0)
    needed_eur += limited.margin_eur * (needed_eur > 0)
    model.floor_years = pyo.Set(initialize=list(problem.limit_rates))
    model.pools_eur = pyo.Var(model.floor_years, bounds=lambda _, y: (needed_eur[y], None))
    model.pools_value = pyo.Constraint(model.floor_years)
    for year, rates in problem.limit_rates.items():
        tick()
        model.pools_value[year] = model.pools_eur[year] == _earned(model, problem, rates)


def floors(
    block: pyo.Block, problem: Problem, limited: Limited, party: int, cash: list[Cash]
) -> None:
    """With npv = own + share × pools, the party's discounted sum up to a year:

        npv ≥ its idle floor
        npv ≥ its floor − M·(1 − buys + excused)
        own ≥ its pinned NPV − M·(1 − excused)
        units beyond the pins ≤ their most × buys

    `buys` and each year's `excused` are binary, and each M is as far as the left can fall short.
    """
    valuation, limits, model = problem.valuation, limited.limits, block.model()
    community, floors_eur = valuation.community, limits.floors_eur[party]
    if not np.isfinite(floors_eur).any():
        return
    meters = valuation.meters_of_party[party]
    owned = [m for m in meters if party in dict(community.owners(m))]
    units = [units for m in owned for units in model.meter[m].units.values()]
    pins = sum(offer.least for m in owned for offer in community.meters[m].offers)
    added = sum(units) - pins
    # Where buying nothing leaves all its meters as they are today, its own sum is then zero.
    has_choices = not community.accounting.nets_flows and any(
        community.meters[m].existing for m in meters
    )
    is_still = owned == meters and not (limits.has_pins[party] or has_choices)

    block.years = where(np.isfinite(floors_eur))
    block.idle_years = where(np.isfinite(limits.idle_floors_eur[party]))
    block.excusable_years = where(np.isfinite(floors_eur) & limits.has_pins[party])
    block.buys, block.is_excused = pyo.Var(domain=pyo.Binary), binary(block.excusable_years)
    block.own_eur = pyo.Var(block.years)
    block.own = each(block.years, lambda y: block.own_eur[y] == _sum(cash, valuation.npv(year=y)))

    def own(year: int) -> Linear:
        return block.own_eur[year] - limited.margin_eur * added

    def npv(year: int) -> Linear:
        return own(year) + limited.shares[party, year] * model.pools_eur[year]

    def lowest_own_eur(year: int) -> float:
        weights = valuation.years.until(year)
        return -sum(abs(float(item.years @ weights)) * item.reach_eur for item in cash)

    def floor(year: int) -> Linear:
        lowest_eur = limited.shares[party, year] * _lowest_pools_eur(model, problem, year)
        lowest_eur += 0.0 if is_still else lowest_own_eur(year)
        waived = 1 - block.buys + (block.is_excused[year] if limits.has_pins[party] else 0)
        return npv(year) >= floors_eur[year] - max(floors_eur[year] - lowest_eur, 0.0) * waived

    def excuse(year: int) -> Linear:
        pinned_eur, unexcused = limits.pinned_npv_eur[party, year], 1 - block.is_excused[year]
        return own(year) >= pinned_eur - (pinned_eur - lowest_own_eur(year)) * unexcused

    block.idle_floor = each(block.idle_years, lambda y: npv(y) >= limits.idle_floors_eur[party, y])
    block.floor = each(block.years, floor)
    block.excuse = each(block.excusable_years, excuse)
    most_added = sum(each_units.ub for each_units in units) - pins
    block.buys_if_added = pyo.Constraint(expr=added - max(most_added, 1) * block.buys <= 0)


def _sum(cash: list[Cash], account: Account) -> Linear:
    factors = [account.holds(item.entry) * float(item.years @ account.weights) for item in cash]
    return sum(factor * item.amount for factor, item in zip(factors, cash, strict=True) if factor)


def _dot(factors: Floats, flow: Series) -> Linear:
    return pyo.quicksum(f * kwh for f, kwh in zip(factors.tolist(), flow, strict=True) if f)


def _earned(model: pyo.Block, problem: Problem, rates: Floats) -> Linear:
    by_period = rates[..., :: problem.valuation.community.period_steps].tolist()
    return pyo.quicksum(
        by_period[pool][age][period] * shared
        for (pool, age), block in model.pool.items()
        for period, shared in block.shared.items()
    )


def _lowest_pools_eur(model: pyo.Block, problem: Problem, year: int) -> float:
    rates = problem.limit_rates[year][..., :: problem.valuation.community.period_steps]
    return sum(float(rates[key].clip(max=0.0) @ pool.most_kwh) for key, pool in model.pool.items())
