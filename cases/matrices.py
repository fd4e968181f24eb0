"""MATPOWER's struct of matrices, as .m files, .mat files and PYPOWER dicts all hold it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cases.case import Case
from cases.costs import Cost, PiecewiseLinear, Polynomial
from cases.errors import CaseError
from cases.tables import Branches, Buses, Floats, Generators

BUS_COLUMNS = (
    *("id", "type", "pd", "qd", "gs", "bs", "area", "vm", "va", "base_kv", "zone"),
    *("vmax", "vmin"),
)
GEN_COLUMNS = (
    *("bus", "pg", "qg", "qmax", "qmin", "vg", "mbase", "status", "pmax", "pmin"),
    *("pc1", "pc2", "qc1min", "qc1max", "qc2min", "qc2max"),
    *("ramp_agc", "ramp_10", "ramp_30", "ramp_q", "apf"),
)
BRANCH_COLUMNS = (
    *("from_bus", "to_bus", "r", "x", "b", "rate", "rate_b", "rate_c", "tap", "shift"),
    *("status", "angmin", "angmax"),
)


def case_from_struct(struct: Mapping[str, Any], name: str, source: Path | None = None) -> Case:
    def columns(field: str, names: tuple[str, ...]) -> dict[str, Floats]:
        if field not in struct:
            raise CaseError(f"it has no {field} table", name)
        return dict(zip(names, np.asarray(struct[field], dtype=float).T, strict=False))

    generators = Generators.of(**columns("gen", GEN_COLUMNS))
    costs = [_cost(row) for row in np.asarray(struct.get("gencost", ())).tolist()]
    return Case(
        name=name,
        source=source,
        base_mva=float(np.asarray(struct["baseMVA"]).item()),
        buses=Buses.of(**columns("bus", BUS_COLUMNS)),
        generators=generators,
        branches=Branches.of(**columns("branch", BRANCH_COLUMNS)),
        costs=tuple(costs[: len(generators)]) or None,
        reactive_costs=tuple(costs[len(generators) :]) or None,
    )


def _cost(row: list[float]) -> Cost:
    count = int(row[3])
    if row[0] == 2:
        return Polynomial(tuple(row[4 : 4 + count][::-1]))
    numbers = row[4 : 4 + 2 * count]
    return PiecewiseLinear(tuple(zip(numbers[::2], numbers[1::2], strict=True)))
