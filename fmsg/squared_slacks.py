"""The paper's way with inequalities."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from fmsg.arrays import Floats, Indices, sum_by
from fmsg.problem import inside
from fmsg.program import Program, WithSeparableTerms

_LEAST_ROOM = 1e-2


class SquaredSlacks:
    """`program` with each side of each inequality as an equality with a squared slack (20)."""

    def __init__(self, program: Program) -> None:
        base, lower, upper = program.functions, program.row_lower, program.row_upper
        equal = np.flatnonzero(lower == upper)
        above = np.flatnonzero((lower != upper) & np.isfinite(upper))
        below = np.flatnonzero((lower != upper) & np.isfinite(lower))
        #: The original row behind each new one.
        self.origins = np.concatenate((equal, above, below))
        targets = np.concatenate((upper[equal], upper[above], lower[below]))
        signs = np.concatenate((np.ones(len(above)), -np.ones(len(below))))
        slacks = np.arange(len(signs))

        x = inside(program.start, program.lower, program.upper)
        room = signs * (targets - base.values(x)[1:][self.origins])[len(equal) :]
        # S = 0 is a saddle that no Newton step leaves.
        start = np.sqrt(np.fmax(room, _LEAST_ROOM))
        functions = WithSeparableTerms(
            _RepeatedRows(program, self.origins),
            base.size + len(slacks),
            rows=1 + len(equal) + slacks,
            columns=base.size + slacks,
            terms=lambda s: (signs * s**2, 2 * signs * s, 2 * signs),
        )
        self.program = replace(
            program,
            functions=functions,
            lower=np.concatenate((program.lower, np.full(len(slacks), -np.inf))),
            upper=np.concatenate((program.upper, np.full(len(slacks), np.inf))),
            start=np.concatenate((program.start, start)),
            row_lower=targets,
            row_upper=targets,
        )


class _RepeatedRows:
    """The objective, then the given constraint rows of a programme, some of them twice."""

    def __init__(self, program: Program, origins: Indices) -> None:
        self._base = base = program.functions
        self._rows = np.concatenate(([0], origins + 1))
        self._row_count = len(program.row_lower) + 1
        numbers = np.arange(len(base.jacobian_rows))
        by_row = csr_array(
            (numbers + 1, (base.jacobian_rows, numbers)), shape=(self._row_count, len(numbers))
        )[self._rows].tocoo()
        self._entries: Indices = by_row.col
        self.size = base.size
        self.jacobian_rows = by_row.row.astype(np.intp)
        self.jacobian_columns = base.jacobian_columns[self._entries]
        self.hessian_rows, self.hessian_columns = base.hessian_rows, base.hessian_columns

    def values(self, x: Floats) -> Floats:
        return self._base.values(x)[self._rows]

    def jacobian(self, x: Floats) -> Floats:
        return self._base.jacobian(x)[self._entries]

    def hessian(self, x: Floats, weights: Floats) -> Floats:
        return self._base.hessian(x, sum_by(self._rows, weights, self._row_count))
