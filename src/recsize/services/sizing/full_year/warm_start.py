"""Multipliers to start from, found on a sample of a large community. They only guess."""

from dataclasses import replace

import numpy as np

from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Allocation, Community, CommunityCosts
from recsize.services.monitor import Monitor
from recsize.services.sizing.full_year.benders import Benders, WarmStart
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.threads import Threads
from recsize.services.sizing.incumbent import Incumbent

_SAMPLE_METERS = 40
_LEAST_METERS = 4 * _SAMPLE_METERS  # with something to choose; for fewer a sample saves nothing
_SAMPLE_GAP = 0.003


def warm_start(problem: Problem, threads: Threads, incumbent: Incumbent) -> WarmStart | None:
    """None where a sample would not help, or does not have the community's pools."""
    if len(problem.subproblems) < _LEAST_METERS or not problem.batteries.any():
        return None
    share = _SAMPLE_METERS / len(problem.subproblems)
    valuation = Valuation(_sample(problem, share), problem.valuation.years)
    options = replace(incumbent.options, gap=_SAMPLE_GAP)
    own = Incumbent(valuation, options, Monitor(stop=incumbent.monitor.stop))
    sample = Problem(valuation, own.limits)
    if not np.array_equal(sample.pools.side_starts, problem.pools.side_starts):
        return None
    own.offer(own.fallback)
    benders = Benders(sample, threads, own)
    benders.prove(own.tighten)
    error_eur = _SAMPLE_GAP * max(own.npv_eur, 1.0)
    return WarmStart(*benders.best_multipliers(error_eur / 100), error_eur / share)


def _sample(problem: Problem, share: float) -> Community:
    """A share of the meters that may build and of the others, spread over their demand. Each owns
    its plant, and has no floor."""
    community, members = problem.community, []
    others = np.setdiff1d(np.arange(len(community.meters)), problem.meters)
    for peers in (problem.meters, others):
        ranked = peers[np.argsort(community.yearly_demand_kwh[peers], kind="stable")]
        members += ranked[np.arange(0.5 / share, len(peers), 1 / share).astype(int)].tolist()
    sample, budget_eur = community.only(members), community.terms.budget_eur
    return replace(
        sample,
        meters=tuple(replace(meter, ownership=None) for meter in sample.meters),
        parties=tuple(replace(p, max_payback_years=None, min_npv_eur=None) for p in sample.parties),
        terms=replace(sample.terms, budget_eur=budget_eur and share * budget_eur),
        allocation=Allocation(),
        costs=CommunityCosts(),
    )
