"""Time `load_case` against matpowercaseframes, and show how it grows with the size of the file.

python benchmarks/reading.py          # needs the cases extra; matpowercaseframes is optional
python benchmarks/reading.py --all    # load every MATPOWER and PGLib case once
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import common

from cases import CaseError, list_cases, load_case

SIZES = ("1354_pegase", "2869_pegase", "9241_pegase", "30000_goc", "78484_epigrids")


def best_seconds(repeats: int, *tasks: Callable[[], object]) -> list[float]:
    """The tasks take turns, so that a busy spell slows them alike."""
    best = [float("inf")] * len(tasks)
    for _ in range(repeats):
        for index, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def time_reading(repeats: int) -> str:
    readers: list[Callable[[str], object]] = [load_case]
    if find_spec("matpowercaseframes"):
        from matpowercaseframes import CaseFrames

        readers.append(CaseFrames)
    else:
        print("For the comparison, pip install matpowercaseframes", file=sys.stderr)
    rows = []
    for size in SIZES:
        case = load_case(f"pglib_opf_case{size}")
        assert case.source is not None
        megabytes = case.source.stat().st_size / 1e6
        ours, *peer = best_seconds(repeats, *(partial(read, str(case.source)) for read in readers))
        compared = [f"{peer[0]:.3f}", f"{ours / peer[0]:.2f}"] if peer else ["-", "-"]
        own = f"{megabytes:.1f}", f"{ours:.3f}", f"{100 * ours / megabytes:.1f}"
        rows.append([f"`{size}`", *own, *compared])
    header = ["Case", "MB", "`load_case` (s)", "s per 100 MB", "matpowercaseframes (s)", "Ratio"]
    return common.markdown(header, rows)


def load_everything() -> bool:
    names = [entry.name for entry in list_cases() if entry.library != "bundled"]
    refused = 0
    for name in names:
        try:
            load_case(name)
        except CaseError as error:
            refused += 1
            print(error, file=sys.stderr)
    print(f"{len(names) - refused} of {len(names)} library cases load")
    return bool(names) and not refused


def main() -> int:
    parser = argparse.ArgumentParser(description="Time the case reader.")
    parser.add_argument("--all", action="store_true", help="load every library case instead")
    parser.add_argument("--repeats", type=int, default=5, help="report the best of this many")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    if arguments.all:
        return 0 if load_everything() else 1
    common.publish(
        "performance.md", "reading", time_reading(max(arguments.repeats, 1)), arguments.write
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
