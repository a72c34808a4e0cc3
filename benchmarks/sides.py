"""One constraint more, beside SCIP: python -m benchmarks.sides [static] [daily] [fronts]"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import pyomo.environ as pyo

import eed
from benchmarks.common import (
    amount,
    compile_kernels,
    describe_machine,
    met,
    percent,
    print_table,
    solve_cold,
    solve_timed,
)

LIMIT = 60.0
DRAWS = 10


def with_rows(name: str, count: int, seed: int) -> Any:
    """Each row has two to five units, and lies 10 to 60 MW beyond the plain optimum, on either side."""
    rng, model, best = (
        np.random.default_rng([seed, count]),
        eed.build_model(name),
        eed.solve(name).schedule[0],
    )
    outputs = list(model.power.values())
    lower, upper = np.transpose([output.bounds for output in outputs])
    model.own = pyo.ConstraintList()
    while len(model.own) < count:
        own = rng.choice(len(outputs), rng.integers(2, 6), replace=False)
        limit = float(best[own].sum() + (move := rng.choice([-1, 1]) * rng.uniform(10, 60)))
        if lower[own].sum() + 10 < limit < upper[own].sum() - 10:
            total = sum(outputs[k] for k in own)
            model.own.add(total >= limit if move > 0 else total <= limit)
    return model


def static_rows() -> Iterator[list[object]]:
    for name in ("eld13", "eld40"):
        plain = solve_timed(eed.load(name)).seconds
        for count in (1, 2, 3):
            results = [solve_cold(with_rows(name, count, seed)) for seed in range(DRAWS)]
            ratios = [result.seconds / plain for result in results]
            proven = sum(result.status in ("optimal", "infeasible") for result in results)
            figures = [f"{np.median(ratios):.1f}×", f"{max(ratios):.1f}×"]
            yield [name, count, f"{proven} of {DRAWS}", *figures, met(proven == DRAWS and max(ratios) <= 30)]


def energy_limit() -> Any:
    model = eed.build_model("ded5")
    model.energy_limit = pyo.Constraint(expr=sum(model.power[t, "G4"] for t in model.periods) <= 3600)
    return model


def group_limits() -> Any:
    model = eed.build_model("ded5")
    model.group = pyo.Constraint(model.periods, rule=lambda m, t: m.power[t, "G4"] + m.power[t, "G5"] <= 420)
    return model


def with_water(name: str, size: float) -> eed.System:
    """One more unit, with water for about half of its size, and that much more demand."""
    data = eed.load(name).model_dump(exclude_none=True)
    hydro = {"name": "H", "p_min": 0, "p_max": size, "ramp_up": size / 4, "ramp_down": size / 4}
    hydro |= {
        "discharge": {"constant": 5, "linear": 1, "quadratic": 0.2 / size},
        "water": 24 * (5 + 0.55 * size),
    }
    demand = [demand + size / 2 for demand in data["demand"]]
    return eed.load({"units": [*data["units"], hydro], "demand": demand})


# Each case with the gap that it is to reach.
DAILY: dict[str, tuple[Callable[[], Any], dict[str, float], float | None]] = {
    "ded5, Σ G4 ≤ 3600": (energy_limit, {}, 5e-4),
    "deed5, emission ≤ 19,500": (partial(eed.load, "deed5"), {"emission_cap": 19500}, 5e-4),
    "deed10, emission ≤ 305,000": (partial(eed.load, "deed10"), {"emission_cap": 305000}, 5e-5),
    "ded5 with a hydro unit": (partial(with_water, "ded5", 100), {}, 5e-4),
    "ded10 with a hydro unit": (partial(with_water, "ded10", 200), {}, 5e-4),
    "ded5, G4 + G5 ≤ 420 in each hour": (group_limits, {}, None),
}


def _solved(name: str, method: str) -> tuple[float | None, float | None, float]:
    make, options, _ = DAILY[name]
    result = solve_cold(make(), method=method, time_limit=LIMIT, **options)
    return result.objective, result.gap, result.seconds


def daily_rows() -> Iterator[list[object]]:
    ours = [_solved(name, "auto") for name in DAILY]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        theirs = pool.map(_solved, DAILY, ["scip"] * len(DAILY))
        for name, (cost, gap, seconds), peer in zip(DAILY, ours, theirs, strict=True):
            target = DAILY[name][2]
            verdict = "" if target is None else met(gap is not None and gap <= target)
            yield [
                name,
                amount(cost),
                percent(gap),
                f"{seconds:.0f}",
                amount(peer[0]),
                percent(peer[1]),
                verdict,
            ]


def front_rows() -> Iterator[list[object]]:
    for name in ("deed5", "deed10"):
        gaps = [point.gap for point in eed.pareto(name, points=11, time_limit=2 * LIMIT).points]
        yield [name, len(gaps), percent(float(np.median(gaps))), percent(max(gaps)), met(max(gaps) <= 1e-3)]


PARTS = {
    "static": (
        "Random rows of the user's: time over that of the plain solve",
        ["System", "Rows", "Proven", "Median", "Largest", "Target"],
        static_rows(),
    ),
    "daily": (
        "Over a day, in at most 60 s",
        ["Case", "Cost", "Gap", "Seconds", "SCIP's cost", "SCIP's gap", "Target"],
        daily_rows(),
    ),
    "fronts": ("Fronts in 120 s", ["System", "Points", "Median gap", "Largest gap", "Target"], front_rows()),
}

if __name__ == "__main__":
    describe_machine("pyscipopt")
    compile_kernels()
    for part in sys.argv[1:] or PARTS:
        print_table(*PARTS[part])
