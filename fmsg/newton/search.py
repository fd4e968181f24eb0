"""The built-in subproblem: follow Newton steps until they answer (22)."""

import numpy as np

from fmsg.arrays import Floats
from fmsg.lagrangian import Lagrangian
from fmsg.newton.descent import Descent
from fmsg.newton.system import NewtonSystem
from fmsg.options import Options
from fmsg.problem import Problem, inside
from fmsg.subproblem import Attempt, Budget

# Steps without progress before only a lower L is accepted, and before the search gives up.
_STRICT_AFTER, _STALLED_AFTER = 30, 60
# A feasible point that stalls within this many tolerances still counts as a minimiser.
_NEAR_ENOUGH = 100.0
_MOST_NUDGES = 2
_RUNAWAY = 1e20


class NewtonSearch:
    """A local search that carries its iterate from call to call.

    `system` may be shared among searches on one pattern. `counts` is
    false where its points belong to a relaxation.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        budget: Budget,
        *,
        system: NewtonSystem | None = None,
        start: Floats | None = None,
        barrier: float = 1.0,
        counts: bool = True,
    ) -> None:
        self._problem, self._options, self._budget = problem, options, budget
        self._system = system or NewtonSystem(problem)
        x = problem.start if start is None else start
        self._descent = Descent(problem, self._system, options, x, barrier)
        self._counts = counts
        self._aimed: Lagrangian | None = None
        self._answer: Attempt | None = None
        self._nudges = 0

    def minimise(self, lagrangian: Lagrangian, most_steps: int) -> Attempt:
        """A minimiser of L whatever the level, or a stalled attempt after `most_steps`."""
        return self.search(lagrangian, -np.inf, most_steps)

    def search(self, lagrangian: Lagrangian, level: float, most_steps: float = np.inf) -> Attempt:
        if lagrangian is not self._aimed:
            self._aimed = lagrangian
            self._descent.aim(lagrangian)
            if self._answer and not (
                self._answer.stationary and self._descent.error <= _NEAR_ENOUGH
            ):
                self._answer = None
        if self._answer:
            return self._answer
        attempt = self._descend(lagrangian, level, most_steps)
        if attempt.stationary or attempt.stalled:
            self._answer = attempt
        return attempt

    def _descend(self, lagrangian: Lagrangian, level: float, steps_left: float) -> Attempt:
        least_error = lowest = np.inf
        idle = 0
        while True:
            descent = self._descent
            descent.strict = idle >= _STRICT_AFTER
            # Always move: after a dual update the old point still meets (22).
            alive = descent.step()
            steps_left -= 1
            point, error = descent.iterate.point, descent.error
            self._budget.step(point, descent.multipliers, self._counts)
            height = lagrangian(point)
            progress = error < 0.9 * least_error or height < lowest - 1e-7 * abs(height)
            idle = 0 if progress else idle + 1
            least_error, lowest = (
                (error if error < 0.9 * least_error else least_error),
                min(lowest, height),
            )

            feasible = point.violation <= self._options.epsilon1
            if error <= 1 and not (feasible and self._leaves_saddle(lagrangian)):
                return Attempt(point, True, descent.multipliers)
            if not alive or idle >= _STALLED_AFTER or steps_left <= 0:
                near = error <= _NEAR_ENOUGH
                return Attempt(point, near, descent.multipliers, stalled=not near)
            if self._answers_early(height, level, feasible):
                return Attempt(point, False, descent.multipliers)

    def _answers_early(self, height: float, level: float, feasible: bool) -> bool:
        descent = self._descent
        if height <= level and (self._options.step3 == "first" or height < -_RUNAWAY):
            return True
        # A penalty too weak to be exact: minimising to the end would be work thrown away.
        if feasible or descent.pull < 0.5 or self._options.step3 == "first":
            return False
        now = descent.iterate
        return height <= level and now.dual_error < 1.0

    def _leaves_saddle(self, lagrangian: Lagrangian) -> bool:
        """A symmetric start can lead straight to a saddle or a maximum; if so, step aside."""
        if self._nudges >= _MOST_NUDGES or not self._descent.on_saddle():
            return False
        self._nudges += 1
        problem, x = self._problem, self._descent.iterate.point.x
        aside = 1e-2 * np.random.default_rng(self._nudges).normal(size=len(x))
        start = inside(x + aside, problem.lower, problem.upper)
        if not np.isfinite(lagrangian(problem.evaluate(start))):
            return False
        self._descent = Descent(problem, self._system, self._options, start, 1e-3)
        self._descent.aim(lagrangian)
        return True
