"""Before a level is called infeasible, look for it from other starts."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from fmsg.arrays import Floats
from fmsg.lagrangian import Lagrangian
from fmsg.newton.search import NewtonSearch
from fmsg.newton.system import NewtonSystem
from fmsg.options import Options
from fmsg.problem import Problem
from fmsg.program import Functions
from fmsg.subproblem import Attempt, Budget

_STEPS_PER_RESTART = 150


def random_starts(
    functions: Functions, lower: Floats, upper: Floats, start: Floats, seed: int
) -> Iterator[Floats]:
    """Uniform draws, in turn, of the objective's variables, of all bounded ones, and of all.

    An unbounded variable moves by up to 1. The gentler draws converge more often and sooner.
    """
    random, boxed = np.random.default_rng(seed), np.isfinite(upper - lower)
    low = np.where(boxed, lower, np.maximum(lower, start - 1))
    high = np.where(boxed, upper, np.maximum(low, np.minimum(upper, start + 1)))
    costed = np.zeros(len(start), dtype=bool)
    costed[functions.jacobian_columns[functions.jacobian_rows == 0]] = True
    costed = boxed & costed if (boxed & costed).any() else boxed
    for drawn in cycle([mask for mask in (costed, boxed, np.ones_like(boxed)) if mask.any()]):
        yield np.where(drawn, random.uniform(low, high), start)


def rank(attempt: Attempt, lagrangian: Lagrangian, tolerance: float) -> tuple[bool, bool, float]:
    """Lower is better. On a feasible point, c‖h‖ is rounding noise that would drown the cost."""
    feasible = attempt.point.violation <= tolerance
    height = attempt.point.cost if feasible else lagrangian(attempt.point)
    return not feasible, attempt.stalled, float(np.nan_to_num(height, nan=np.inf))


class RestartSearch:
    """Spends `options.restarts` starts over the whole run, and keeps the best basin found."""

    def __init__(self, problem: Problem, options: Options, budget: Budget) -> None:
        self._problem, self._options, self._budget = problem, options, budget
        self._system = NewtonSystem(problem)
        self._local = NewtonSearch(problem, options, budget, system=self._system)
        variables = slice(problem.variable_count)
        box = problem.lower[variables], problem.upper[variables], problem.start[variables]
        self._starts = random_starts(problem.functions, *box, options.seed)
        self._left = options.restarts

    def search(self, lagrangian: Lagrangian, level: float) -> Attempt:
        best, tolerance = self._local.search(lagrangian, level), self._options.epsilon1
        while self._left and (best.stationary or best.stalled):
            if best.point.violation <= tolerance and best.point.cost <= level:
                break
            self._left -= 1
            start = self._problem.with_slacks(next(self._starts))
            if not np.isfinite(lagrangian(self._problem.evaluate(start))):
                continue
            local = NewtonSearch(
                self._problem, self._options, self._budget, system=self._system, start=start
            )
            attempt = local.minimise(lagrangian, _STEPS_PER_RESTART)
            if rank(attempt, lagrangian, tolerance) < rank(best, lagrangian, tolerance):
                best, self._local = attempt, local
        return best
