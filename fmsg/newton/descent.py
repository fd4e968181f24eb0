"""Primal-dual Newton steps on L, from one start."""

import numpy as np

from fmsg.arrays import Floats, largest, norm
from fmsg.lagrangian import Lagrangian
from fmsg.newton.barrier import Barrier
from fmsg.newton.box import longest_step
from fmsg.newton.curvature import Shift
from fmsg.newton.iterate import Duals
from fmsg.newton.line_search import LineSearch
from fmsg.newton.local_model import LocalModel
from fmsg.newton.system import NewtonSystem
from fmsg.options import Options
from fmsg.problem import Point, Problem

# The cost is scaled to the first slope, and again if it ends flatter than the second.
_SCALED_SLOPE, _FLAT = 10.0, 0.01
# The size of a step off a saddle, and the steps near one after which it is taken.
_SIDESTEP, _LINGERING = 0.1, 5
_SHORT_STEP = 0.05


class Descent:
    """`barrier` is the first μ: small keeps the search near `x`."""

    def __init__(
        self, problem: Problem, system: NewtonSystem, options: Options, x: Floats, barrier: float
    ) -> None:
        self._options = options
        self._model = model = LocalModel(problem, system, _SCALED_SLOPE / problem.cost_slope)
        point, distances = problem.evaluate(x), model.faces.distances(x)
        self._begin(point, np.zeros(len(point.residual)), distances, barrier / distances, barrier)

    def _begin(
        self, point: Point, y: Floats, distances: Floats, forces: Floats, barrier: float
    ) -> None:
        self._barrier, self._shift = Barrier(barrier, self._options.tolerance), Shift()
        self._line_search = LineSearch(self._model, self._barrier, point)
        self.iterate = self._model.measure(point, y, distances, forces)

    def aim(self, lagrangian: Lagrangian) -> None:
        """Minimise this L from now on."""
        scale = self._model.scale
        penalty = max(lagrangian.penalty * scale, 1e-8)
        self._model.duals = Duals(lagrangian.multipliers * scale, penalty)
        self._barrier.reset()
        self._barrier.changes += 1

    @property
    def multipliers(self) -> Floats:
        return self.iterate.y / self._model.scale

    @property
    def pull(self) -> float:
        return self._model.duals.pull(self.iterate)

    @property
    def error(self) -> float:
        """The distance from a minimiser of L, in multiples of the tolerances."""
        now, duals, tolerance = self.iterate, self._model.duals, self._options.tolerance
        primal = now.point.violation / self._options.epsilon1
        at_zero = max(primal, now.dual_error / tolerance, now.gap / now.least_gap(tolerance))
        if self.pull > 1:
            at_zero = np.inf
        elif primal <= 1:
            return at_zero
        # A minimiser away from h = 0 is never the answer, so it is needed to fewer digits.
        size = norm(now.point.residual)
        height = abs(now.cost) + duals.c * size
        off_kink = norm(duals.primal_residual(now)) / (1e-3 * size) if size else np.inf
        return min(at_zero, max(off_kink, now.dual_error / 1e-5, now.gap / (1e-4 * height)))

    def step(self, strict: bool) -> bool:
        """Try one step, to a lower L if `strict`. False once nothing more can be tried."""
        now, model, barrier, shift = self.iterate, self._model, self._barrier, self._shift
        # With only h left to mend, drifting along flat directions would keep disturbing it.
        settled = now.dual_error <= 10 * self._options.tolerance
        damping = 1e-6 * now.price_level * (settled and barrier.weight <= 3 * barrier.floor(now))
        model.assemble(now)
        if not shift.factorise(model.system, damping, self._line_search.length < _SHORT_STEP):
            return False
        barrier.watch(now, model.duals.primal_residual(now))
        primal = model.residual_to_remove(now, barrier.weight)
        if barrier.probing and model.faces.count:
            probe = model.direction(now, 0.0, primal, refine=False)
            targets = barrier.from_probe(now, primal, probe, shift.curved)
        else:
            targets = barrier.cautious(now, primal, shift.curved)
        direction = model.direction(now, targets, primal)
        model.adapt_softness(direction, primal)

        if following := self._line_search.follow(now, direction, targets, primal, strict):
            self.iterate, shift.least = following, 0.0
            return True
        # No length served: turn towards steepest descent.
        barrier.probing = False
        shift.least = max(100 * shift.least, 10 * shift.value, 1e-4 * now.price_level)
        return shift.least < 1e12 * now.dual_size

    def sharpen(self) -> bool:
        """Rescale the cost if it is far flatter here than it was at the start; whether it did.

        Tolerances that are relative to a steep start would pass points far from any minimum.
        """
        now, model, problem = self.iterate, self._model, self._model.problem
        unheld = now.slope[np.abs(model.faces.push(now.forces)) < 0.5 * np.abs(now.slope)]
        slope = max(largest(now.y), largest(unheld), model.scale * min(1.0, problem.cost_slope))
        if slope <= _FLAT:
            nearby = 1e-2 * np.maximum(1.0, np.abs(now.point.x[problem.functions.hessian_rows]))
            slope = max(slope, largest(model.hessian(now) * nearby))
        if slope > _FLAT:
            return False
        factor = _SCALED_SLOPE / slope
        model.scale *= factor
        model.duals = Duals(factor * model.duals.u, factor * model.duals.c)
        barrier = factor * self._barrier.weight
        self._begin(now.point, factor * now.y, now.distances, factor * now.forces, barrier)
        return True

    def leave_saddle(self, stationary: bool) -> bool:
        """Step along the most downward curvature of L, where Newton steps do not; whether it did.

        By symmetry, the slope along that direction can be zero.
        """
        now, model, shift = self.iterate, self._model, self._shift
        lingering = shift.curved_steps >= _LINGERING and now.dual_error < 1e-5
        if not shift.value or not (stationary or lingering):
            return False
        model.assemble(now)
        clearly = 1e-3 * now.dual_size if stationary else shift.value / 32
        if not shift.factorise_barely(model.system, clearly):
            return False
        dx = model.most_downward(now, _SIDESTEP)
        length = longest_step(now.distances, model.faces.along(dx), 0.5)
        point, distances = model.trial(now, dx, length)
        aside = model.measure(point, now.y.copy(), distances, now.forces)
        if not np.isfinite(aside.cost + aside.dual_error + point.violation):
            return False
        self.iterate = aside
        self._barrier.changes += 1
        return True
