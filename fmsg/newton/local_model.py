"""L near an iterate, as the Newton system sees it: its measures and its directions."""

import numpy as np

from fmsg.arrays import Floats, largest, norm
from fmsg.newton.box import Faces
from fmsg.newton.iterate import Direction, Duals, Iterate
from fmsg.newton.system import NewtonSystem
from fmsg.problem import Point, Problem

# Least δ and least diagonal of W, for multipliers of size 1: they keep every pivot off zero.
_LEAST_SOFTNESS, _LEAST_DIAGONAL = 1e-5, 1e-11
_PINNED = 1e30
# The share of c that the multipliers may reach before the penalty counts as strained.
_STRAINED = 0.8
_INVERSE_ITERATIONS = 8


class LocalModel:
    """`scale` multiplies the cost, and so the `duals`. `softness` is the δ last assembled."""

    def __init__(self, problem: Problem, system: NewtonSystem, scale: float) -> None:
        self.problem, self.system, self.scale = problem, system, scale
        self.faces = Faces(problem.lower, problem.upper)
        self.duals = Duals(np.zeros(len(problem.row_scale)), 1.0)
        self.softness = self._least_softness = 0.0
        self._extra_softness = 1.0

    def measure(self, point: Point, y: Floats, distances: Floats, forces: Floats) -> Iterate:
        problem, push = self.problem, self.faces.push(forces)
        gradient, jacobian = problem.first_derivatives(point.x)
        # So that a convex inequality never adds downward curvature.
        y[problem.slack_rows] = -push[problem.variable_count :]
        self.system.set_jacobian(jacobian)
        gradient *= self.scale
        gradient[self.faces.pinned] = 0
        slope = gradient + self.system.transposed_product(y)
        slope[self.faces.pinned] = 0
        size = max(largest(y), 1.0)
        error = largest((slope - push) / np.maximum(size, np.abs(gradient)))
        cost = self.scale * point.cost
        return Iterate(point, cost, y, distances, forces, jacobian, slope, size, error)

    def trial(self, now: Iterate, dx: Floats, length: float) -> tuple[Point, Floats]:
        """The point a step leads to, and its distances from the faces."""
        x = np.clip(now.point.x + length * dx, self.problem.lower, self.problem.upper)
        return self.problem.evaluate(x), now.distances + length * self.faces.along(dx)

    def hessian(self, now: Iterate) -> Floats:
        entries = self.problem.second_derivatives(now.point.x, self.scale, now.y)
        return np.nan_to_num(entries, posinf=0, neginf=0)

    def assemble(self, now: Iterate) -> None:
        level = now.price_level
        diagonal = self.faces.total(now.forces / now.distances) + _LEAST_DIAGONAL * level
        diagonal[self.faces.pinned] = _PINNED
        self._least_softness = self._extra_softness * _LEAST_SOFTNESS / level
        # While the penalty has strength to spare, the step should aim at h = 0 itself.
        needed = min(1.0, self.duals.pull(now) / _STRAINED) ** 4
        self.softness = max(needed * self.duals.softness(now), self._least_softness)
        self.system.set_jacobian(now.jacobian)
        self.system.assemble(self.hessian(now), diagonal, self.softness)

    def direction(
        self, now: Iterate, targets: Floats | float, primal: Floats, refine: bool = True
    ) -> Direction:
        """The step that removes `primal`, and brings each distance × force to its target."""
        pressure = targets / now.distances
        dx, dy = self.system.solve(now.slope - self.faces.push(pressure), primal, refine)
        dx[self.faces.pinned] = 0
        moves = self.faces.along(dx)
        return Direction(dx, dy, moves, pressure - now.forces * (1 + moves / now.distances))

    def residual_to_remove(self, now: Iterate, barrier: float) -> Floats:
        """h − θ(y + u), with θ ≥ 0 the least that keeps ‖y + u‖ within c after the step.

        θ = δ would also converge, but only as fast as ‖y + u‖/c is small.
        """
        h, offset = now.point.residual, now.y + self.duals.u
        if self.duals.pull(now) < _STRAINED:
            return h
        unit = offset / norm(offset)
        excess = unit @ (offset + self.direction(now, barrier, h, refine=False).y) - self.duals.c
        relief = unit @ self.system.solve(np.zeros(len(now.slope)), offset, refine=False)[1]
        ratio = excess / relief / self.softness if relief > 0 else 2.0 if excess > 0 else 0.5
        return h - float(np.clip(ratio, 0, 4)) * self.softness * offset

    def adapt_softness(self, direction: Direction, primal: Floats) -> None:
        """Raise the least δ where a solve lost its digits; lower it where it holds steps back."""
        held_back = self._least_softness * norm(direction.y) / (norm(primal) or np.inf)
        if not self.system.error < 1e-3:
            self._extra_softness = min(10 * self._extra_softness, 1e3)
        elif held_back > 0.3 and self.system.error < 1e-6:
            self._extra_softness = max(0.1 * self._extra_softness, 1e-10)
        elif self._extra_softness > 1:
            self._extra_softness /= 2
        elif held_back < 0.01:
            self._extra_softness = min(10 * self._extra_softness, 1.0)

    def most_downward(self, now: Iterate, size: float) -> Floats:
        """The direction in which the factorised matrix is nearest to singular, turned downhill."""
        dx = np.random.default_rng(0).normal(size=len(now.point.x))
        for _ in range(_INVERSE_ITERATIONS):
            dx = self.system.solve(dx, np.zeros(len(now.y)), refine=False)[0]
            dx[self.faces.pinned] = 0
            dx *= size / largest(dx)
        return -dx if dx @ (now.slope - self.faces.push(now.forces)) > 0 else dx
