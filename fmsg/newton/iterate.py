"""A primal-dual point, and how far it is from minimising L. The cost is scaled throughout."""

from dataclasses import dataclass

import numpy as np

from fmsg.arrays import Floats, largest, norm
from fmsg.problem import Point


@dataclass(frozen=True)
class Direction:
    """Changes in x and y, and in the distances from the faces of K and their forces."""

    x: Floats
    y: Floats
    distances: Floats
    forces: Floats


@dataclass(frozen=True)
class Iterate:
    """y estimates −u + c·h/‖h‖. `forces` are the multipliers of the faces of K.

    `slope` is ∇F + Jᵀy, `dual_size` the size of y or 1, and `dual_error` what the forces
    leave of it, relative to that size. `distances` are kept apart: x cannot resolve them.
    """

    point: Point
    cost: float
    y: Floats
    distances: Floats
    forces: Floats
    jacobian: Floats
    slope: Floats
    dual_size: float
    dual_error: float

    @property
    def gap(self) -> float:
        """About what the barrier adds to the cost."""
        return float(self.distances @ self.forces)

    @property
    def face_count(self) -> int:
        return max(len(self.distances), 1)

    @property
    def price_level(self) -> float:
        """The size of the multipliers, against which regularisation is measured."""
        return max(largest(self.y), 1e-4) if self.y.any() else 10.0

    def least_gap(self, tolerance: float) -> float:
        """The gap that meets a relative tolerance, with a floor for costs near zero."""
        return tolerance * max(abs(self.cost), 1e-4 * self.face_count)


@dataclass(frozen=True)
class Duals:
    """The (u, c) of L."""

    u: Floats
    c: float

    def pull(self, iterate: Iterate) -> float:
        """‖y + u‖/c. It is 1 where the penalty is too weak to bring h to zero."""
        return norm(iterate.y + self.u) / self.c

    def softness(self, iterate: Iterate) -> float:
        """δ = ‖h‖/c."""
        return norm(iterate.point.residual) / self.c

    def primal_residual(self, iterate: Iterate) -> Floats:
        """Zero where h = 0, or where y is the slope of the penalty terms."""
        return iterate.point.residual - self.softness(iterate) * (iterate.y + self.u)

    def penalty_terms(self, point: Point) -> float:
        return self.c * norm(point.residual) - float(np.dot(self.u, point.residual))
