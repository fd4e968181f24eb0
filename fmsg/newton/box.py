"""The faces of K, as the barrier sees them."""

import numpy as np

from fmsg.arrays import Floats, sum_by


class Faces:
    """The finite bounds of the variables that can move: all lower ones, then all upper ones."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.pinned = np.flatnonzero(lower >= upper)
        self._below = np.flatnonzero(np.isfinite(lower) & (lower < upper))
        self._above = np.flatnonzero(np.isfinite(upper) & (lower < upper))
        self._variables = np.concatenate((self._below, self._above))
        self._signs = np.concatenate((np.ones(len(self._below)), -np.ones(len(self._above))))
        self._offsets = np.concatenate((lower[self._below], -upper[self._above]))
        self._size = len(lower)
        self.count = len(self._variables)

    def distances(self, x: Floats) -> Floats:
        return self.along(x) - self._offsets

    def along(self, dx: Floats) -> Floats:
        """The change in each distance."""
        return dx[self._variables] * self._signs

    def push(self, forces: Floats) -> Floats:
        """The net inward force on each variable."""
        return self.total(forces * self._signs)

    def total(self, values: Floats) -> Floats:
        return sum_by(self._variables, values, self._size)


def longest_step(values: Floats, changes: Floats, share: float) -> float:
    """The longest step up to 1 that takes away at most `share` of any of the positive values."""
    steepest = -float((changes / values).min(initial=0.0))
    return 1.0 if steepest <= share else share / steepest
