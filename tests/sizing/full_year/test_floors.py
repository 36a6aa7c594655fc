"""Floors that bind with batteries, where one dispatch must serve both its owner and the pool."""

import numpy as np
import pytest

from recsize.services.finance.limits import Limits
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Allocation
from recsize.services.model.plan import SolverOptions
from recsize.services.monitor import Monitor
from recsize.services.schemes.fixed import FixedIncentive
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.proof.cutting import Focus, Multipliers, npv_cut
from recsize.services.sizing.full_year.proof.floors import PricedFloor
from recsize.services.sizing.full_year.proof.needs import Needs
from recsize.services.sizing.full_year.threads import Threads
from recsize.services.sizing.optimiser import Optimiser
from tests import builders
from tests.builders import keeps_limits, priced, with_parties
from tests.sizing.full_year.test_size import CENT, best_npv_eur, brute_force_eur, solve
from tests.slow import seeds


def tight_community(seed, batteries=2, **terms):
    """Two roofs and a large consumer. Sharing is worth nearly as much as storing, and the payback
    limit is a year or two before the last investor's in the best plan without one."""
    rng, rows = np.random.default_rng(seed), 12
    sun = np.maximum(np.sin((np.arange(rows) - 1.5) * np.pi / 6.5), 0)
    prices = {"buy": rng.choice([0.26, 0.24], rows), "sell": rng.uniform(0.05, 0.09, rows)}
    storage = builders.battery_offer(batteries, unit_cost_eur=500.0, unit_upkeep_eur_per_year=0.0)
    roofs = [
        builders.member(
            f"m{index}",
            rng.gamma(2, 0.15, rows),
            0.2 * sun * rng.uniform(0.6, 1, rows),
            panels=builders.panel_offer(10),
            batteries=storage,
            **prices,
        )
        for index in range(2)
    ]
    shop = builders.member("shop", rng.gamma(4, 0.4, rows), 0 * sun, panels=0, **prices)
    free = builders.community(
        [*roofs, shop],
        unit=builders.battery(max_soc_kwh=2.5),
        incentive=FixedIncentive(0.12, 0.01, 20),
        pv_degradation=0.005 * (seed % 2),
        **terms,
    )
    npv_by_year_eur = priced(free, solve(free)[0].plan).npv_by_year_eur
    last = max(np.flatnonzero(own < 0).max(initial=0) for own in npv_by_year_eur)
    return with_parties(free, max_payback_years=min(int(last) - seed % 3, 14))


@seeds(range(24), usually=4)
def test_the_plan_and_the_bound_enclose_the_milps_optimum_closely(seed):
    community = tight_community(seed)
    sizing, npv_eur = solve(community)

    assert npv_eur - CENT <= best_npv_eur(community) <= sizing.upper_bound_eur + CENT
    assert sizing.upper_bound_eur - npv_eur <= 0.015 * abs(npv_eur) + CENT


@seeds(range(24), usually=4)
def test_a_cut_holds_for_the_best_plan_at_any_multipliers(seed):
    community, rng = tight_community(seed), np.random.default_rng(seed)
    valuation, threads = Valuation(community), Threads(1, Monitor())
    plan = Optimiser("milp", SolverOptions(gap=0)).size(valuation, Monitor()).plan
    settlement, limits = priced(community, plan), Limits(valuation)
    assert keeps_limits(community, plan)

    problem = Problem(valuation, limits)
    needs = Needs(problem, threads, limits)
    needs.activate(community.parties[0].max_payback_years)
    choice = problem.nearest_choice(plan.units)
    pool_eur = settlement.npv_of("incentive")[:, needs.year].sum()
    for _ in range(12):
        floors = {
            number: PricedFloor(own[rng.integers(len(own))], rng.choice([0.0, 0.3, 4.0]))
            for number, own in needs.floors.items()
        }
        sides = rng.dirichlet([0.3, 0.3], problem.steps).T.copy()
        multipliers = Multipliers(sides, floors, rng.choice([0.0, 1.0]))
        focus = Focus(np.zeros(problem.starts[-1]), choice, 0.01)
        made_for_eur = tuple(np.sort(rng.uniform(0, 2 * pool_eur, 2)))
        cut = npv_cut(needs, threads, multipliers, made_for_eur, focus)

        most_eur = cut.entries_eur((pool_eur, pool_eur))[choice].sum() + cut.constant_eur
        assert settlement.npv_eur + cut.pool_weight * pool_eur <= most_eur + CENT


@pytest.mark.parametrize("kind", ["marginal", "split"])
@seeds(range(12), usually=2)
def test_investors_together_get_the_pool_only_once(kind, seed):
    community = tight_community(seed, batteries=0, allocation=Allocation(kind))
    sizing, npv_eur = solve(community)

    assert npv_eur - CENT <= brute_force_eur(community) <= sizing.upper_bound_eur + CENT
