"""Before a level is called infeasible, look for it from other starts."""

from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np

from fmsg.arrays import Floats
from fmsg.program import Functions
from fmsg.search.explorer import Basin, Explorer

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


class RestartSearch(Explorer):
    """The given start, then `options.restarts` seeded ones."""

    def basins(self) -> Iterator[Basin]:
        problem, variables = self.problem, slice(self.problem.variable_count)
        yield self.descend(problem, problem.start, np.inf)
        box = problem.lower[variables], problem.upper[variables], problem.start[variables]
        starts = random_starts(problem.functions, *box, self.options.seed)
        for start in map(problem.with_slacks, islice(starts, self.options.restarts)):
            point = problem.evaluate(start)
            if np.isfinite(point.cost + point.violation):
                yield self.descend(problem, start, _STEPS_PER_RESTART)
