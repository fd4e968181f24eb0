"""The sharp augmented Lagrangian, and the dual update of step 4."""

from dataclasses import dataclass

import numpy as np

from fmsg.arrays import Floats, norm
from fmsg.problem import Point

# (26) is strict, so a raised step overshoots it by this share.
_STRICTLY = 1 + 1e-9


@dataclass(frozen=True)
class Lagrangian:
    """L(x, u, c) = F(x) + c‖h(x)‖ − ⟨u, h(x)⟩, with u the `multipliers` and c the `penalty`."""

    multipliers: Floats
    penalty: float

    def __call__(self, point: Point) -> float:
        h = point.residual
        return point.cost + self.penalty * norm(h) - float(self.multipliers @ h)

    def updated(
        self, point: Point, level: float, alpha: float, step_factor: float, floor: float
    ) -> tuple["Lagrangian", float]:
        """The next (u, c) and the step s, given α, λ (`step_factor`) and ℓ(k) (`floor`)."""
        h, u, c = point.residual, self.multipliers, self.penalty
        size, room = norm(h), level - self(point)
        step = step_factor * alpha * room / ((alpha**2 + (1 + alpha) ** 2) * size**2)  # (25)
        least = (floor - c + norm(u)) / size  # (26)
        if step <= least:
            step = least * _STRICTLY + float(np.spacing(c)) / size
        return Lagrangian(u - alpha * step * h, c + (1 + alpha) * step * size), step  # (23), (24)
