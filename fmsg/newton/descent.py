"""Primal-dual Newton steps on L, from one start."""

from collections.abc import Iterator

import numpy as np

from fmsg.arrays import Floats, largest, norm
from fmsg.lagrangian import Lagrangian
from fmsg.newton.acceptance import Acceptance
from fmsg.newton.barrier import Barrier
from fmsg.newton.box import Faces, longest_step
from fmsg.newton.curvature import Shift
from fmsg.newton.iterate import Direction, Duals, Iterate
from fmsg.newton.system import NewtonSystem
from fmsg.options import Options
from fmsg.problem import Point, Problem

_SCALED_SLOPE, _FLAT = 10.0, 0.01
# Least δ and least diagonal of W, for multipliers of size 1: they keep every pivot off zero.
_LEAST_SOFTNESS, _LEAST_DIAGONAL = 1e-5, 1e-11
_PINNED = 1e30
# The share of c that the multipliers may reach before the penalty counts as strained.
_STRAINED = 0.8
_SIDESTEP, _LINGERING = 0.1, 5
_MOST_HALVINGS, _MOST_CORRECTIONS = 40, 4
_LONGEST_STRIDE = 100.0
_BLOCKED = 3


class Descent:
    """`barrier` is the first μ: small keeps the search near `x`."""

    def __init__(
        self,
        problem: Problem,
        system: NewtonSystem,
        options: Options,
        x: Floats,
        barrier: float = 1.0,
    ) -> None:
        self._problem, self._system, self._options = problem, system, options
        self.scale = _SCALED_SLOPE / problem.cost_slope
        self._faces = Faces(problem.lower, problem.upper)
        self._barrier, self._shift = Barrier(barrier, options.tolerance), Shift()
        self._length = 1.0
        self._extra_softness = 1.0
        self._cut_short = 0
        self.strict = False
        point, distances = problem.evaluate(x), self._faces.distances(x)
        self._acceptance = Acceptance(self.scale, point)
        self._duals = Duals(np.zeros(len(point.residual)), 1.0)
        self.iterate = self._measure(point, self._duals.u.copy(), distances, barrier / distances)

    def aim(self, lagrangian: Lagrangian) -> None:
        """Minimise this L from now on."""
        penalty = max(lagrangian.penalty * self.scale, 1e-8)
        self._duals = Duals(lagrangian.multipliers * self.scale, penalty)
        self._barrier.reset()
        self._barrier.changes += 1

    @property
    def multipliers(self) -> Floats:
        return self.iterate.y / self.scale

    @property
    def pull(self) -> float:
        """‖y + u‖/c. It is 1 where the penalty is too weak to bring h to zero."""
        return norm(self.iterate.y + self._duals.u) / self._duals.c

    @property
    def error(self) -> float:
        """The distance from a minimiser of L, in multiples of the tolerances."""
        now, tolerance = self.iterate, self._options.tolerance
        primal = now.point.violation / self._options.epsilon1
        at_zero = max(primal, now.dual_error / tolerance, now.gap / now.least_gap(tolerance))
        if self.pull > 1:
            at_zero = np.inf
        elif primal <= 1:
            return at_zero
        # A minimiser away from h = 0 is never the answer, so it is needed to fewer digits.
        size = norm(now.point.residual)
        height = abs(now.cost) + self._duals.c * size
        off_kink = norm(self._duals.primal_residual(now)) / (1e-3 * size) if size else np.inf
        return min(at_zero, max(off_kink, now.dual_error / 1e-5, now.gap / (1e-4 * height)))

    @np.errstate(all="ignore")
    def sharpen(self) -> bool:
        """Rescale the cost if it is far flatter here than it was at the start; whether it did.

        Tolerances that are relative to a steep start would pass points far from any minimum.
        """
        now, problem = self.iterate, self._problem
        x = now.point.x
        pushed = self._faces.push(now.forces)
        unheld = np.where(np.abs(pushed) < 0.5 * np.abs(now.slope), np.abs(now.slope), 0.0)
        slope = max(largest(now.y), largest(unheld), self.scale * min(1.0, problem.cost_slope))
        if slope > _FLAT:
            return False
        curvatures = problem.second_derivatives(x, self.scale, now.y)
        nearby = 1e-2 * np.maximum(1.0, np.abs(x[problem.functions.hessian_rows]))
        slope = max(slope, largest(np.nan_to_num(curvatures * nearby, posinf=0, neginf=0)))
        if slope > _FLAT:
            return False
        factor = _SCALED_SLOPE / slope
        self.scale *= factor
        self._duals = Duals(factor * self._duals.u, factor * self._duals.c)
        self._barrier = Barrier(factor * self._barrier.weight, self._options.tolerance)
        self._shift, self._acceptance = Shift(), Acceptance(self.scale, now.point)
        self.iterate = self._measure(now.point, factor * now.y, now.distances, factor * now.forces)
        return True

    @np.errstate(all="ignore")
    def leave_saddle(self, stationary: bool) -> bool:
        """Step along the most downward curvature of L, where Newton steps do not; whether it did.

        By symmetry, the slope along that direction can be zero.
        """
        now, faces, system, shift = self.iterate, self._faces, self._system, self._shift
        lingering = shift.curved_steps >= _LINGERING and now.dual_error < 1e-5
        if not shift.value or not (stationary or lingering):
            return False
        self._assemble()
        clearly = 1e-3 * now.dual_size if stationary else shift.value / 32
        if not shift.factorise_barely(system, clearly):
            return False
        # Inverse iteration: the shifted matrix is nearly singular along the downward direction.
        dx = np.random.default_rng(0).normal(size=len(now.point.x))
        for _ in range(8):
            dx = system.solve(dx, np.zeros(len(now.y)), refine=False)[0]
            dx[faces.pinned] = 0
            dx *= _SIDESTEP / largest(dx)
        dx *= -1 if dx @ (now.slope - faces.push(now.forces)) > 0 else 1
        moves = faces.along(dx)
        length = longest_step(now.distances, moves, 0.5)
        point, distances = self._trial(Direction(dx, now.y, moves, now.forces), length)
        aside = self._measure(point, now.y.copy(), distances, now.forces)
        if not np.isfinite(aside.cost + aside.dual_error + point.violation):
            return False
        self.iterate = aside
        self._barrier.changes += 1
        return True

    def _measure(self, point: Point, y: Floats, distances: Floats, forces: Floats) -> Iterate:
        problem, push = self._problem, self._faces.push(forces)
        gradient, jacobian = problem.first_derivatives(point.x)
        # So that a convex inequality never adds downward curvature.
        y[problem.slack_rows] = -push[problem.variable_count :]
        self._system.set_jacobian(jacobian)
        gradient *= self.scale
        gradient[self._faces.pinned] = 0
        slope = gradient + self._system.transposed_product(y)
        slope[self._faces.pinned] = 0
        size = max(largest(y), 1.0)
        error = largest((slope - push) / np.maximum(size, np.abs(gradient)))
        cost = self.scale * point.cost
        return Iterate(point, cost, y, distances, forces, jacobian, slope, size, error)

    def _assemble(self) -> None:
        now, level = self.iterate, self.iterate.price_level
        diagonal = self._faces.total(now.forces / now.distances) + _LEAST_DIAGONAL * level
        diagonal[self._faces.pinned] = _PINNED
        hessian = self._problem.second_derivatives(now.point.x, self.scale, now.y)
        self._least_softness = self._extra_softness * _LEAST_SOFTNESS / level
        # While the penalty has strength to spare, the step should aim at h = 0 itself.
        needed = min(1.0, self.pull / _STRAINED) ** 4
        self._softness = max(needed * self._duals.softness(now), self._least_softness)
        self._system.set_jacobian(now.jacobian)
        self._system.assemble(np.nan_to_num(hessian, posinf=0, neginf=0), diagonal, self._softness)

    def _direction(self, targets: Floats | float, primal: Floats, refine: bool = True) -> Direction:
        now, faces = self.iterate, self._faces
        pressure = targets / now.distances
        dx, dy = self._system.solve(now.slope - faces.push(pressure), primal, refine)
        dx[faces.pinned] = 0
        moves = faces.along(dx)
        return Direction(dx, dy, moves, pressure - now.forces * (1 + moves / now.distances))

    @np.errstate(all="ignore")
    def step(self) -> bool:
        """Try one step. False once nothing more can be tried."""
        now, barrier, shift = self.iterate, self._barrier, self._shift
        # With only h left to mend, drifting along flat directions would keep disturbing it.
        settled = now.dual_error <= 10 * self._options.tolerance
        damping = 1e-6 * now.price_level * (settled and barrier.weight <= 3 * barrier.floor(now))
        self._assemble()
        if not shift.factorise(self._system, damping, self._length < 0.05):
            return False
        barrier.watch(now, self._duals.primal_residual(now))
        primal = self._residual_to_remove()
        if barrier.probing and self._faces.count:
            probe = self._direction(0.0, primal, refine=False)
            targets = barrier.from_probe(now, primal, probe, shift.curved)
        else:
            targets = barrier.cautious(now, primal, shift.curved)
        direction = self._direction(targets, primal)
        self._adapt_softness(direction, primal)

        for following in self._acceptable_iterates(direction, targets, primal):
            if np.isfinite(following.dual_error):
                self.iterate, shift.least = following, 0.0
                return True
        # No length served: turn towards steepest descent.
        barrier.probing = False
        shift.least = max(100 * shift.least, 10 * shift.value, 1e-4 * now.price_level)
        return shift.least < 1e12 * now.dual_size

    def _adapt_softness(self, direction: Direction, primal: Floats) -> None:
        """Raise the least δ where a solve lost its digits; lower it where it holds steps back."""
        held_back = self._least_softness * norm(direction.y) / (norm(primal) or np.inf)
        if not self._system.error < 1e-3:
            self._extra_softness = min(10 * self._extra_softness, 1e3)
        elif held_back > 0.3 and self._system.error < 1e-6:
            self._extra_softness = max(0.1 * self._extra_softness, 1e-10)
        elif self._extra_softness > 1:
            self._extra_softness /= 2
        elif held_back < 0.01:
            self._extra_softness = min(10 * self._extra_softness, 1.0)

    def _residual_to_remove(self) -> Floats:
        """h − θ(y + u), with θ ≥ 0 the least that keeps ‖y + u‖ within c after the step.

        θ = δ would also converge, but only as fast as ‖y + u‖/c is small.
        """
        now, c = self.iterate, self._duals.c
        h, offset = now.point.residual, now.y + self._duals.u
        if self.pull < _STRAINED:
            return h
        unit = offset / norm(offset)
        dy = self._direction(self._barrier.weight, h, refine=False).y
        excess = unit @ (offset + dy) - c
        relief = unit @ self._system.solve(np.zeros(len(now.slope)), offset, refine=False)[1]
        ratio = excess / relief / self._softness if relief > 0 else 2.0 if excess > 0 else 0.5
        return h - float(np.clip(ratio, 0, 4)) * self._softness * offset

    def _acceptable_iterates(
        self, direction: Direction, targets: Floats, primal: Floats
    ) -> Iterator[Iterate]:
        now, barrier, judge = self.iterate, self._barrier, self._acceptance
        judge.begin(now, self._duals, barrier.weight, barrier.changes)
        length = longest_step(now.distances, direction.distances, self._share)
        # Where there is no curvature at all, only the regularisation bounds the step.
        variables = slice(self._problem.variable_count)
        farthest = _LONGEST_STRIDE * max(1.0, largest(now.point.x[variables]))
        length = min(length, farthest / (largest(direction.x[variables]) or farthest))
        if self._cut_short >= _BLOCKED:
            # Earlier points, cheap only through their violation, are barring the way.
            judge.forget()
        bold = barrier.probing or self._cut_short >= _BLOCKED
        for halvings in range(_MOST_HALVINGS):
            point, distances = self._trial(direction, length)
            if judge.takes(point, distances, self.strict, bold and not halvings):
                self._cut_short = self._cut_short + 1 if halvings > 1 else 0
                yield self._moved(direction, length, point, distances)
            elif not halvings:
                yield from self._corrected(direction, length, point, targets, primal)
            length /= 2

    def _corrected(
        self, direction: Direction, length: float, point: Point, targets: Floats, primal: Floats
    ) -> Iterator[Iterate]:
        """Second-order corrections: aim off by what h's curvature added, while that helps."""
        now, wanted = self.iterate, primal
        for _ in range(_MOST_CORRECTIONS):
            if not np.isfinite(point.violation):
                return
            foreseen = now.point.residual + length * (self._softness * direction.y - primal)
            primal = wanted + (point.residual - foreseen) / length
            direction, before = self._direction(targets, primal), norm(point.residual)
            length = min(length, longest_step(now.distances, direction.distances, self._share))
            point, distances = self._trial(direction, length)
            if self._acceptance.takes(point, distances, self.strict, False):
                yield self._moved(direction, length, point, distances)
            if not norm(point.residual) < 0.5 * before:
                return

    @property
    def _share(self) -> float:
        """How much of the way to a face one step may go."""
        return min(max(0.99, 1 - self._barrier.weight), 0.9999)

    def _trial(self, direction: Direction, length: float) -> tuple[Point, Floats]:
        now, problem = self.iterate, self._problem
        x = np.clip(now.point.x + length * direction.x, problem.lower, problem.upper)
        return problem.evaluate(x), now.distances + length * direction.distances

    def _moved(
        self, direction: Direction, length: float, point: Point, distances: Floats
    ) -> Iterate:
        now, central = self.iterate, self._barrier.weight / distances
        dual_length = longest_step(now.forces, direction.forces, self._share)
        forces = np.clip(
            now.forces + dual_length * direction.forces, central / 1e10, central * 1e10
        )
        self._length = length
        return self._measure(point, now.y + length * direction.y, distances, forces)
