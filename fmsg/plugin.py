"""`SolverFactory("fmsg")`."""

import time
from collections.abc import Mapping
from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.core import Constraint, Suffix
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition
from pyomo.opt.results import ProblemSense, SolutionStatus

from fmsg.errors import OptionError
from fmsg.extraction import Extraction, extract
from fmsg.options import Options
from fmsg.result import Result, Status
from fmsg.solver import solve

_TERMINATIONS: dict[Status, tuple[Any, Any, Any]] = {
    "optimal": (SolverStatus.ok, TerminationCondition.optimal, SolutionStatus.optimal),
    "infeasible": (
        SolverStatus.warning,
        TerminationCondition.infeasible,
        SolutionStatus.infeasible,
    ),
    "iteration_limit": (
        *(SolverStatus.warning, TerminationCondition.maxIterations),
        SolutionStatus.stoppedByLimit,
    ),
    "time_limit": (
        *(SolverStatus.warning, TerminationCondition.maxTimeLimit),
        SolutionStatus.stoppedByLimit,
    ),
    "stalled": (SolverStatus.warning, TerminationCondition.minStepLength, SolutionStatus.other),
    "interrupted": (SolverStatus.aborted, TerminationCondition.userInterrupt, SolutionStatus.other),
    # The one error that a run reports; a faulty model raises instead.
    "error": (SolverStatus.warning, TerminationCondition.unbounded, SolutionStatus.unbounded),
}
# These concern the files of solvers that run as programs.
_HARMLESS = {"keepfiles", "symbolic_solver_labels", "warmstart", "report_timing", "suffixes"}


class FmsgSolver:
    """`options` holds those of `fmsg.Options`, and `preset`. `result` is the last run in full."""

    def __init__(self, options: Mapping[str, Any] | None = None, solver_io: Any = None) -> None:
        """`solver_io` lets scripts written for other solvers run; no file is used."""
        self.options = Bunch(**(options or {}))
        self.result: Result | None = None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        from importlib.metadata import version

        return tuple(int(part) for part in version("fmsg").split(".") if part.isdigit())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """There is nothing to release."""

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        **others: Any,
    ) -> Any:
        for name in others.keys() - _HARMLESS:
            raise OptionError(
                f"solve() takes tee, options, timelimit and load_solutions, not {name!r}."
            )
        given = {**self.options, **(options or {})}
        if timelimit is not None:
            given["time_limit"] = timelimit
        chosen = Options.preset(given.pop("preset", "default"), given)
        began = time.perf_counter()
        extraction = extract(model, chosen.searches_pieces)
        self.result = result = solve(extraction, chosen, print if tee else None)
        if tee:
            counts = f"{len(result.trace.levels)} levels, {len(result.trace.updates)} dual updates"
            print(
                f"{result.status}: {result.message} {counts}, {result.newton_steps} Newton steps."
            )
        results = _results(extraction, result, time.perf_counter() - began)
        if load_solutions:
            _load(extraction, result)
        else:
            _store(extraction, result, results)
        return results


def _results(extraction: Extraction, result: Result, seconds: float) -> Any:
    results = SolverResults()
    solver, problem = results.solver, results.problem
    solver.name, solver.message, solver.wallclock_time = "fmsg", result.message, seconds
    solver.status, solver.termination_condition, _ = _TERMINATIONS[result.status]
    problem.name = extraction.model.name
    problem.number_of_variables = len(extraction.variables)
    problem.number_of_constraints = len(extraction.constraints)
    problem.sense = ProblemSense.minimize if extraction.sign > 0 else ProblemSense.maximize
    if result.feasible:
        setattr(problem, "upper_bound" if extraction.sign > 0 else "lower_bound", result.cost)
    return results


def _duals(extraction: Extraction, result: Result) -> list[tuple[Any, float]]:
    """The objective's rate of change with each constraint's limit."""
    if result.multipliers is None:
        return []
    rates = (-extraction.sign * result.multipliers).tolist()
    return list(zip(extraction.constraints, rates, strict=True))


def _load(extraction: Extraction, result: Result) -> None:
    extraction.load(result.x)
    duals = {id(constraint): rate for constraint, rate in _duals(extraction, result)}
    for suffix in extraction.model.component_objects(Suffix, active=True):
        if suffix.local_name == "dual" and suffix.import_enabled():
            rows = suffix.parent_block().component_data_objects(Constraint, active=True)
            suffix.clear_all_values()
            suffix.update_values([(row, duals[id(row)]) for row in rows if id(row) in duals])


def _store(extraction: Extraction, result: Result, results: Any) -> None:
    """Keep the solution by name, where `model.solutions.load_from(results)` finds it."""
    solution = results.solution.add()
    solution.status = _TERMINATIONS[result.status][2]
    solution._cuid = False
    for variable, number in zip(extraction.variables, result.x.tolist(), strict=True):
        solution.variable[variable.name] = {"Value": number}
    for constraint, rate in _duals(extraction, result):
        solution.constraint[constraint.name] = {"Dual": rate}


SolverFactory.register("fmsg", doc="F-MSG, on the sharp augmented Lagrangian")(FmsgSolver)
