"""Variables whose range is a union of smooth pieces, as a model declares them.

    model.pieces = Suffix(direction=Suffix.LOCAL, datatype=None)
    model.pieces[x] = {"pieces": [(low, high, expression), ...], "value": v, "replaces": block}

x lies in one of the pieces, and the variable v then equals that piece's expression of x. The block
says the same in smooth constraints for other solvers; F-MSG leaves it out.
"""

from dataclasses import dataclass, replace
from functools import partial
from math import isfinite
from typing import Any

import numpy as np
from pyomo.core import Constraint, Suffix, Var
from pyomo.core.expr import identify_variables, replace_expressions

from fmsg.arrays import Floats, Indices, Mask, pointers, sum_by
from fmsg.errors import ModelError
from fmsg.extraction.tape import record
from fmsg.program import Functions, Program, Terms, WithSeparableTerms

_FIT_POINTS = 5
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Declaration:
    variable: Any
    pieces: list[tuple[float, float, Any]]
    value: Any
    replaced: list[Any]


def declarations(model: Any) -> list[Declaration]:
    """What the model's `pieces` suffix says of its free variables, cut to their present bounds."""
    suffix = model.component("pieces")
    if not isinstance(suffix, Suffix) or not suffix.active:
        return []
    found = []
    for variable, entry in suffix.items():
        place = f"`pieces[{variable.name}]`"
        try:
            given = [(float(low), float(high), body) for low, high, body in entry["pieces"]]
            sound = variable.is_variable_type() and set(entry) <= {"pieces", "value", "replaces"}
        except (KeyError, TypeError, ValueError):
            given, sound = [], False
        if not (sound and all(isfinite(high - low) and low <= high for low, high, _ in given)):
            raise ModelError(
                f"{place} must be a variable's dict, whose 'pieces' lists (low, high, expression) "
                "with finite, ordered ends; 'value' and 'replaces' are optional."
            )
        if variable.fixed:
            continue
        least = -np.inf if variable.lb is None else variable.lb
        most = np.inf if variable.ub is None else variable.ub
        cut = [(max(low, least), min(high, most), body) for low, high, body in given]
        pieces = sorted((piece for piece in cut if piece[0] <= piece[1]), key=lambda p: p[:2])
        if not pieces:
            raise ModelError(f"{place} has no piece within the variable's bounds.")
        block = entry.get("replaces")
        rows = [] if block is None else list(block.component_data_objects(Constraint))
        found.append(Declaration(variable, pieces, entry.get("value"), rows))
    return found


class Pieces:
    """Piece k spans `low[k]` to `high[k]` of variable `owners[k]`, whose column is in `columns`.

    Variable j's pieces are `starts[j]` to `starts[j + 1]`. A *choice* holds one piece for each
    variable. The choice None relaxes each to its whole range, with a convex quadratic for its cost.
    """

    def __init__(self, declared: list[Declaration], program: Program, variables: list[Any]) -> None:
        column_of = {id(variable): column for column, variable in enumerate(variables)}
        self.columns = np.array([column_of[id(entry.variable)] for entry in declared])
        counts = np.array([len(entry.pieces) for entry in declared])
        self.starts, self.owners = pointers(counts), np.repeat(np.arange(len(counts)), counts)
        self.low, self.high = np.array([p[:2] for entry in declared for p in entry.pieces]).T
        self._valued = np.flatnonzero([entry.value is not None for entry in declared])
        self._value_columns = np.array(
            [column_of[id(declared[j].value)] for j in self._valued], dtype=np.intp
        )
        self._weights = np.zeros(len(declared))
        self._weights[self._valued] = self._objective_weights(program, variables)
        self._record(declared)
        self._fit = self._convex_fit()

    def _objective_weights(self, program: Program, variables: list[Any]) -> Floats:
        functions = program.functions
        in_objective = functions.jacobian_rows == 0
        elsewhere = (
            functions.jacobian_columns[~in_objective],
            functions.hessian_rows,
            functions.hessian_columns,
        )
        for column in np.intersect1d(self._value_columns, np.concatenate(elsewhere)):
            raise ModelError(
                f"`{variables[column].name}` is the value of declared pieces, so it may only be a "
                "linear term of the objective. Remove its other uses, or turn piece_search off."
            )
        slopes = functions.jacobian(program.start)[in_objective]
        gradient = sum_by(functions.jacobian_columns[in_objective], slopes, functions.size)
        return gradient[self._value_columns]

    def _record(self, declared: list[Declaration]) -> None:
        """Give each piece its own copy of the variable, so that one pass evaluates them all."""
        copies = Var(range(len(self.low)))
        copies.construct()
        bodies: list[Any] = []
        for entry in declared:
            for _, _, body in entry.pieces:
                swap = {id(entry.variable): copies[len(bodies)]}
                bodies.append(replace_expressions(body, swap))

        def name(piece: int) -> str:
            return f"A piece of `{declared[self.owners[piece]].variable.name}`"

        self._tape, used = record(bodies, name)
        if any(variable.parent_component() is not copies for variable in used):
            for piece, body in enumerate(bodies):
                if any(v is not copies[piece] for v in identify_variables(body, False)):
                    raise ModelError(f"{name(piece)} depends on another variable.")
        self._piece_of_column = np.array([variable.index() for variable in used], dtype=np.intp)

    def _heights(self, at: Floats) -> Floats:
        return self._tape.values(at[self._piece_of_column])

    def costs(self, at: Floats) -> Floats:
        """What each piece adds to the objective, at its own point."""
        return self._weights[self.owners] * self._heights(at)

    def derivatives(self, at: Floats) -> tuple[Floats, Floats]:
        """The slope and curvature of each piece's cost."""
        tape, x, weights = self._tape, at[self._piece_of_column], self._weights[self.owners]
        slopes, curvatures = np.zeros(len(at)), np.zeros(len(at))
        slopes[tape.jacobian_rows] = tape.jacobian(x)
        curvatures[self._piece_of_column[tape.hessian_rows]] = tape.hessian(x, weights)
        return weights * slopes, curvatures

    def _convex_fit(self) -> Floats:
        """Coefficients of 1, x and x² for each variable."""
        shares = np.linspace(0, 1, _FIT_POINTS)[:, None]
        points = self.low + shares * (self.high - self.low)
        costs = np.array([self.costs(row) for row in points])
        fits = np.zeros((len(self.columns), 3))
        for j, pieces in enumerate(map(slice, self.starts[:-1], self.starts[1:])):
            # Ends alone are where a rippled cost is least.
            rows = [0, -1] if pieces.stop - pieces.start > 2 else slice(None)
            x, cost = points[rows, pieces].ravel(), np.nan_to_num(costs[rows, pieces].ravel())
            powers = np.vander(x, 3, increasing=True)
            fits[j] = np.linalg.lstsq(powers, cost)[0]
            if fits[j, 2] < 0:
                fits[j] = *np.linalg.lstsq(powers[:, :2], cost)[0], 0.0
        return fits.T

    def _terms(self, choice: Indices | None, x: Floats) -> tuple[Floats, Floats, Floats]:
        if choice is None:
            a, b, c = self._fit
            return a + (b + c * x) * x, b + 2 * c * x, 2 * c
        at = np.clip(x[self.owners], self.low, self.high)
        slopes, curvatures = self.derivatives(at)
        return self.costs(at)[choice], slopes[choice], curvatures[choice]

    def added_to(self, program: Program) -> Program:
        """The relaxed programme."""
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[self.columns] = self.low[self.starts[:-1]]
        upper[self.columns] = np.maximum.reduceat(self.high, self.starts[:-1])
        lower[self._value_columns] = upper[self._value_columns] = 0.0
        functions = self.with_costs(program.functions, None)
        return replace(program, functions=functions, lower=lower, upper=upper)

    def with_costs(self, base: Functions, choice: Indices | None) -> Functions:
        """The functions with the chosen pieces' costs in the objective."""
        return self._plus(base, partial(self._terms, choice))

    def without_costs(self, base: Functions) -> Functions:
        """The functions as they are, in the pattern that `with_costs` has."""
        return self._plus(base, lambda x: (0 * x, 0 * x, 0 * x))

    def _plus(self, base: Functions, terms: Terms) -> Functions:
        rows = np.zeros(len(self.columns), dtype=np.intp)
        return WithSeparableTerms(base, base.size, rows, self.columns, terms)

    def least_of(self, scores: Floats, among: Mask | bool = True) -> Indices:
        """For each variable, its piece with the least score."""
        order = np.lexsort((np.where(among, scores, np.inf), self.owners))
        return order[self.starts[:-1]]

    def holding(self, x: Floats) -> Indices:
        """The cheapest of the pieces nearest to each variable."""
        own = x[self.columns][self.owners]
        at = np.clip(own, self.low, self.high)
        distances = np.abs(at - own)
        nearest = distances <= distances[self.least_of(distances)][self.owners] + _ROUNDING
        return self.least_of(self.costs(at), nearest)

    def completed(self, x: Floats) -> Floats:
        """x with each `value` variable at the height of its piece."""
        at = np.clip(x[self.columns][self.owners], self.low, self.high)
        filled = x.copy()
        filled[self._value_columns] = self._heights(at)[self.holding(x)][self._valued]
        return filled
