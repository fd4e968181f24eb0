"""Which trial points a line search takes."""

import numpy as np

from fmsg.arrays import Floats, norm
from fmsg.newton.iterate import Duals, Iterate
from fmsg.problem import Point

_MARGIN = 1e-5
_MOST_UNCHECKED = 3


class Acceptance:
    """A point is taken if it lowers L, or improves on every earlier one in cost or in ‖h‖.

    L alone would crawl: its kink at h = 0 punishes the curvature of h along any good step.
    """

    def __init__(self, scale: float, start: Point) -> None:
        self._scale = scale
        self._ceiling = 10 * max(1.0, norm(start.residual))
        self._earlier: list[tuple[float, float]] = []
        self._barrier_changes = -1
        self._unchecked = 0

    def begin(self, iterate: Iterate, duals: Duals, weight: float, changes: int) -> None:
        """Start a line search from `iterate`, with the barrier's weight and count of changes."""
        if changes != self._barrier_changes:
            self._earlier, self._barrier_changes = [], changes
        self._duals, self._weight = duals, weight
        cost = self._barrier_cost(iterate.point, iterate.distances)
        self._earlier.append((cost, norm(iterate.point.residual)))
        self._noise = 1e-13 * abs(cost)
        self._height = cost + duals.penalty_terms(iterate.point)

    def forget(self) -> None:
        """Judge against the present point alone."""
        del self._earlier[:-1]

    def _barrier_cost(self, point: Point, distances: Floats) -> float:
        return self._scale * point.cost - self._weight * float(np.log(distances).sum())

    def takes(self, point: Point, distances: Floats, strictly: bool, on_trust: bool) -> bool:
        """`strictly` asks for a lower L. `on_trust` lets a few steps in a row pass unchecked."""
        cost, size = self._barrier_cost(point, distances), norm(point.residual)
        if not np.isfinite(cost + size):
            return False
        lower = cost + self._duals.penalty_terms(point) <= self._height + self._noise
        in_reach = size <= self._ceiling and not strictly
        if (lower and (size <= 1e3 * self._ceiling or strictly)) or (
            in_reach and all(self._beats(cost, size, *earlier) for earlier in self._earlier)
        ):
            self._unchecked = 0
            return True
        if on_trust and in_reach and self._unchecked < _MOST_UNCHECKED:
            self._unchecked += 1
            return True
        return False

    def _beats(self, cost: float, size: float, other_cost: float, other_size: float) -> bool:
        cheaper = cost < other_cost - _MARGIN * other_size + self._noise
        return cheaper or size < (1 - _MARGIN) * other_size
