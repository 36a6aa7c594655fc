"""A last look around the best plan, at its exact prices, for what the search's model left out."""

import itertools

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.sizing.full_year.coordination import Coordinator, Finish
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.incumbent import Incumbent
from recsize.services.sizing.full_year.problem import Problem

_STEPS = ((0, 9), (0, -9), (0, 3), (0, -3), (0, 1), (0, -1), (1, 0), (-1, 0))  # rows, columns
_MOST_MEMBER_YEARS = 2000  # to price in all, so a large community gets few tries


def climb(problem: Problem, crew: Crew, incumbent: Incumbent) -> None:
    """Change one site's sizes at a time, for as long as that gives a better plan."""
    if incumbent.best is None:
        return
    choice = problem.nearest_choice(incumbent.best.plan.panels, incumbent.best.plan.batteries)
    coordinator, failures = Coordinator(problem, crew), 0
    tries = _MOST_MEMBER_YEARS // len(problem.community.members)
    moves = list(itertools.product(range(len(choice)), _STEPS))
    for number, step in itertools.cycle(moves):
        failures += 1
        while tries and (other := _moved(problem, choice, number, step)) is not None:
            tries -= 1
            coordinator.balance(problem.panels[other], problem.batteries[other], 3)
            verdict = incumbent.offer(problem, other, coordinator.operate(Finish.QUICK).charge_kwh)
            if verdict is not incumbent.best:
                break
            choice, failures = other, 0
        if not tries or failures >= len(moves):
            return


def _moved(problem: Problem, choice: Ints, number: int, step: tuple[int, int]) -> Ints | None:
    """None if the step leaves the site's menu."""
    first, shape = problem.starts[number], problem.sites[number].menu.shape
    row, column = np.add(divmod(choice[number] - first, shape[1]), step)
    if not (0 <= row < shape[0] and 0 <= column < shape[1]):
        return None
    other = choice.copy()
    other[number] = first + row * shape[1] + column
    return other
