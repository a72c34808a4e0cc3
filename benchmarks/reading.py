"""How reading and ``check --no-bound`` grow, beside the standard library's JSON parser: python -m benchmarks.reading"""

from __future__ import annotations

import json
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import eed
from benchmarks.common import describe_machine, print_table


def _timed(work: Callable[..., object], *arguments: object, **options: object) -> float:
    began = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - began


def rows(folder: Path) -> Iterator[list[str]]:
    units = eed.load("eld140").model_dump(exclude_none=True)["units"]
    for count, periods, padded in (
        (140, 24, False),
        (1400, 24, False),
        (140, 8760, False),
        (140, 8760, True),
    ):
        fleet = [{**unit, "name": ""} for unit in (units * 10)[:count]]
        outputs = np.tile([unit["p_initial"] for unit in fleet], (periods, 1))
        outputs = outputs + 0.001 * (not padded)
        system = eed.load({"demand": outputs.sum(axis=1), "units": fleet})
        np.savetxt(folder / "schedule.csv", outputs, fmt="%.3f", delimiter=",")
        for suffix in ("json", "xlsx"):
            eed.save(system, folder / f"system.{suffix}")
        peer = _timed(json.loads, json.dumps([system.model_dump(), outputs.tolist()]))
        reads = [_timed(eed.load, folder / f"system.{suffix}") for suffix in ("json", "xlsx")]
        check = _timed(eed.check, system, folder / "schedule.csv", bound=False)
        yield [
            f"{count:,} × {periods:,}{', all ending in 0' * padded}",
            *(f"{s:.3f}" for s in (*reads, check)),
            f"{1e6 * check / outputs.size:.0f}",
            f"{check / peer:,.0f}",
        ]


if __name__ == "__main__":
    describe_machine()
    eed.check("eld3", [300, 400, 150], bound=False)
    with tempfile.TemporaryDirectory() as name:
        print_table(
            "Seconds",
            [
                "Units × periods",
                "Read JSON",
                "Read xlsx",
                "Check a CSV schedule",
                "µs per output",
                "Check / json.loads",
            ],
            rows(Path(name)),
        )
