"""The Newton system, in a fixed sparse pattern and one fixed ordering.

    [ W + Σ   Jᵀ  ] [dx]     [ dual residual   ]
    [ J      −δI  ] [dy] = − [ primal residual ]

Slacks eliminate into the lower diagonal, and short inequality rows then into the upper block.
"""

import numpy as np
import qdldl
from scipy.sparse import csc_array

from fmsg.arrays import (
    Floats,
    Indices,
    ProductSums,
    compressed_rows,
    group,
    largest,
    pairs_within,
    pointers,
    ranges,
)
from fmsg.problem import Problem

# Eliminating a longer row would fill the upper block.
_LONGEST_ELIMINATED_ROW = 8
_ACCURACY = 1e-7
_MOST_REFINEMENTS = 4


class _Rows:
    """Some rows of the Jacobian, as a matrix whose entries can be renewed."""

    def __init__(self, problem: Problem, rows: Indices) -> None:
        starts = problem.pattern.indptr.astype(np.intp)
        self.rows, self.counts = rows, np.diff(starts)[rows]
        self._entries = ranges(starts[rows], self.counts)
        self.columns = problem.pattern.indices[self._entries].astype(np.intp)
        self.owners = np.repeat(np.arange(len(rows)), self.counts)
        self.matrix = compressed_rows(
            np.zeros(len(self._entries)),
            self.columns,
            pointers(self.counts),
            problem.variable_count,
        )
        self.transposed = self.matrix.T
        self.transposed.data = self.matrix.data

    def renew(self, jacobian: Floats) -> None:
        np.take(jacobian, self._entries, out=self.matrix.data, mode="clip")


class NewtonSystem:
    """Depends on a problem's pattern alone, so one serves every box and every start."""

    def __init__(self, problem: Problem) -> None:
        self._size = n = problem.variable_count
        self._slack_rows, self._row_count = problem.slack_rows, len(problem.row_scale)
        short = np.diff(problem.pattern.indptr) <= _LONGEST_ELIMINATED_ROW
        eliminated = np.zeros(self._row_count, dtype=bool)
        eliminated[problem.slack_rows] = short[problem.slack_rows]
        self._gone = gone = _Rows(problem, np.flatnonzero(eliminated))
        self._kept = kept = _Rows(problem, np.flatnonzero(~eliminated))
        order = n + len(kept.rows)

        left, right = pairs_within(pointers(gone.counts)[:-1], gone.counts)
        i, j = gone.columns[left], gone.columns[right]
        keys = np.maximum(i, j) * order + np.minimum(i, j)
        self._outer = ProductSums(keys, left, right, len(gone.columns))
        functions = problem.functions
        parts = (
            functions.hessian_rows * order + functions.hessian_columns,
            self._outer.keys,
            (n + kept.owners) * order + kept.columns,
            np.arange(order) * (order + 1),
        )
        by_key, starts, keys = group(np.concatenate(parts))
        places = np.empty(len(by_key), dtype=np.intp)
        places[by_key] = np.repeat(np.arange(len(keys)), np.diff(starts))
        self._places = np.split(places, np.cumsum([len(part) for part in parts[:-1]]))
        columns, rows = np.divmod(keys, max(order, 1))
        pattern = rows, pointers(np.bincount(columns, minlength=order))
        self._upper = csc_array((np.zeros(len(keys)), *pattern), shape=(order, order))
        self._lower = compressed_rows(self._upper.data, *pattern, order)
        self._lower_transposed = self._lower.T
        self._lower.data = self._lower_transposed.data = self._upper.data
        self._factors: qdldl.Solver | None = None
        self.error = 0.0

    def set_jacobian(self, jacobian: Floats) -> None:
        self._gone.renew(jacobian)
        self._kept.renew(jacobian)

    def transposed_product(self, y: Floats) -> Floats:
        """Jᵀy, slacks included."""
        gone, kept = self._gone, self._kept
        variables = gone.transposed @ y[gone.rows] + kept.transposed @ y[kept.rows]
        return np.concatenate((variables, -y[self._slack_rows]))

    def assemble(self, hessian: Floats, diagonal: Floats, softness: float) -> None:
        """Set W's entries, Σ and δ."""
        n, gone, data = self._size, self._gone, self._upper.data
        self._slack_diagonal = diagonal[n:]
        self._give = np.full(self._row_count, softness)
        self._give[self._slack_rows] += 1 / self._slack_diagonal
        self._stiffness = 1 / self._give[gone.rows]
        in_hessian, in_outer, in_jacobian, on_diagonal = self._places
        data[:] = np.bincount(in_hessian, hessian, len(data))
        weighted = gone.matrix.data * self._stiffness[gone.owners]
        data[in_outer] += self._outer(weighted, gone.matrix.data)
        data[in_jacobian] = self._kept.matrix.data
        self._unshifted = data[on_diagonal]
        self._unshifted += np.concatenate((diagonal[:n], -self._give[self._kept.rows]))

    def factorise(self, shift: float) -> bool:
        """Factorise with `shift` added to W's diagonal; whether the step will lead downhill."""
        self._diagonal = self._unshifted.copy()
        self._diagonal[: self._size] += shift
        self._upper.data[self._places[-1]] = self._diagonal
        try:
            if self._factors is None:
                self._factors = qdldl.Solver(self._upper, upper=True)
            else:
                self._factors.update(self._upper, upper=True)
        except RuntimeError:  # a zero pivot
            return False
        pivots = self._factors.factors()[1]
        positive, negative = np.count_nonzero(pivots > 0), np.count_nonzero(pivots < 0)
        return bool(positive == self._size and positive + negative == len(pivots))

    def solve(self, dual: Floats, primal: Floats, refine: bool = True) -> tuple[Floats, Floats]:
        """dx and dy for the given residuals."""
        assert self._factors is not None
        n, gone, kept, slack_rows = self._size, self._gone, self._kept, self._slack_rows
        reduced = primal.copy()
        reduced[slack_rows] += dual[n:] / self._slack_diagonal
        pull = self._stiffness * reduced[gone.rows]
        right = -np.concatenate((dual[:n] + gone.transposed @ pull, reduced[kept.rows]))
        solution = self._factors.solve(right)
        if refine:
            solution = self._refined(solution, right)
        dx, dy = solution[:n], np.empty(len(primal))
        dy[gone.rows] = self._stiffness * (gone.matrix @ dx) + pull
        dy[kept.rows] = solution[n:]
        return np.concatenate((dx, (dy[slack_rows] - dual[n:]) / self._slack_diagonal)), dy

    def _refined(self, solution: Floats, right: Floats) -> Floats:
        """Pivots in a fixed order lose digits; win them back, and note the `error` that is left."""
        assert self._factors is not None
        size = largest(right) or 1.0
        residual = right - self._product(solution)
        self.error = largest(residual) / size
        for _ in range(_MOST_REFINEMENTS):
            if not self.error > _ACCURACY:
                break
            better = solution + self._factors.solve(residual)
            residual = right - self._product(better)
            if not largest(residual) / size < 0.8 * self.error:
                break
            solution, self.error = better, largest(residual) / size
        return solution

    def _product(self, v: Floats) -> Floats:
        product: Floats = self._lower @ v + self._lower_transposed @ v - self._diagonal * v
        return product
