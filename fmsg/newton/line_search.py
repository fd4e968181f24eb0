"""How far to go along a Newton direction."""

from collections.abc import Iterator

import numpy as np

from fmsg.arrays import Floats, largest, norm
from fmsg.newton.acceptance import Acceptance
from fmsg.newton.barrier import Barrier
from fmsg.newton.box import longest_step
from fmsg.newton.iterate import Direction, Iterate
from fmsg.newton.local_model import LocalModel
from fmsg.problem import Point

_MOST_HALVINGS, _MOST_CORRECTIONS = 40, 4
# Where there is no curvature at all, only this multiple of x's own size bounds a step.
_LONGEST_STRIDE = 100.0
# After so many shortened steps, earlier points that were cheap only by their violation are dropped.
_BLOCKED = 3

_Trial = tuple[Direction, float, Point, Floats]


class LineSearch:
    """`length` is that of the last step taken."""

    def __init__(self, model: LocalModel, barrier: Barrier, start: Point) -> None:
        self._model, self._barrier = model, barrier
        self._judge = Acceptance(model.scale, start)
        self._cut_short = 0
        self.length = 1.0

    def follow(
        self, now: Iterate, direction: Direction, targets: Floats, primal: Floats, strict: bool
    ) -> Iterate | None:
        """The next iterate, or None if no length serves. `strict` asks for a lower L."""
        trials = self._acceptable(now, direction, targets, primal, strict)
        for taken, length, point, distances in trials:
            self.length = length
            central = self._barrier.weight / distances
            forces = now.forces + self._longest(now.forces, taken.forces) * taken.forces
            forces = np.clip(forces, central / 1e10, central * 1e10)
            following = self._model.measure(point, now.y + length * taken.y, distances, forces)
            if np.isfinite(following.dual_error):
                return following
        return None

    def _longest(self, values: Floats, changes: Floats) -> float:
        return longest_step(values, changes, min(max(0.99, 1 - self._barrier.weight), 0.9999))

    def _acceptable(
        self, now: Iterate, direction: Direction, targets: Floats, primal: Floats, strict: bool
    ) -> Iterator[_Trial]:
        model, barrier, judge = self._model, self._barrier, self._judge
        judge.begin(now, model.duals, barrier.weight, barrier.changes)
        blocked = self._cut_short >= _BLOCKED
        if blocked:
            judge.forget()
        variables = slice(model.problem.variable_count)
        farthest = _LONGEST_STRIDE * max(1.0, largest(now.point.x[variables]))
        length = farthest / (largest(direction.x[variables]) or farthest)
        length = min(length, self._longest(now.distances, direction.distances))
        for halvings in range(_MOST_HALVINGS):
            point, distances = model.trial(now, direction.x, length)
            trial = direction, length, point, distances
            if judge.takes(point, distances, strict, (barrier.probing or blocked) and not halvings):
                self._cut_short = self._cut_short + 1 if halvings > 1 else 0
                yield trial
            elif not halvings:
                corrections = self._corrections(now, trial, targets, primal)
                yield from (c for c in corrections if judge.takes(c[2], c[3], strict, False))
            length /= 2

    def _corrections(
        self, now: Iterate, trial: _Trial, targets: Floats, wanted: Floats
    ) -> Iterator[_Trial]:
        """Second-order corrections: aim off by what h's curvature added, while that helps."""
        model, primal = self._model, wanted
        direction, length, point = trial[:3]
        for _ in range(_MOST_CORRECTIONS):
            if not np.isfinite(point.violation):
                return
            foreseen = now.point.residual + length * (model.softness * direction.y - primal)
            primal = wanted + (point.residual - foreseen) / length
            direction, before = model.direction(now, targets, primal), norm(point.residual)
            length = min(length, self._longest(now.distances, direction.distances))
            point, distances = model.trial(now, direction.x, length)
            yield direction, length, point, distances
            if not norm(point.residual) < 0.5 * before:
                return
