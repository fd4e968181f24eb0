"""The built-in subproblem: follow Newton steps until they answer (22)."""

from functools import partial

import numpy as np

from fmsg.arrays import Floats, norm
from fmsg.lagrangian import Lagrangian
from fmsg.newton.descent import Descent
from fmsg.newton.system import NewtonSystem
from fmsg.options import Options
from fmsg.problem import Problem
from fmsg.subproblem import Attempt, Budget

# Steps without progress before only a lower L is accepted, and before the search gives up.
_STRICT_AFTER, _STALLED_AFTER = 30, 60
# A feasible point that stalls within this many tolerances still counts as a minimiser.
_NEAR_ENOUGH = 100.0
_MOST_SIDESTEPS = 20
# A point is far from feasible when its penalty term is this share of its cost.
_FAR = 0.01


class _Headway:
    """Counts the steps since the error, L, or the cost at the present prices reached a new low."""

    def __init__(self) -> None:
        self.idle = 0
        self._lows = np.full(3, np.inf)

    def note(self, error: float, height: float, priced_cost: float) -> None:
        measures = np.array([error, height, priced_cost])
        lower = measures + np.array([0.1, 1e-7, 1e-8]) * np.abs(measures) < self._lows
        self._lows[lower] = measures[lower]
        self.idle = 0 if lower.any() else self.idle + 1


class NewtonSearch:
    """A local search that carries its iterate from call to call.

    `system` may be shared among searches on one pattern. `counts` is false where its points belong
    to a relaxation.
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
        self._options, self._budget = options, budget
        x = problem.start if start is None else start
        self._from_the_start = partial(
            Descent, problem, system or NewtonSystem(problem), options, x, barrier
        )
        self._descent, self._runaway = self._from_the_start(), problem.runaway_cost
        self._counts = counts
        self._aimed: Lagrangian | None = None
        self._answer: Attempt | None = None
        self._answer_error = 0.0

    def minimise(self, lagrangian: Lagrangian, most_steps: float) -> Attempt:
        """A minimiser of L whatever the level, or a stalled attempt after `most_steps`."""
        return self.search(lagrangian, -np.inf, most_steps)

    def search(self, lagrangian: Lagrangian, level: float, most_steps: float = np.inf) -> Attempt:
        if lagrangian is not self._aimed:
            if self._is_stranded(lagrangian):
                self._descent, self._answer = self._from_the_start(), None
            self._aimed = lagrangian
            self._descent.aim(lagrangian)
            if self._answer and self._descent.error > self._answer_error:
                self._answer = None
        if self._answer:
            return self._answer
        attempt = self._descend(lagrangian, level, most_steps)
        if attempt.stationary or attempt.stalled:
            self._answer = attempt
            self._answer_error = max(self._descent.error, 1.0) if attempt.stationary else 0.0
        return attempt

    def _is_stranded(self, lagrangian: Lagrangian) -> bool:
        """Whether a weak penalty has led x so far astray that a stronger one does better afresh.

        From there x would creep along the faces that it is pressed against.
        """
        aimed, point = self._aimed, self._descent.iterate.point
        if (
            aimed is None
            or self._options.step3 == "first"
            or lagrangian.penalty < 2 * aimed.penalty
        ):
            return False
        return lagrangian.penalty * norm(point.residual) > _FAR * abs(point.cost)

    def _descend(self, lagrangian: Lagrangian, level: float, steps_left: float) -> Attempt:
        descent, watch, sidesteps = self._descent, _Headway(), 0
        while True:
            # Always move: after a dual update the old point still meets (22).
            alive = descent.step(strict=watch.idle >= _STRICT_AFTER)
            steps_left -= 1
            point, error, multipliers = descent.iterate.point, descent.error, descent.multipliers
            self._budget.step(point, multipliers, self._counts)
            height = lagrangian(point)
            watch.note(error, height, point.cost + float(multipliers @ point.residual))

            given_up = not alive or watch.idle >= _STALLED_AFTER
            if steps_left > 0 and (error <= 1 or given_up) and descent.sharpen():
                watch = _Headway()
            elif (
                steps_left > 0 and sidesteps < _MOST_SIDESTEPS and descent.leave_saddle(error <= 1)
            ):
                sidesteps, watch = sidesteps + 1, _Headway()
            elif error <= 1:
                return Attempt(point, True, multipliers)
            elif given_up or steps_left <= 0:
                near = error <= _NEAR_ENOUGH and point.violation <= self._options.epsilon1
                return Attempt(point, near, multipliers, stalled=not near)
            elif height < self._runaway:
                # L has no floor under this penalty; the next search should not begin out here.
                self._descent, self._aimed = self._from_the_start(), None
                return Attempt(point, False)
            elif self._answers_early(height, level, point.violation <= self._options.epsilon1):
                return Attempt(point, False, multipliers)

    def _answers_early(self, height: float, level: float, feasible: bool) -> bool:
        descent = self._descent
        if self._options.step3 == "first":
            return height <= level
        # A penalty too weak to be exact: minimising to the end would be work thrown away.
        if feasible or descent.pull < 0.5:
            return False
        now = descent.iterate
        return height <= level and now.dual_error < 1.0
