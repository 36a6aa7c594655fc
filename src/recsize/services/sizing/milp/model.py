"""The paper's sizing problem as a MILP: sizes, money, limits and the objective."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from recsize.services.arrays import Floats
from recsize.services.finance.costs import CostPiece, battery_costs, panel_costs
from recsize.services.finance.settlement import trade_today_eur
from recsize.services.finance.years import output_factors
from recsize.services.monitor import Monitor
from recsize.services.sizing.seasonal.hours import Hour, Linear, Temptations, add_hours, variable
from recsize.services.sizing.seasonal.problem import Chooser, Problem
from recsize.services.sizing.seasonal.sharing import add_sharing
from recsize.services.sizing.seasonal.worth import Worth

# A discounted sum for each year: every term is a factor by year times something linear.
Trajectory = list[tuple[Floats, Linear]]


@dataclass(frozen=True, eq=False)
class Built:
    model: pyo.ConcreteModel
    hours: list[list[list[Hour]]]  # by chooser, age and row


def build(problem: Problem, monitor: Monitor) -> Built:
    """Maximise the sum of all members' NPV."""
    worth = Worth.of(problem.community)
    model = _with_lists(pyo.ConcreteModel())
    model.export_rows = {}
    model.member = pyo.Block(range(len(problem.choosers)))
    hours, own, outlays = [], [], []
    for block, chooser in zip(model.member.values(), problem.choosers, strict=True):
        monitor.check()
        costs, outlay = _sizes(_with_lists(block), problem, chooser, worth)
        by_age = [
            add_hours(
                block, problem.community, chooser, output, _tempting(problem, chooser, worth, age)
            )
            for age, output in enumerate(output_factors(problem.community))
        ]
        hours.append(by_age)
        own.append(costs + _trade(block, problem, chooser, worth, by_age))
        outlays.append(outlay)
        _budget(block, outlay, chooser.budget_eur)
    _budget(model, sum(outlays), problem.budget_eur)
    pool = _pool(model, problem, worth, hours)
    for block, chooser, trajectory in zip(
        model.member.values(), problem.choosers, own, strict=True
    ):
        _floors(block, problem, chooser, trajectory, pool)
    _floors_of_the_held(model, problem, pool)
    held_npv_eur = float(problem.held_npv_eur[:, -1].sum())
    model.npv = pyo.Objective(
        expr=held_npv_eur + sum(_in_year(each, -1) for each in (*own, pool)), sense=pyo.maximize
    )
    return Built(model, hours)


def _with_lists(block: pyo.Block) -> pyo.Block:
    block.variables = pyo.VarList()
    block.rows = pyo.ConstraintList()
    return block


def _in_year(trajectory: Trajectory, year: int) -> Linear:
    return sum(float(factor[year]) * term for factor, term in trajectory)


def _total(block: pyo.Block, expression: Linear) -> Linear:
    """One variable for a long sum, so that each year's row stays short."""
    total = variable(block, None, None)
    block.rows.add(total == expression)
    return total


def _sizes(
    block: pyo.Block, problem: Problem, chooser: Chooser, worth: Worth
) -> tuple[Trajectory, Linear]:
    """Whole panels and batteries. Returns their discounted costs and their outlay."""
    member = problem.community.members[chooser.index]
    block.panels = pyo.Var(domain=pyo.Integers, initialize=chooser.panels[0])
    block.batteries = pyo.Var(domain=pyo.Integers, initialize=chooser.batteries[0])
    costs: Trajectory = []
    outlay: Linear = 0.0
    for count, allowed, pieces in (
        (block.panels, chooser.panels, panel_costs(problem.community, member)),
        (block.batteries, chooser.batteries, battery_costs(problem.community, member)),
    ):
        count.bounds = (allowed[0], allowed[-1])
        for piece, chosen, units in _one_piece(block, count, pieces):
            costs.append((np.cumsum(worth.discount * piece.fixed_eur), chosen))
            costs.append((np.cumsum(worth.discount * piece.per_unit_eur), units))
            outlay += piece.fixed_outlay_eur * chosen + piece.unit_outlay_eur * units
    return costs, outlay


def _one_piece(
    block: pyo.Block, count: Linear, pieces: tuple[CostPiece, ...]
) -> list[tuple[CostPiece, Linear, Linear]]:
    """Σ chosen = 1;  first × chosen ≤ units ≤ last × chosen;  count = Σ units."""
    if len(pieces) == 1:
        return [(pieces[0], 1.0, count)]
    parts = []
    for piece in pieces:
        chosen, units = variable(block, 0, 1, whole=True), variable(block, 0, piece.last)
        block.rows.add(units >= piece.first * chosen)
        block.rows.add(units <= min(piece.last, count.ub) * chosen)
        parts.append((piece, chosen, units))
    block.rows.add(sum(chosen for _, chosen, _ in parts) == 1)
    block.rows.add(sum(units for _, _, units in parts) == count)
    return parts


def _tempting(problem: Problem, chooser: Chooser, worth: Worth, age: int) -> Temptations:
    """Wasting pays where sell < 0 or buy < incentive; trading both ways where buy − sell does."""
    community = problem.community
    member = community.members[chooser.index]
    buy = worth.buy[age, -1] * member.buy_eur_per_kwh
    sell = worth.sell[age, -1] * member.sell_eur_per_kwh
    incentive = worth.incentive_eur_per_kwh(problem.premium_eur_per_kwh, age)
    always = problem.every_binary or community.accounting == "published"
    return Temptations(always | (sell < 0) | (buy < incentive), always | (buy - sell < incentive))


def _trade(
    block: pyo.Block, problem: Problem, chooser: Chooser, worth: Worth, by_age: list[list[Hour]]
) -> Trajectory:
    """Purchases avoided = today's − Σ buy × import;  sales added = Σ sell × export − today's.

    As published, d − self is bought in place of the import.
    """
    community = problem.community
    member = community.members[chooser.index]
    bought_today_eur, sold_today_eur = trade_today_eur(community, member)
    buy = (community.timeline.weight * member.buy_eur_per_kwh).tolist()
    sell = (community.timeline.weight * member.sell_eur_per_kwh).tolist()
    published = community.accounting == "published"
    trade: Trajectory = []
    for age, hours in enumerate(by_age):
        bought = pyo.quicksum(
            price * (hour.demand - hour.self_consumed if published else hour.imported)
            for price, hour in zip(buy, hours, strict=True)
        )
        sold = pyo.quicksum(price * hour.exported for price, hour in zip(sell, hours, strict=True))
        trade.append((worth.buy[age], _total(block, bought_today_eur - bought)))
        trade.append((worth.sell[age], _total(block, sold - sold_today_eur)))
    return trade


def _pool(
    model: pyo.Block, problem: Problem, worth: Worth, hours: list[list[list[Hour]]]
) -> Trajectory:
    """The incentive that is left for the members."""
    pool: Trajectory = []
    for age in range(len(worth.buy)):
        premium, refund = add_sharing(model, problem, age, [member[age] for member in hours])
        pool.append((worth.premium[age], _total(model, premium)))
        pool.append((worth.refund[age], _total(model, refund)))
    return pool


def _budget(block: pyo.Block, outlay: Linear, budget_eur: float) -> None:
    """Outlay after the grant ≤ budget."""
    if np.isfinite(budget_eur):
        block.rows.add(_total(block, outlay) <= budget_eur)


def _floors(
    block: pyo.Block, problem: Problem, chooser: Chooser, own: Trajectory, pool: Trajectory
) -> None:
    """own discounted sum + share × pool's ≥ floor, in every year from the payback limit on."""
    floors = problem.floors_eur[chooser.index]
    share = float(problem.shares[chooser.index])
    margin = problem.margin_eur * (block.panels + block.batteries)
    for year in np.flatnonzero(np.isfinite(floors)).tolist():
        npv = _in_year(own, year) + share * _in_year(pool, year)
        block.rows.add(npv - margin >= float(floors[year]))


def _floors_of_the_held(model: pyo.Block, problem: Problem, pool: Trajectory) -> None:
    """The pool's discounted sum ≥ the most that any held member needs of it, in every year."""
    held = problem.shares > 0
    held[[chooser.index for chooser in problem.choosers]] = False
    missing = problem.floors_eur[held] - problem.held_npv_eur[held]
    needed = (missing / problem.shares[held, None]).max(axis=0, initial=0.0)
    for year in np.flatnonzero(needed > 0).tolist():
        model.rows.add(
            _total(model, _in_year(pool, year)) >= float(needed[year]) + problem.margin_eur
        )
