"""Steps 1 to 6 of F-MSG (Fadıl and Urazel, section 3.1). Equation numbers are the paper's."""

from dataclasses import dataclass

import numpy as np

from fmsg.arrays import largest, norm
from fmsg.lagrangian import Lagrangian
from fmsg.options import Options
from fmsg.problem import Problem
from fmsg.result import LevelRow, Trace, UpdateRow
from fmsg.subproblem import Attempt, Budget, Stopped, Subproblem

# A penalty this many times the cost's slope leaves the cost no say in where L is least.
_OVERWHELMING = 1e6
# So many levels without a feasible point raise the suspicion that there is none.
_SUSPICIOUS = 12
_LARGEST_LEVEL = 1e100


@dataclass
class Levels:
    """The level H with its step Δ, and the counts of infeasible (p) and feasible (q) levels.

    While all verdicts agree, Δ is multiplied by `growth`, which is 1 in the paper.
    """

    level: float
    delta: float
    growth: float = 1.0
    p: int = 0
    q: int = 0

    def feasible(self, cost: float) -> None:  # step 5
        self.delta *= 0.5 if self.p > 0 else self.growth
        self.level = min(cost, self.level - self.delta)
        self.q += 1

    def infeasible(self) -> None:  # step 6
        self.delta *= 0.5 if self.q > 0 else self.growth
        self.level += self.delta
        self.p += 1


class LevelSearch:
    """One run of the method. `best` and `trace` are valid whenever it stops."""

    def __init__(self, problem: Problem, options: Options, budget: Budget) -> None:
        self._problem, self._options, self._budget = problem, options, budget
        start = problem.evaluate(problem.start)
        self.best: Attempt | None = None
        self.last = Attempt(start, stationary=False)
        self._highest_refuted = -np.inf
        # Step 1
        delta = options.delta or 0.1 * max(abs(problem.start_cost), problem.cost_slope)
        self._levels = Levels(problem.start_cost - delta, delta, options.delta_growth)
        self.trace = Trace(problem.start_cost, delta)
        self._first = self._lagrangian = Lagrangian(
            options.starting_multipliers(len(start.residual)),
            options.starting_penalty(problem.cost_slope),
        )

    def run(self, subproblem: Subproblem) -> None:
        """Returns at a local optimum; raises `Stopped` in every other case."""
        levels, trace, budget = self._levels, self.trace, self._budget
        while not (levels.p and levels.q and levels.delta <= self._epsilon2()):
            level, updates, steps = levels.level, len(trace.updates), budget.steps
            self._choose_duals()
            found = self._decide(subproblem, level)
            if found:
                levels.feasible(found.point.cost)
            else:
                levels.infeasible()
            budget.levels += 1
            trace.levels.append(
                LevelRow(
                    *(budget.levels, level, found is not None, found.point.cost if found else None),
                    *(levels.delta, levels.p, levels.q, (found or self.last).point.violation),
                    *(self._lagrangian.penalty, len(trace.updates) - updates, budget.steps - steps),
                )
            )
            self._check_limits()
        assert self.best is not None
        bracketed = self.best.point.cost - self._highest_refuted <= 4 * self._epsilon2()
        if not (self.best.stationary or bracketed):
            raise Stopped(
                "stalled",
                "The point is feasible, but the levels below it were given up, not refuted. "
                "Raise max_dual_updates or penalty, or try another start.",
            )

    def _epsilon2(self) -> float:
        cost = abs(self.best.point.cost) if self.best else 0.0
        relative = self._options.tolerance * max(cost, 1e-4 * min(1.0, self._problem.cost_slope))
        return self._options.epsilon2 or relative

    def _choose_duals(self) -> None:  # step 2
        rule, estimate = self._options.duals, self.last.multipliers
        if rule == "reset":
            self._lagrangian = self._first
        elif rule == "recentre" and estimate is not None:
            self._lagrangian = Lagrangian(-estimate, self._lagrangian.penalty)
        if self.best is None and self._levels.p % _SUSPICIOUS == _SUSPICIOUS - 1:
            # The level would rise for ever on an infeasible problem; this c settles the question.
            rounds = min(1 + self._levels.p // _SUSPICIOUS, 3)
            crushing = _OVERWHELMING * 1e4**rounds * self._problem.cost_slope
            penalty = max(self._lagrangian.penalty, crushing)
            self._lagrangian = Lagrangian(self._lagrangian.multipliers, penalty)

    def _decide(self, subproblem: Subproblem, level: float) -> Attempt | None:
        """Steps 3 and 4: a feasible point at or below the level, or None."""
        options = self._options
        for k in range(1, options.max_dual_updates + 2):
            if self.best and self.best.point.cost <= level:
                return self.best
            self.last = attempt = subproblem.search(self._lagrangian, level)  # step 3
            point, height = attempt.point, self._lagrangian(attempt.point)
            if point.violation <= options.epsilon1:
                self._keep(attempt)
                if point.cost <= level:
                    return self.best
            self._check_hopeless(attempt)
            if point.violation <= options.epsilon1 or not height <= level:  # (22)
                if attempt.stationary:
                    self._highest_refuted = max(self._highest_refuted, level)
                return None
            if k <= options.max_dual_updates:  # step 4
                floor = options.floor(k, self._first.penalty or self._problem.cost_slope)
                self._lagrangian, step = self._lagrangian.updated(
                    point, level, options.alpha, options.step_factor, floor
                )
                size = norm(self._lagrangian.multipliers)
                self.trace.updates.append(
                    UpdateRow(
                        *(self._budget.levels + 1, k, point.cost, height, point.violation),
                        *(step, self._lagrangian.penalty, size),
                    )
                )
        return None

    def _keep(self, attempt: Attempt) -> None:
        """A minimiser, which has the duals, also replaces a point cheaper only by rounding."""
        best = self.best
        settles = attempt.stationary and best is not None and not best.stationary
        slack = self._epsilon2() if settles else 0.0
        if best is None or attempt.point.cost < best.point.cost + slack:
            self.best = attempt

    def _check_hopeless(self, attempt: Attempt) -> None:
        point = attempt.point
        if attempt.stalled and not (self.best and self.best.stationary):
            raise Stopped("stalled", "The search makes no more progress. Try another start.")
        if self.best or not attempt.stationary:
            return
        problem, lagrangian = self._problem, self._lagrangian
        slope = max(problem.cost_slope, largest(problem.gradient(point.x)))
        pull = lagrangian.penalty + norm(lagrangian.multipliers)
        # Flat rows can need a huge penalty: weigh it by their slope as well as by their value.
        leverage = largest(abs(problem.jacobian(point.x)).T @ np.abs(point.residual))
        size = norm(point.residual)
        dwarfs = (
            pull * size > 1e3 * (abs(point.cost) + slope) and pull * leverage > 1e4 * slope * size
        )
        if pull >= slope * (_OVERWHELMING if dwarfs else _OVERWHELMING**2.5):
            raise Stopped("infeasible", "The violation is at a local minimum above zero.")

    def _check_limits(self) -> None:
        self._budget.check_time()
        if self.best and self.best.point.cost < self._problem.runaway_cost:
            raise Stopped("error", "The cost falls without bound; a limit may be missing.")
        if self._budget.levels >= self._options.max_levels or self._levels.level > _LARGEST_LEVEL:
            raise Stopped(
                "iteration_limit", "The level limit was reached; raise delta or max_levels."
            )
