"""Time F-MSG, Ipopt, POUNCE and PYPOWER side by side, each run in its own process on one thread.

    pip install ".[all]" pounce-solver
    python benchmarks/speed.py [--write] [solve] [process] [growth] [penalty]

All four parts take about 25 minutes. Keep the machine otherwise idle.
"""

import argparse
import json
import pickle
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from statistics import geometric_mean

import common

from cases import case_to_dict, load_case

PREFIX = "pglib_opf_case"
TIMED = ("1354_pegase", "2000_goc", "2383wp_k", "2869_pegase", "9241_pegase", "13659_pegase")
GROWING = ("1354_pegase", "2869_pegase", "6468_rte", "9241_pegase", "13659_pegase", "30000_goc")
SWEPT = ("118_ieee", "1354_pegase", "2869_pegase")
PENALTIES = (1e-2, 1, 1e2, 1e4, 1e8)
# The settings that sped this build of Ipopt up most on 1354_pegase.
TUNED = {"mu_strategy": "adaptive", "min_refinement_steps": 0, "mumps_pivot_order": 0}
PYPOWER_MOST_BUSES = 2000
RUN_PYPOWER = """
import pickle, sys
from pypower.api import ppoption, runopf
case = pickle.loads(open(sys.argv[1], "rb").read())
sys.exit(not runopf(case, ppoption(VERBOSE=0, OUT_ALL=0))["success"])
"""


@cache
def measure(case: str, method: str, options: str = "{}") -> dict:
    command = [
        sys.executable,
        Path(__file__).with_name("one_run.py"),
        PREFIX + case,
        method,
        options,
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    print(case, method, options, done.stdout.strip(), file=sys.stderr, flush=True)
    return json.loads(done.stdout.splitlines()[-1])


def seconds(run: dict | None, work: str = "iterations") -> str:
    if run is None:
        return "-"
    return f"{run['solve']:.2f} ({run[work]})" if run["solved"] else run["status"]


def solve_times() -> str:
    rows, ratios = [], {"Ipopt": [], "tuned Ipopt": [], "POUNCE": []}
    for case in TIMED:
        ours = measure(case, "fmsg")
        peers = [measure(case, "ipopt"), measure(case, "ipopt", json.dumps(TUNED))]
        peers.append(measure(case, "pounce"))
        small = len(load_case(PREFIX + case).buses) <= PYPOWER_MOST_BUSES
        others = [*peers, measure(case, "pypower") if small else None]
        for found, peer in zip(ratios.values(), peers, strict=True):
            found += [ours["solve"] / peer["solve"]] if ours["solved"] and peer["solved"] else []
        work = ours["levels"], ours["dual_updates"], ours["newton_steps"]
        time_taken = f"{ours['solve']:.2f}" if ours["solved"] else ours["status"]
        ratio = f"{ours['solve'] / peers[0]['solve']:.3f}"
        rows.append([f"`{case}`", time_taken, *work, *map(seconds, others), ratio])
    header = ["Case", "F-MSG", "Levels", "Dual updates", "Newton steps", "Ipopt", "Tuned Ipopt"]
    means = [
        f"{geometric_mean(found):.3f} of {peer}'s ({len(found)} cases, at most {max(found):.2f})"
        for peer, found in ratios.items()
    ]
    large = measure("9241_pegase", "ipopt")
    before = large["build"] + large["extract"]
    return (
        f"{common.markdown([*header, 'POUNCE', 'PYPOWER', 'F-MSG / Ipopt'], rows)}\n\n"
        f"As a geometric mean, F-MSG's time is {', '.join(means)}.\n\n"
        f"On `9241_pegase`, building the model takes {large['build']:.1f} s and extracting it "
        f"{large['extract']:.1f} s: together 1/{large['solve'] / before:.0f} of Ipopt's solve.\n\n"
        f"Machine: {common.machine('numpy', 'pyomo', 'cyipopt-wheels', 'pounce-solver', 'pypower')}"
    )


def least_wall_time(command: list, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        times.append(time.perf_counter() - began)
    return min(times)


def whole_processes() -> str:
    rows = []
    for name, repeats in (("ieee14", 5), (PREFIX + "1354_pegase", 1)):
        case = load_case(name)
        # PYPOWER fails unless some line has a rating, so its own case14 gives all 9900 MVA.
        rated = case.branches.replace(rate=case.branches.rate + 9900 * (case.branches.rate == 0))
        struct = case_to_dict(case.replace(branches=rated))
        tables = ("version", "baseMVA", "bus", "gen", "branch", "gencost")
        with tempfile.TemporaryDirectory() as folder:
            stored = Path(folder, "case.pickle")
            stored.write_bytes(pickle.dumps({table: struct[table] for table in tables}))
            theirs = least_wall_time([sys.executable, "-c", RUN_PYPOWER, stored], repeats)
        ours = least_wall_time(
            [sys.executable, "-m", "comparisons", "solve", name], max(repeats, 3)
        )
        shown = name.removeprefix(PREFIX)
        rows.append([f"`{shown}`", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.3f}"])
    return common.markdown(["Case", "`fmsg solve` (s)", "PYPOWER (s)", "Ratio"], rows)


def growth() -> str:
    rows, floor = [], measure("14_ieee", "fmsg")["megabytes"]
    for case in GROWING:
        run, network = measure(case, "fmsg"), load_case(PREFIX + case)
        size = (len(network.buses) + len(network.branches)) / 1000
        step = 1000 * run["solve"] / run["newton_steps"]
        stages = [f"{run[stage]:.2f}" for stage in ("read", "build", "extract", "solve")]
        memory = f"{run['megabytes']:.0f}", f"{(run['megabytes'] - floor) / size:.1f}"
        rows.append([f"`{case}`", *stages, f"{step:.0f}", f"{step / size:.1f}", *memory])
    header = ["Case", "Read (s)", "Build (s)", "Extract (s)", "Solve (s)", "ms a step"]
    return common.markdown([*header, "per 1,000", "Peak MB", "per 1,000"], rows)


def penalty_sweep() -> str:
    def cell(case: str, penalty: float) -> str:
        run = measure(case, "fmsg", json.dumps({"relative_penalty": penalty}))
        same = abs(run["cost"] / measure(case, "fmsg")["cost"] - 1) < 1e-6
        work = f"{run['levels']} / {run['dual_updates']} / {run['newton_steps']}"
        return work + ("" if same else ", other cost") if run["solved"] else run["status"]

    rows = [[f"{penalty:g}", *(cell(case, penalty) for case in SWEPT)] for penalty in PENALTIES]
    return common.markdown(["`relative_penalty`", *(f"`{case}`" for case in SWEPT)], rows)


PARTS = {
    "solve": solve_times,
    "process": whole_processes,
    "growth": growth,
    "penalty": penalty_sweep,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    given = parser.parse_args()
    for part in given.parts or PARTS:
        common.publish("performance.md", part, PARTS[part](), given.write)


if __name__ == "__main__":
    main()
