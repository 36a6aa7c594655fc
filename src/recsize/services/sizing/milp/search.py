"""The order in which solves are tried: for a small community, a large one, and meters alone."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from recsize.services.arrays import Floats, Ints, ratio
from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.finance.limits import Limits
from recsize.services.finance.returns import TOLERANCE_EUR
from recsize.services.finance.valuation import Account, Valuation
from recsize.services.model.community import Allocation
from recsize.services.model.flows import flows_today, generation_kwh, unit_outputs_kwh
from recsize.services.model.plan import Plan, SolverOptions, least_units
from recsize.services.monitor import Monitor
from recsize.services.sizing.incumbent import Incumbent
from recsize.services.sizing.local_search import Dispatcher
from recsize.services.sizing.milp.highs import Effort
from recsize.services.sizing.milp.problem import Problem, joined, meters_with_a_choice, ranges
from recsize.services.sizing.milp.published import branch_on_sizes
from recsize.services.sizing.milp.solving import Search, editable

MOST_IN_ONE_MODEL = 60  # meters with something to choose
_GROUP_METERS, _GROUP_NODES = 6, 200
_SAMPLE_METERS = 32  # whose duals are the multipliers
_FEW_BATTERY_OWNERS = 3
_LEAST_GAIN_EUR = 0.01  # of a sweep that is worth repeating
# Of the time left: for a first sweep before one model, and in groups; and for a model that is only
# a relaxation, after which the heuristics need some.
_SWEEP_SHARE, _GROUPS_SHARE, _RELAXATION_SHARE = 0.3, 0.6, 0.8
# Where losses pay, HiGHS spends long on the last per cent, so first solves stop at these gaps.
_ROUGH_GAP, _SIZES_GAP, _DISPATCH_GAP = 0.05, 0.02, 0.004


def search(valuation: Valuation, incumbent: Incumbent, on_bound: Callable[[float], None]) -> None:
    state, meters = Search(valuation, incumbent, on_bound), meters_with_a_choice(valuation)
    if valuation.community.timeline.cycle_steps and valuation is incumbent.valuation:
        incumbent.offer(_plants_only(valuation, incumbent.limits, incumbent.monitor))
        if len(_storers(state, meters)) > 2 * _GROUP_METERS and len(meters) <= MOST_IN_ONE_MODEL:
            _sweep(
                state, meters, _after(state, _SWEEP_SHARE)
            )  # HiGHS may be long in finding a plan
    if len(meters) <= MOST_IN_ONE_MODEL:
        search_whole(state, meters)
    elif incumbent.best:
        _search_in_groups(state, meters)


def size_independently(valuation: Valuation, options: SolverOptions, monitor: Monitor) -> Plan:
    """Meters that the time limit does not reach get their best plants without batteries."""
    community, deadline = valuation.community, time.monotonic() + options.time_limit_s
    plan = editable(valuation, _plants_only(valuation, Limits(valuation), monitor))
    for index in meters_with_a_choice(valuation):
        monitor.report("standalone", index / len(plan.units))
        left = replace(options, time_limit_s=deadline - time.monotonic())
        if left.time_limit_s <= 0 or not _may_do_better(valuation, index):
            continue
        alone = Valuation(community.only([index]), valuation.years)
        incumbent, start = (
            Incumbent(alone, left, Monitor(stop=monitor.stop)),
            plan.of_meters([index]),
        )
        incumbent.offer(replace(start, units=start.units[:, : len(community.meters[index].assets)]))
        _sweep(Search(alone, incumbent), [0], deadline)
        if incumbent.best:
            _write(plan, index, incumbent.best.plan)
    return plan


def dispatch(valuation: Valuation, units: Ints, options: SolverOptions, monitor: Monitor) -> Plan:
    """Batteries that time does not reach get a rough dispatch, as idle ones would mislead."""
    community = valuation.pinned(units).community
    parties = tuple(replace(party, min_npv_eur=None) for party in community.parties)
    pinned = Valuation(
        replace(community, parties=parties, allocation=Allocation()), valuation.years
    )
    incumbent = Incumbent(pinned, options, monitor)
    incumbent.offer(pinned.idle_plan(units))
    state, meters = Search(pinned, incumbent), meters_with_a_choice(pinned)
    _sweep(state, meters, incumbent.deadline)
    assert incumbent.best is not None
    if incumbent.is_out_of_time:
        idle = [i for i in meters if not incumbent.best.plan.net_charge_kwh[:, i].any()]
        incumbent.offer(_roughly(state, incumbent.best.plan, _storers(state, idle), math.inf))
    return incumbent.best.plan


def dispatcher(incumbent: Incumbent) -> Dispatcher:
    """A meter keeps its dispatch if its new sizes can follow it, or takes the relaxation's."""
    valuation = incumbent.valuation
    community, state = valuation.community, Search(valuation, incumbent)

    def redispatch(units: Ints, near: Plan) -> Plan:
        plan, emptied = editable(valuation, replace(near, units=units)), []
        assert plan.start_soc_kwh is not None
        for index in np.flatnonzero((units != near.units).any(axis=1)).tolist():
            meter, net_charge = community.meters[index], plan.net_charge_kwh[:, index]
            made = np.array(
                [generation_kwh(meter, units[index], f) for f in valuation.years.pv_outputs]
            )
            if units[index, 0] != near.batteries[index] or (net_charge > made).any():
                net_charge[:] = 0.0
                plan.start_soc_kwh[:, index] = units[index, 0] * community.battery.min_soc_kwh
                emptied += [index] if units[index, 0] else []
            if plan.kept_kwh is not None:
                plan.kept_kwh[:, index] = np.minimum(made, meter.demand_kwh + net_charge)
        return _roughly(state, plan, emptied, incumbent.deadline)

    return redispatch


def search_whole(state: Search, meters: list[int]) -> None:
    """One model holds all the meters that have a choice."""
    incumbent, whole = state.incumbent, _whole(state, meters)
    is_exact = state.valuation.sharing.relaxation.is_exact and not shares_depend_on_plan(
        state.valuation
    )
    deadline = incumbent.deadline if is_exact else _after(state, _RELAXATION_SHARE)
    effort = Effort(incumbent.gap_used, deadline, until_bound=incumbent.proof_eur)
    if not _losses_pay(state, meters):
        state.improve(whole, effort, is_whole=True)
        return
    state.improve(whole, replace(effort, gap=max(effort.gap, _ROUGH_GAP), nodes=1), is_whole=True)
    if incumbent.best and np.count_nonzero(incumbent.best.plan.batteries) > _FEW_BATTERY_OWNERS:
        _sweep(state, meters, incumbent.deadline)
    else:
        _improve_dispatch(state, meters, incumbent.deadline)
    if not state.is_done:
        branch_on_sizes(state, whole)


def _search_in_groups(state: Search, meters: list[int]) -> None:
    incumbent = state.incumbent
    _sweep(state, meters, _after(state, _GROUPS_SHARE))
    _lagrangian_bound(state, meters, _GROUP_METERS, Effort(0.0, incumbent.deadline, relaxed=True))
    worthwhile_eur = -math.inf
    while not state.is_done and incumbent.npv_eur > worthwhile_eur:
        worthwhile_eur = incumbent.proof_eur + _LEAST_GAIN_EUR
        _sweep(state, meters, incumbent.deadline)
    whole_units = Effort(incumbent.gap_used / 2, incumbent.deadline, _GROUP_NODES)
    _lagrangian_bound(state, meters, 1, whole_units)


def _sweep(state: Search, meters: list[int], deadline: float) -> None:
    """A few meters at a time choose again, while all the others keep the best plan."""
    incumbent, losses_pay = state.incumbent, _losses_pay(state, meters)
    for group in _groups(state, meters, 1 if losses_pay else _GROUP_METERS):
        part = len(group) / len(meters)  # gaps are measured on the whole community's NPV
        effort = Effort(part * incumbent.gap_used, deadline, _GROUP_NODES)
        if _losses_pay(state, group):
            if all(np.array_equal(*ranges(state.valuation.community.meters[i])) for i in group):
                continue
            effort = Effort(part * _SIZES_GAP, deadline, nodes=1)
        if not state.may_try(effort) or incumbent.best is None:
            return
        state.improve(state.problem(group, incumbent.best), effort)
    if losses_pay:
        _improve_dispatch(state, meters, deadline)


def _improve_dispatch(state: Search, meters: list[int], deadline: float) -> None:
    """With the sizes fixed the relaxation is tight, and a better dispatch is soon found."""
    incumbent = state.incumbent
    owners = [index for index in meters if incumbent.best and incumbent.best.plan.batteries[index]]
    for group in _groups(state, owners, _FEW_BATTERY_OWNERS):
        effort = Effort(_DISPATCH_GAP * len(group) / len(owners), deadline, nodes=1)
        if not state.may_try(effort) or (best := incumbent.best) is None:
            return
        problem, units = state.problem(group, best), best.plan.units
        if all(meter.allows(units[index]) for index, meter in problem.choosers.items()):
            state.improve(problem.pinned(units), effort)


def _roughly(state: Search, plan: Plan, meters: list[int], deadline: float) -> Plan:
    """Puts these meters' batteries to use by the relaxation, whatever the limits."""
    for first in range(0, len(meters), _GROUP_METERS):
        problem = Problem.around(state.valuation, plan, meters[first : first + _GROUP_METERS])
        effort = Effort(0.0, deadline, relaxed=True)
        plan = state.solve(problem.pinned(plan.units), effort).plan or plan
    return plan


def _lagrangian_bound(state: Search, meters: list[int], size: int, effort: Effort) -> None:
    """Pays multipliers in place of the pools, and adds up each group's best, with no limits."""
    if state.is_done:
        return
    whole, multipliers = _whole(state, meters), _multipliers(state, meters)
    bound_eur = whole.held_npv_eur + float(np.sum(multipliers * whole.held_kwh))
    nothing = np.zeros_like(whole.held_kwh)
    for group in _groups(state, meters, size):
        choosers = {index: whole.choosers[index] for index in group}
        part = Problem(state.valuation, choosers, whole.held, nothing, whole.strict_steps)
        bound_eur += state.solve(replace(part, multipliers=multipliers), effort).bound_eur
    state.tighten(bound_eur)


def _multipliers(state: Search, meters: list[int]) -> Floats:
    """By age, channel and step. A pool's least side is at most any weighted mean of its sides.

    The weights are the duals of a sample of meters that choose again around the best plan.
    """
    valuation, best = state.valuation, state.incumbent.best
    assert best is not None
    relaxation, period_steps = valuation.sharing.relaxation, valuation.community.period_steps
    sample = meters[:: math.ceil(len(meters) / _SAMPLE_METERS)]
    problem = Problem.around(valuation, best.plan, sample)
    built = state.solve(problem, Effort(0.0, state.incumbent.deadline, relaxed=True)).built
    multipliers = np.zeros_like(problem.held_kwh)
    for pool, (first, end) in enumerate(pairwise(relaxation.side_starts)):
        for age, rate in enumerate(np.maximum(problem.rates[pool, :, ::period_steps], 0.0)):
            duals = np.zeros((end - first, len(rate)))
            if built and hasattr(built.model, "duals"):
                for key, row in built.model.pool[pool, age].within_side.items():
                    duals[key] = abs(built.model.duals[row])
            duals *= np.minimum(ratio(rate, duals.sum(axis=0)), 1.0)
            duals[-1] += rate - duals.sum(axis=0)
            by_channel = relaxation.membership[first:end].T @ duals
            multipliers[age] += by_channel.repeat(period_steps, axis=1)
    return multipliers


def _plants_only(valuation: Valuation, limits: Limits, monitor: Monitor) -> Plan:
    """A plan that needs no solver: each asset's best number in turn, with no sharing or storage."""
    units = least_units(valuation.community)
    for index, meter in enumerate(valuation.community.meters):
        monitor.check()
        least, most = ranges(meter)
        for asset in np.flatnonzero(most[1:] > least[1:]) + 1:
            rows = np.tile(units[index], (most[asset] - least[asset] + 1, 1))
            rows[:, asset] = np.arange(least[asset], most[asset] + 1)
            offer = meter.offers[meter.offer_of_asset[asset]]
            counts = meter.counts(rows)[:, meter.offer_of_asset[asset]]
            rows = rows[np.isin(counts, np.flatnonzero(offer.is_offered))]
            if len(rows):
                units[index] = rows[np.argmax(_idle_npv_eur(valuation, limits, index, rows))]
    return valuation.idle_plan(units)


def _idle_npv_eur(valuation: Valuation, limits: Limits, index: int, rows: Ints) -> Floats:
    """Of each row of units at one meter; −inf where the host would miss a limit."""
    community = valuation.community
    meter, counts = community.meters[index], community.meters[index].counts(rows).T
    outputs_kwh = np.array([unit_outputs_kwh(meter, f) for f in valuation.years.pv_outputs])
    net_kwh = (
        meter.demand_kwh - generation_kwh(meter) - rows[:, 1 : len(meter.assets)] @ outputs_kwh
    )
    today = flows_today(community, meter)
    bought_kwh = np.maximum(net_kwh, 0.0) - today.bought_kwh
    sold_kwh = np.clip(-net_kwh, 0.0, community.export_limit_kwh(meter)) - today.export_kwh

    def value(account: Account) -> Floats:
        buy, sell = valuation.prices(index, account)
        traded_eur = (sold_kwh @ sell[..., None] - bought_kwh @ buy[..., None]).sum(axis=(0, 2))
        return traded_eur + valuation.asset_cash(index, account).at(list(counts))

    is_allowed = value(valuation.outlay(index)) <= limits.budgets_eur[index] + TOLERANCE_EUR
    floors_eur = np.minimum(limits.floors_eur[index], limits.pinned_npv_eur[index])
    for year in np.flatnonzero(np.isfinite(floors_eur)).tolist():
        is_allowed &= value(valuation.npv(index, year)) >= floors_eur[year] - TOLERANCE_EUR
    return np.where(is_allowed, value(valuation.npv()), -np.inf)


def _may_do_better(valuation: Valuation, index: int) -> bool:
    """Than `_plants_only`. Where flows are not netted, a meter may sell what it could have used."""
    meter = valuation.community.meters[index]
    buy, sell = valuation.prices(index, valuation.npv())
    sells_dear = not valuation.community.accounting.nets_flows and bool((sell > buy).any())
    return meter.storage.most > 0 or len(meter.assets) > 2 or sells_dear


def _write(plan: Plan, index: int, own: Plan) -> None:
    plan.units[index, : own.units.shape[1]] = own.units[0]
    for everyones, ones in (
        (plan.net_charge_kwh, own.net_charge_kwh),
        (plan.start_soc_kwh, own.start_soc_kwh),
        (plan.kept_kwh, own.kept_kwh),
    ):
        if everyones is not None and ones is not None:
            everyones[:, index] = ones[:, 0]


def _whole(state: Search, meters: list[int]) -> Problem:
    """The meters without a choice have what is pinned."""
    valuation = state.valuation
    pinned = valuation.idle_plan(least_units(valuation.community))
    return state.problem(meters, state.incumbent.offer(pinned))


def _groups(state: Search, meters: list[int], size: int) -> list[list[int]]:
    """Each group is drawn from all over the list, which is often sorted by kind or size."""
    sets = joined(state.valuation, meters)
    count = math.ceil(len(sets) / size)
    return [[index for own in sets[first::count] for index in own] for first in range(count)]


def _after(state: Search, share: float) -> float:
    """The moment at which this share of the time left has gone."""
    now = time.monotonic()
    return now + share * (state.incumbent.deadline - now)


def _storers(state: Search, meters: list[int]) -> list[int]:
    return [index for index in meters if state.valuation.community.meters[index].storage.most]


def _losses_pay(state: Search, meters: list[int]) -> bool:
    return not state.valuation.community.accounting.nets_flows and bool(_storers(state, meters))
