"""From the shell to the answer, beside an earlier commit: with the kernels in the cache, and on a first run."""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import describe_machine, print_table

ROOT = Path(__file__).parents[1]
PACKAGES = ("eed", "eedmodel", "baselines", "heuristics", "instances")
COMMANDS = (
    "solve eld40",
    "check eld3 schedule.csv",
    "solve eld40 --method clpso --evaluations 1000 --seed 1",
    "solve mf10",
    "solve ded5 --method decomposition --gap 0.05",
)


def install(folder: Path, commit: str | None) -> Path:
    """A commit's packages or the working tree's, with bytecode as pip would leave them."""
    folder.mkdir()
    if commit:
        archive = folder.with_suffix(".zip")
        subprocess.run(["git", "archive", "-o", archive, commit, *PACKAGES], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, folder)
    for name in () if commit else PACKAGES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(folder, quiet=1)
    (folder / "schedule.csv").write_text("G1,G2,G3\n300.267,400,149.733\n")
    return folder


def timed(folder: Path, command: str) -> tuple[float, float]:
    """Seconds on the clock, and of CPU."""
    environment = os.environ | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "cache")}
    began, used = time.perf_counter(), sum(os.times()[2:4])
    call = [sys.executable, "-m", "eed", *command.split()]
    subprocess.run(call, cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - used


def compare(folders: list[Path], command: str, runs: int, first: bool) -> list[str]:
    """The two take turns, and the ratios are the medians of the pairs'."""
    pairs = []
    for _ in range(runs):
        for folder in folders if first else ():
            shutil.rmtree(folder / "cache", ignore_errors=True)
        pairs.append([timed(folder, command) for folder in folders])
    before, now = np.transpose(pairs, (1, 2, 0))
    figures = [before[0], now[0], now[0] / before[0], now[1] / before[1]]
    return [
        f"`eed {command}`",
        "first" if first else "later",
        *(f"{statistics.median(f):.2f}" for f in figures),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", default=COMMANDS)
    parser.add_argument("--against", default="b0fc13b")
    parser.add_argument("--runs", type=int, default=7, help="pairs of later runs")
    parser.add_argument("--first-runs", type=int, default=1)
    options = parser.parse_args()
    describe_machine()
    with tempfile.TemporaryDirectory() as place:
        folders = [install(Path(place, "before"), options.against), install(Path(place, "now"), None)]
        print_table(
            "Seconds from the shell to the answer (target for eld40: a ratio of 0.5)",
            ["Command", "Run", options.against, "Now", "Ratio", "Ratio of CPU time"],
            (
                compare(folders, command, runs, first)
                for command in options.commands
                for runs, first in ((options.first_runs, True), (options.runs, False))
            ),
        )


if __name__ == "__main__":
    main()
