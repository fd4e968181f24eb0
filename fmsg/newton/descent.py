"""Primal-dual Newton steps on L, from one start."""

from collections.abc import Iterator

import numpy as np

from fmsg.arrays import Floats, largest, norm
from fmsg.lagrangian import Lagrangian
from fmsg.newton.acceptance import Acceptance
from fmsg.newton.barrier import Barrier, K
from fmsg.newton.box import Faces, longest_step
from fmsg.newton.curvature import Shift
from fmsg.newton.iterate import Direction, Duals, Iterate
from fmsg.newton.system import NewtonSystem
from fmsg.options import Options
from fmsg.problem import Point, Problem

_SCALED_SLOPE = 10.0
# Least δ and least diagonal of W, for multipliers of size 1: they keep every pivot off zero.
_LEAST_SOFTNESS, _LEAST_DIAGONAL = K.get("soft", 1e-6), 1e-11
_PINNED = 1e30
_MOST_HALVINGS = 40


class Descent:
    """`barrier` is the first μ: small keeps the search near `x`."""

    def __init__(
        self,
        problem: Problem,
        system: NewtonSystem,
        options: Options,
        x: Floats,
        barrier: float = K.get("mu0", 1.0),
    ) -> None:
        self._problem, self._system, self._options = problem, system, options
        self.scale = _SCALED_SLOPE / problem.cost_slope
        self._faces = Faces(problem.lower, problem.upper)
        self._barrier, self._shift = Barrier(barrier, options.tolerance), Shift()
        self._length = 1.0
        self._extra_softness = 1.0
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
        if primal <= 1:
            return at_zero
        # A minimiser away from h = 0 is never the answer, so it is needed to fewer digits.
        size = norm(now.point.residual)
        height = abs(now.cost) + self._duals.c * size
        off_kink = norm(self._duals.primal_residual(now)) / (1e-3 * size)
        return min(at_zero, max(off_kink, now.dual_error / 1e-5, now.gap / (1e-4 * height)))

    def on_saddle(self) -> bool:
        """Whether L curves clearly downward at the present, stationary, point."""
        if (
            self._length
            and not self._shift.curved
            and self._shift.value == 0
            and self._barrier.changes > 1
        ):
            return False
        self._assemble()
        return not self._system.factorise(1e-3 * self.iterate.dual_size)

    def _measure(self, point: Point, y: Floats, distances: Floats, forces: Floats) -> Iterate:
        problem, push = self._problem, self._faces.push(forces)
        gradient, jacobian = problem.first_derivatives(point.x)
        if K.get("yz", 1):
            y[problem.slack_rows] = -push[problem.variable_count :]
        self._system.set_jacobian(jacobian)
        gradient *= self.scale
        gradient[self._faces.pinned] = 0
        slope = gradient + self._system.transposed_product(y)
        slope[self._faces.pinned] = 0
        size = max(largest(gradient), largest(y), 1.0)
        cost, error = self.scale * point.cost, largest(slope - push) / size
        return Iterate(point, cost, y, distances, forces, jacobian, slope, size, error)

    def _assemble(self) -> None:
        now, level = self.iterate, self.iterate.price_level
        diagonal = self._faces.total(now.forces / now.distances) + _LEAST_DIAGONAL * level
        diagonal[self._faces.pinned] = _PINNED
        hessian = self._problem.second_derivatives(now.point.x, self.scale, now.y)
        least = self._extra_softness * _LEAST_SOFTNESS / level
        self._softness = max(self._duals.softness(now), least)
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
        if not shift.factorise(self._system, damping, self._length < K.get("short", 0.05)):
            return False
        primal = self._duals.primal_residual(now)
        barrier.watch(now, primal)
        if barrier.probing and self._faces.count:
            probe = self._direction(0.0, primal, refine=False)
            targets = barrier.from_probe(now, primal, probe, shift.curved)
        else:
            targets = barrier.cautious(now, primal)
        direction = self._direction(targets, primal)
        inaccurate = not self._system.error < 1e-3
        self._extra_softness = min(max(self._extra_softness * (10 if inaccurate else 0.5), 1), 1e4)

        for following in self._acceptable_iterates(direction, targets, primal):
            if np.isfinite(following.dual_error):
                self.iterate, shift.least = following, 0.0
                if K.get("log"):
                    f = following
                    print(
                        f"F {f.point.cost:.9e} h {norm(f.point.residual):.1e} du {f.dual_error:.1e} mu {barrier.weight:.1e} gap {f.gap / f.face_count:.1e} a {self._length:.3f} sh {shift.value:.0e} y {norm(f.y):.1e} pull {self.pull:.3f} dx {largest(direction.x):.1e} err {self._system.error:.0e} {'A' if barrier.probing else 'M'} {self.strict}"
                    )
                return True
        # No length served: turn towards steepest descent.
        barrier.probing = False
        shift.least = max(100 * shift.least, 10 * shift.value, 1e-4 * now.price_level)
        return shift.least < 1e12 * now.dual_size

    def _acceptable_iterates(
        self, direction: Direction, targets: Floats, primal: Floats
    ) -> Iterator[Iterate]:
        now, barrier, judge = self.iterate, self._barrier, self._acceptance
        judge.begin(now, self._duals, barrier.weight, barrier.changes)
        length = longest_step(now.distances, direction.distances, self._share)
        for halvings in range(_MOST_HALVINGS):
            point, distances = self._trial(direction, length)
            if judge.takes(point, distances, self.strict, barrier.probing and not halvings):
                yield self._moved(direction, length, point, distances)
            elif halvings < K.get("soc", 1) and np.isfinite(point.violation):
                # Second-order correction: aim off by what h's curvature added.
                foreseen = now.point.residual + length * (self._softness * direction.y - primal)
                corrected = self._direction(targets, primal + (point.residual - foreseen) / length)
                reach = min(length, longest_step(now.distances, corrected.distances, self._share))
                point, distances = self._trial(corrected, reach)
                if judge.takes(point, distances, self.strict, False):
                    yield self._moved(corrected, reach, point, distances)
            length /= 2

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
        ylen = {
            0: length,
            1: dual_length,
            2: min(length, dual_length),
            3: length if self._shift.curved else dual_length,
        }[K.get("y", 0)]
        return self._measure(point, now.y + ylen * direction.y, distances, forces)
