"""Indexed Pyomo components from ready-made entries."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Constraint, Var


def variables(
    index: Any, lower: NDArray[np.float64], upper: NDArray[np.float64], start: NDArray[np.float64]
) -> Any:
    """A variable for each member of `index`; a start outside its limits moves to the nearer one."""
    bounds = dict(zip(index, zip(lower.tolist(), upper.tolist(), strict=True), strict=True))
    values = dict(zip(index, np.clip(start, lower, upper).tolist(), strict=True))
    return Var(index, bounds=bounds, initialize=values)


def constraints(entries: Mapping[Any, Any]) -> Any:
    """A constraint for each key."""
    return Constraint(list(entries), rule=lambda _, *key: entries[key if key[1:] else key[0]])
