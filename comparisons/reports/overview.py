"""The tables that cover every case."""

from collections import Counter
from statistics import fmean, geometric_mean, stdev

from comparisons.reports.document import (
    COST,
    GAP,
    RELATIVE,
    SECONDS,
    VIOLATION,
    Cell,
    Number,
    Table,
    counted,
)
from comparisons.reports.results import Results, cost_of, is_loose, status_of
from comparisons.verifier import TOLERANCE

_LONGEST_MESSAGE = 400
_UNCLEAR = "Unclear †"


def headline(results: Results) -> str:
    rows = results.store.rows
    statuses = Counter(status_of(row) for row in rows if not row.run.solved)
    others = "".join(f", {count:,} {status}" for status, count in statuses.items())
    size = f"{counted(len(results.store.cases), 'case')}, {counted(len(results.methods), 'method')}"
    text = f"{size}, {counted(len(rows), 'run')}: {len(rows) - statuses.total():,} solved{others}."
    return text + " This study is not finished." * ("not run" in statuses)


def _best_of_seeds(results: Results) -> str:
    return f" Each method is taken at its best of {results.seeds} seeds." * (results.seeds > 1)


def summary_table(results: Results) -> Table | None:
    if len(results.problems) < 2:
        return None
    rows = []
    for method in results.methods:
        attempts = [problem.of(method) for problem in results.problems]
        row: dict[str, Cell] = {"Method": method}
        row["Runs"] = Number(sum(len(entry.rows) for entry in attempts))
        row["Solved"] = Number(sum(entry.solved for entry in attempts))
        rows.append(row if method == results.reference else row | _against(results, method))
    caption = (
        f"Each method against {results.reference}: the number of cases on which its verified cost "
        f"is lower, equal within {results.tolerance:g} relative, or higher. The time ratio is to "
        f"{results.reference}, as a geometric mean over the cases that both solved."
        f"{_best_of_seeds(results)}"
    )
    if any(row.get(_UNCLEAR, Number(None)) != Number(None) for row in rows):
        caption += " † The costs differ, but the lower is verified only at a looser tolerance."
    return Table.of("summary", caption if len(rows) > 1 else "Runs solved.", rows)


def _against(results: Results, method: str) -> dict[str, Cell]:
    verdicts, relative, ratios = Counter[str](), [], []
    for problem in results.problems:
        own, other, gaps = problem.of(method), problem.of(results.reference), problem.gaps(method)
        if (gap := gaps.get("gap")) is None or other.best is None or own.best is None:
            verdicts["No gap"] += 1
        elif abs(gap) <= results.margin(cost_of(other.best)):
            verdicts["Equal"] += 1
        elif is_loose((other.best if gap > 0 else own.best).run):
            verdicts[_UNCLEAR] += 1
        else:
            verdicts["Higher" if gap > 0 else "Lower"] += 1
        if (share := gaps.get("relative_gap")) is not None:
            relative.append(share)
        if own.solved and other.solved and own.seconds and other.seconds:
            ratios.append(own.seconds / other.seconds)
    return {
        **{name: Number(verdicts[name]) for name in ("Lower", "Equal", "Higher", "No gap")},
        _UNCLEAR: Number(verdicts[_UNCLEAR] or None),
        "Worst rel. gap": Number(max(relative, default=None), RELATIVE),
        "Time ratio": Number(geometric_mean(ratios) if ratios else None, SECONDS),
    }


def gap_table(results: Results) -> Table | None:
    rows, any_loose = list[dict[str, Cell]](), False
    for problem in results.problems:
        for method, attempts in problem.attempts.items():
            best, gaps = attempts.best.run if attempts.best else None, problem.gaps(method)
            loose = best is not None and is_loose(best)
            any_loose |= loose
            rows.append(
                {
                    "Case": problem.label,
                    "Method": method,
                    "Status": attempts.status + " †" * loose,
                    "Cost": Number(best.cost if best else None, COST),
                    "Gap": Number(gaps.get("gap"), GAP),
                    "Rel. gap": Number(gaps.get("relative_gap"), RELATIVE),
                    "Above optimum": Number(best.optimum_gap if best else None, "+.4f"),
                    "Violation": Number(best.max_violation if best else None, VIOLATION),
                    "Time (s)": Number(attempts.seconds, SECONDS),
                }
            )
    caption = "Verified cost per hour, and largest violation in p.u."
    if len(results.methods) > 1:
        caption += f" A gap is the cost less that of {results.reference}."
    caption += f"{_best_of_seeds(results)} A method without a verified point has no cost or gap."
    if results.seeds * results.repeats > 1:
        caption += " The time is the median of single runs."
    if any_loose:
        caption += f" † Verified at the method's own tolerance only, not at {TOLERANCE:g} p.u."
    return Table.of("gaps", caption, rows)


def failure_table(results: Results) -> Table | None:
    alike = Counter(
        (problem.label, method, status_of(row), row.run.message.removeprefix("Declined: "))
        for problem in results.problems
        for method, attempts in problem.attempts.items()
        for row in attempts.rows
        if row.record and not row.run.solved
    )
    rows: list[dict[str, Cell]] = [
        {
            "Case": case,
            "Method": method,
            "Status": status,
            "Runs": Number(count),
            "Reason": why[:_LONGEST_MESSAGE] + "…" * (len(why) > _LONGEST_MESSAGE) or "–",
        }
        for (case, method, status, why), count in alike.items()
    ]
    return Table.of("failures", "Runs that did not end at a verified optimum.", rows, prose=True)


def seed_table(results: Results) -> Table | None:
    if results.seeds < 2:
        return None
    rows: list[dict[str, Cell]] = []
    for problem in results.problems:
        lowest = problem.lowest_cost or 0.0
        for method, attempts in problem.attempts.items():
            costs = [cost_of(seed.best) for seed in attempts.by_seed.values() if seed.best]
            rows.append(
                {
                    "Case": problem.label,
                    "Method": method,
                    "Verified": Number(len(costs)),
                    "At lowest": Number(sum(c <= lowest + results.margin(lowest) for c in costs)),
                    "Best": Number(min(costs, default=None), COST),
                    "Mean": Number(fmean(costs) if costs else None, COST),
                    "Worst": Number(max(costs, default=None), COST),
                    "Std. dev.": Number(stdev(costs) if len(costs) > 1 else None, COST),
                }
            )
    caption = (
        f"Cost per hour over {results.seeds} seeds, from the verified points alone, with the "
        "sample standard deviation. “At lowest” counts the seeds within "
        f"{results.tolerance:g} relative of the lowest cost that any method found."
    )
    return Table.of("seeds", caption + results.loose_note, rows)


def case_table(results: Results) -> Table | None:
    rows: list[dict[str, Cell]] = [
        {
            "Case": case.label,
            "Buses": Number(case.buses),
            "Units": Number(case.generators),
            "Known optimum": Number(case.known_optimum, COST),
            "Data hash": (case.hash or "")[:12],
            "Edits and notices": "; ".join([*case.edits, *case.notices]),
        }
        for case in results.manifest.cases
    ]
    noted = any(row["Edits and notices"] for row in rows)
    return Table.of("cases", "The test systems.", rows, prose=noted)
