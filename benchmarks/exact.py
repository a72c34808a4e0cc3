"""The proving methods beside SCIP and our own MILP: python -m benchmarks.exact [proofs] [daily] [scale]

Our default method runs alone on the machine. SCIP and the MILP use one core each, and run two at a time.
"""

from __future__ import annotations

import resource
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

import eed
from benchmarks.common import (
    Job,
    amount,
    compile_kernels,
    describe_machine,
    enlarged,
    met,
    percent,
    print_ratio,
    print_table,
    reference_cases,
    solve_cold,
    solve_timed,
)

LIMIT = 60.0
# The cost to get under, and the gap to reach.
DAILY_TARGETS = {
    "ded10": (1_016_140, 0.00007),
    "ded10-reserve": (1_016_140, 0.00007),
    "deed5": (42_985, 0.004),
    "ded5": (42_525, 0.004),
    "deed10": (2_462_831, 0.0015),
    "ded10-losses": (1_037_816, 0.0002),
}


def _peer(method: str, job: Job) -> eed.Result:
    solve_cold("eld3", method=method)  # so that loading the solver is not timed
    return solve_cold(job.load(), objective=job.objective, method=method, time_limit=LIMIT)


def _peers(jobs: Sequence[Job]) -> list[tuple[eed.Result, eed.Result]]:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        outcomes = list(
            pool.map(_peer, ["scip", "milp"] * len(jobs), [job for job in jobs for _ in range(2)])
        )
    return list(zip(outcomes[::2], outcomes[1::2], strict=True))


def _seconds(outcome: eed.Result) -> str:
    return f"{outcome.seconds:.2f}" + ("" if outcome.status == "optimal" else " (open)")


def proofs() -> None:
    cases = reference_cases()
    jobs = [job for job, case in cases.items() if "optimum" in case or job.objective != "cost"]
    ours = [solve_timed(job.load(), objective=job.objective) for job in jobs]
    rows, headline, others = [], [], []
    for job, result, (theirs, milp) in zip(jobs, ours, _peers(jobs), strict=True):
        optimum = cases[job].get("optimum", result.objective)
        right = result.status == "optimal" and abs(result.objective / optimum - 1) <= 1e-6
        right &= all((peer.lower_bound or -np.inf) <= optimum * (1 + 1e-6) for peer in (theirs, milp))
        ratio = theirs.seconds / result.seconds
        rows.append(
            [
                job,
                result.method,
                met(right),
                f"{result.seconds:.3f}",
                _seconds(milp),
                _seconds(theirs),
                f"{ratio:,.1f}",
            ]
        )
        if job.system in ("eld13", "eld40") and job.objective == "cost":
            headline.append(ratio)
        elif theirs.seconds > 0.2 and "optimum" in cases[job]:
            others.append(ratio)
    print_table(
        "Seconds to a proof", ["Case", "auto chose", "Proven", "auto", "milp", "SCIP", "SCIP / auto"], rows
    )
    print_ratio("eld13 and eld40, faster than SCIP", headline, 100)
    print_ratio("Other reference optima on which SCIP takes over 0.2 s", others, 5)


def daily() -> None:
    jobs = [Job(name, None, "cost") for name in DAILY_TARGETS]
    ours = [solve_cold(job.load(), time_limit=LIMIT) for job in jobs]

    def rows() -> Iterator[list[Any]]:
        for job, result, (theirs, milp) in zip(jobs, ours, _peers(jobs), strict=True):
            cost, gap = DAILY_TARGETS[job.system]
            ahead = result.cost < (theirs.objective or np.inf) and result.lower_bound > (
                theirs.lower_bound or -np.inf
            )
            yield [
                job.system,
                *(f"{amount(run.objective)} / {amount(run.lower_bound)}" for run in (result, milp, theirs)),
                percent(result.gap),
                f"{result.seconds:.1f}",
                met(result.cost < cost and result.gap <= gap and ahead),
            ]

    print_table(
        "Cost / bound after at most 60 s",
        ["System", "auto", "milp", "SCIP", "auto's gap", "Seconds", "Target"],
        rows(),
    )


def _measure(options: dict[str, Any]) -> list[str]:
    system = enlarged(**options)
    compile_kernels()
    result = solve_cold(system, time_limit=LIMIT)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    reached = next((s.seconds for s in result.history if s.gap is not None and s.gap <= 0.003), np.nan)
    periods, units = system.shape
    good = result.status == "optimal" if periods == 1 else result.gap <= 0.003 and megabytes < 2000
    changed = f", {' '.join(options['keys'])} ±{options['spread']:.1%}" if "keys" in options else ""
    return [
        f"{options['name']}{changed}",
        f"{units} × {periods}",
        amount(result.cost),
        percent(result.gap),
        f"{reached:.1f}",
        f"{result.seconds:.1f}",
        f"{megabytes:.0f}",
        met(good),
    ]


def scale() -> None:
    smooth = ("constant", "linear", "quadratic")
    sizes: list[dict[str, Any]] = [
        {"name": "eld40", "copies": 10},
        {"name": "eld40", "copies": 10, "spread": 0.01, "keys": smooth},
        {"name": "eld40", "copies": 10, "spread": 0.01, "keys": (*smooth, "valve_amplitude")},
        {
            "name": "eld40",
            "copies": 10,
            "spread": 0.05,
            "keys": (*smooth, "valve_amplitude", "valve_frequency"),
        },
        {"name": "ded10", "copies": 10},
        {"name": "ded10", "days": 7},
    ]

    def rows() -> Iterator[list[str]]:
        for options in sizes:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # a process each, for its peak memory
                yield pool.submit(_measure, options).result()

    header = ["System", "Units × periods", "Cost", "Gap", "Seconds to 0.3%", "Seconds", "Peak MB", "Target"]
    print_table("Larger systems, at most 60 s", header, rows())


if __name__ == "__main__":
    describe_machine("pyscipopt")
    compile_kernels()
    for part in (proofs, daily, scale):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
