"""A separable stand-in for the problem near one point, from which to propose pieces.

All constraints merge into one, each weighted by its multiplier: Σ price_j · (x_j − anchor_j) = 0.
That is exact for a single linear balance. Otherwise a `stiffness` keeps proposals near the anchor.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fmsg.arrays import Floats, Indices, largest
from fmsg.extraction.pieces import Pieces
from fmsg.problem import Problem
from fmsg.search.knapsack import Item, Knapsack

_MOST_SAMPLES, _MOST_PER_PIECE, _LEAST_PER_PIECE = 60_000, 257, 9
_STATES_TIMES_ITEMS = 160_000


@dataclass(frozen=True)
class Proposal:
    """A choice of pieces, a point within them, and the change in cost expected from the anchor."""

    choice: Indices
    x: Floats
    change: float


class Surrogate:
    """Its items are the declared variables, then the other bounded ones that the cost holds.

    `smooth` is the problem without the pieces' costs.
    """

    def __init__(self, smooth: Problem, pieces: Pieces, tick: Callable[[], None]) -> None:
        self._smooth, self._pieces, self._tick = smooth, pieces, tick
        count = int(np.clip(_MOST_SAMPLES // len(pieces.low), _LEAST_PER_PIECE, _MOST_PER_PIECE))
        points = np.linspace(pieces.low, pieces.high, count)
        with np.errstate(all="ignore"):
            costs = np.array([pieces.costs(row) for row in points])
        self._samples = [
            (points[:, own].T, costs[:, own].T, np.arange(own.start, own.stop))
            for own in map(slice, pieces.starts[:-1], pieces.starts[1:])
        ]
        functions, width = smooth.functions, smooth.upper - smooth.lower
        costed = np.setdiff1d(
            functions.jacobian_columns[functions.jacobian_rows == 0], pieces.columns
        )
        others = costed[np.isfinite(width[costed]) & (width[costed] > 0)]
        for column in others:
            x = np.linspace(smooth.lower[column], smooth.upper[column], count)[None]
            self._samples.append((x, np.zeros_like(x), np.array([-1])))
        self.columns: Indices = np.concatenate((pieces.columns, others))

    def prices(self, x: Floats, multipliers: Floats) -> Floats:
        """What the constraints pay for a unit of each item."""
        paid: Floats = -(self._smooth.jacobian(x).T @ multipliers)[self.columns]
        return paid

    def slopes(self, x: Floats) -> Floats:
        """The slope of the cost in each item, the pieces apart."""
        return self._smooth.gradient(x)[self.columns]

    def proposals(
        self, anchor: Floats, multipliers: Floats, stiffness: float, bound: float, margin: float
    ) -> list[Proposal]:
        """Those that should change the cost by at most `bound` plus `margin`, best first."""
        pieces, columns, centre = self._pieces, self.columns, anchor[self.columns]
        prices = self.prices(anchor, multipliers)
        weights = prices / (largest(prices) or 1.0)
        weights[np.abs(weights) < 1e-6] = 0.0
        slopes = self.slopes(anchor)
        curvatures = self._smooth.hessian(anchor, multipliers).diagonal()[columns] + stiffness
        held = pieces.holding(anchor)
        at = np.clip(anchor[pieces.columns][pieces.owners], pieces.low, pieces.high)
        present = float(pieces.costs(at)[held].sum())

        items, places = [], []
        for j, (x, cost, numbers) in enumerate(self._samples):
            move = x - centre[j]
            cost = cost + (slopes[j] + 0.5 * curvatures[j] * move) * move
            is_stop = np.ones(x.shape, dtype=bool)
            is_stop[:, 1:-1] = np.diff(cost, 2) >= -1e-13 * np.abs(cost[:, 1:-1])
            order = np.flatnonzero(np.isfinite(cost))[:: -1 if weights[j] < 0 else 1]
            if not weights[j]:  # nothing ties it to the others
                order = np.repeat(order[np.argmin(cost.ravel()[order])], 2)
            piece = np.repeat(numbers, x.shape[1])[order]
            t = weights[j] * move.ravel()[order]
            items.append(Item(t, cost.ravel()[order], piece, is_stop.ravel()[order]))
            places.append(x.ravel()[order])

        states = int(np.clip(_STATES_TIMES_ITEMS // len(items), 256, 4096))
        proposals = []
        for packing in Knapsack(items, 0.0, self._tick).solve(present + bound, margin, states):
            sampled = [(places[j][k], items[j].piece[k]) for j, k in enumerate(packing.samples)]
            x = anchor.copy()
            x[columns] = [place for place, _ in sampled]
            tied = np.flatnonzero(weights)
            x[columns[tied]] = centre[tied] + packing.t[tied] / weights[tied]
            choice = np.array([piece for _, piece in sampled[: len(pieces.columns)]])
            proposals.append(Proposal(choice, x, packing.cost - present))
        return proposals
