"""How studies scale: two workers against one, and the memory and report of many small runs.

    python benchmarks/studies.py [--quick] [--write]

Needs psutil (it comes with the `cluster` extra), two free cores, and about three minutes.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import common
import psutil

FMSG = [sys.executable, "-m", "comparisons"]
HEAVY_SECONDS = 70  # of solving, in the CPU-bound study


def write_study(path: Path, **keys: object) -> Path:
    path.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    return path


def run_study(study: Path, out: Path, workers: int) -> tuple[float, list[tuple[int, float]]]:
    """The whole command's seconds, and samples of (runs stored, MB in all its processes)."""
    command = [*FMSG, "study", str(study), "--out", str(out), "--workers", str(workers)]
    began, samples = time.perf_counter(), []
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdout=log, stderr=log)
        while True:
            try:
                process.wait(0.5)
                break
            except subprocess.TimeoutExpired:
                samples += sample(process.pid, out)
        seconds = time.perf_counter() - began
        if process.returncode:
            log.seek(0)
            sys.exit(f"Not every run was solved:\n{log.read().decode()}")
    return seconds, samples


def sample(pid: int, out: Path) -> list[tuple[int, float]]:
    try:
        parent = psutil.Process(pid)
        memory = sum(member.memory_info().rss for member in (parent, *parent.children()))
    except psutil.Error:
        return []
    return [(len(list(out.glob("runs/*.gz"))), memory / 1e6)]


def seconds_of_a_heavy_run() -> float:
    """Sizes the study, so that start-up is as small a part of it on any machine."""
    command = [*FMSG, "solve", "ieee14", "--method", "ipopt-multistart", "--json"]
    return json.loads(subprocess.check_output(command))["seconds"]["solve"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the size, as a check")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    given = parser.parse_args()
    share = 20 if given.quick else 1
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        count = 2 * max(1, round(HEAVY_SECONDS / share / seconds_of_a_heavy_run() / 2))
        heavy = write_study(
            folder / "heavy.toml", cases=["ieee14"], methods=["ipopt-multistart"], repeats=count
        )
        one, two = (run_study(heavy, folder / f"heavy{n}", n)[0] for n in (1, 2))

        levels = [round(0.6 + 0.005 * step, 3) for step in range(100 // share)]
        many = write_study(
            folder / "many.toml",
            cases=["ieee14"],
            load_scale=levels,
            methods=["ipopt", "fmsg"],
            seeds=5,
        )
        runs = 10 * len(levels)
        seconds, samples = run_study(many, folder / "many", 2)
        began = time.perf_counter()
        subprocess.run([*FMSG, "report", str(folder / "many")], check=True, capture_output=True)
        reporting = time.perf_counter() - began

    def peak_until(done: float) -> str:
        return f"{max(memory for stored, memory in samples if stored <= done * runs):.0f} MB"

    rows = {
        f"{count} runs of `ipopt-multistart` on `ieee14`, one worker": f"{one:.1f} s",
        "The same, two workers": f"{two:.1f} s",
        "Speed-up of the whole command": f"{one / two:.2f}",
        f"{runs:,} small runs on {len(levels)} cases, two workers": f"{seconds:.1f} s",
        "Peak memory of all processes, first quarter of the runs": peak_until(0.25),
        "The same, all runs": peak_until(1),
        "Their report": f"{reporting:.1f} s",
    }
    table = common.markdown(["Measure", "Result"], rows.items())
    common.publish("performance.md", "studies", table, given.write)


if __name__ == "__main__":
    main()
