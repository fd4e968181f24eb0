"""How strongly the barrier pushes: by Mehrotra's probe while that pays, then by cautious cuts."""

import numpy as np

from fmsg.arrays import Floats, largest, norm
from fmsg.newton.box import longest_step
from fmsg.newton.iterate import Direction, Iterate

# Steps without a tenth less error, after which the probe is no longer trusted.
_PATIENCE = 8
_SECOND_CHANCES = 3


class Barrier:
    """`weight` is μ. `changes` counts its changes, after which older points are no yardstick."""

    def __init__(self, weight: float, tolerance: float) -> None:
        self.weight, self._tolerance = weight, tolerance
        self.changes = 0
        self.reset()

    def reset(self) -> None:
        self.probing, self._chances = True, _SECOND_CHANCES
        self._least_error, self._idle = np.inf, 0

    def floor(self, iterate: Iterate) -> float:
        return 0.1 * iterate.least_gap(self._tolerance) / iterate.face_count

    def watch(self, iterate: Iterate, primal: Floats) -> None:
        """When the error stops falling, give up probing and push back from the faces."""
        mean = iterate.gap / iterate.face_count
        error = norm(primal) + iterate.dual_error + mean / max(1.0, 0.01 * iterate.dual_size)
        self._idle += 1
        if error < 0.9 * self._least_error:
            self._least_error, self._idle = error, 0
        if self._idle >= _PATIENCE:
            needed = max(_worth(iterate, primal), self.floor(iterate))
            if self.probing or needed > 10 * self.weight:
                self._set(max(mean, needed))
            self.probing, self._idle = False, 0

    def from_probe(
        self, iterate: Iterate, primal: Floats, probe: Direction, curved: bool
    ) -> Floats:
        """The target of each distance × force, given the step that aims them all at zero."""
        distances, forces = iterate.distances, iterate.forces
        length = longest_step(distances, probe.distances, 1.0)
        dual_length = longest_step(forces, probe.forces, 1.0)
        ahead = (distances + length * probe.distances) @ (forces + dual_length * probe.forces)
        # Where L curves downward x has far to go, and a weaker barrier would wedge it in early.
        cut = 1.0 if curved else np.clip((ahead / iterate.gap) ** 3, 1e-3, 1.0)
        mean = iterate.gap / iterate.face_count
        behind = min(mean, 0.01 * _worth(iterate, primal))
        self._set(max(float(cut) * mean, behind, self.floor(iterate)))
        # The probe's second-order term is trusted as far as the probe could go.
        trust = min(1.0, 2 * min(length, dual_length))
        return self.weight - trust * probe.distances * probe.forces

    def cautious(self, iterate: Iterate, primal: Floats, curved: bool) -> Floats:
        """The same targets, lowered only once the iterate has caught up with them."""
        unit, floor = max(1.0, 0.01 * iterate.dual_size), self.floor(iterate)
        off_centre = largest(iterate.distances * iterate.forces - self.weight) / iterate.dual_size
        error = max(
            iterate.dual_error,
            off_centre,
            min(largest(primal), 10 * _worth(iterate, primal) / unit),
        )
        if self.weight > floor and error <= 10 * self.weight / unit:
            self._set(max(floor, self.weight * np.clip((self.weight / unit) ** 0.5, 0.01, 0.2)))
            if self._chances and not curved:
                self._chances -= 1
                self.probing, self._least_error = True, np.inf
        return np.full(len(iterate.distances), self.weight)

    def _set(self, weight: float) -> None:
        self.changes += weight != self.weight
        self.weight = weight


def _worth(iterate: Iterate, primal: Floats) -> float:
    """What the residual is worth at the present prices, per face."""
    return float(np.abs(iterate.y) @ np.abs(primal)) / iterate.face_count
