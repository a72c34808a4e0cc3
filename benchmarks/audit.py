"""An audit of 100 rows beside one check, and the cost of the remark on a slip: python -m benchmarks.audit"""

from __future__ import annotations

import csv
import json
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import eed
import instances
from benchmarks.common import describe_machine, met, print_table
from eed.api.resemblance import remark_on_slips

RUNS = 3


def _seconds(*arguments: object) -> float:
    began = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "eed", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode < 2 and done.stdout, done.stderr
    return time.perf_counter() - began


def audits(folder: Path) -> Iterator[list[str]]:
    """Half of the costs are below the bound, and so are tried on each variant; with outputs, nearly all are."""
    rng = np.random.default_rng(0)
    for name, with_outputs in (
        ("eld15", False),
        ("eld140", False),
        ("ded10", False),
        ("eld15", True),
        ("eld140", True),
    ):
        (best,) = instances.records_of(eed.load(name))
        outputs = np.array(best.schedule[0] * with_outputs)
        limits = np.array([(u.p_min, u.p_max) for u in eed.load(name).units]).T[:, : len(outputs)]
        rows = [
            [
                f"M{k}",
                f"{best.value * rng.uniform(0.999, 1.001):,.2f}",
                *np.clip(outputs + rng.normal(0, 0.01, len(outputs)), *limits).round(4),
            ]
            for k in range(100)
        ]
        with (folder / "table.csv").open("w", newline="") as stream:
            csv.writer(stream).writerows(
                [["method", "cost", *(f"P{k + 1}" for k in range(len(outputs)))], *rows]
            )
        (folder / "one.json").write_text(json.dumps([rows[0][2:]]))
        commands = (
            ["audit", folder / "table.csv", "--system", name],
            ["check", name, *[folder / "one.json"] * with_outputs, "--claimed-cost", rows[0][1]],
        )
        audit, check = np.min([[_seconds(*command) for command in commands] for _ in range(RUNS)], axis=0)
        yield [
            name + " with outputs" * with_outputs,
            f"{audit:.2f}",
            f"{check:.2f}",
            f"{audit / check:.2f}",
            met(audit <= 2 * check),
        ]


def remarks() -> Iterator[list[str]]:
    for name, copies, periods in (("eld40", 1, 1), ("eld140", 1, 1), ("eld40", 1, 8760), ("eld40", 250, 1)):
        data = eed.load(name, copies=copies).model_dump()
        data["units"][6]["cost"]["quadratic"] *= 10
        system = eed.load(data | {"demand": data["demand"] * periods})
        seconds = min(timeit.repeat(lambda: remark_on_slips(system, name), number=1, repeat=RUNS))  # noqa: B023
        yield [f"{len(system.units):,} × {periods:,}", f"{1000 * seconds:.1f}"]


if __name__ == "__main__":
    describe_machine()
    warnings.simplefilter("ignore", eed.InputWarning)
    with tempfile.TemporaryDirectory() as path:
        header = ["Table", "eed audit", "eed check", "Ratio", "At most 2"]
        print_table(f"Seconds for the whole command, least of {RUNS}", header, audits(Path(path)))
    print_table("The remark on a file with one slip", ["Units × periods", "ms"], remarks())
