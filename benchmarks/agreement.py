"""Our methods against SCIP on random systems and models: python -m benchmarks.agreement [--KIND] [COUNT [FIRST]]

Each has 2 to 5 units and up to 5 periods. Half are plain systems, and the rest have up to three of the extensions in
``tests/support/random_models.py``. Every solution is also judged by Pyomo's own arithmetic. Exits 1 on a conflict.
With --wider each has up to three parts of format 2, and with --planning wind, stores or a network; a second evaluator
judges those. With --sides each has sums of curves added. The pricing methods also run without the best schedules.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

import numpy as np

import eed
from benchmarks.common import compile_kernels, describe_machine, print_table
from tests.support.random_models import EXTENSIONS, judged, random_model, supply
from tests.support.random_sides import bound_when_denied, random_sided
from tests.support.wider import random_planning, random_wider, value_of

LIMIT = 5.0


def draw(seed: int) -> tuple[Any, list[str]]:
    rng = np.random.default_rng([seed, 2])
    extensions = list(rng.choice(EXTENSIONS, seed % 2 * rng.integers(1, 4), replace=False))
    model = random_model(seed, extensions, int(rng.integers(2, 6)), int(rng.integers(1, 6)))
    if rng.random() < 0.1:  # then nothing says that it is feasible
        supply(model, 1, float(rng.uniform(-120, 120)))
    return model, [extension.__name__ for extension in extensions]


def compare(seed: int) -> dict[str, Any]:
    warnings.simplefilter("ignore", eed.InputWarning)
    model, names = draw(seed)
    results = {name: eed.solve(model, method=name, time_limit=LIMIT) for name in ("auto", "scip")}
    if results["auto"].method == "scip":  # our own bounds must be tested too, wherever there are any
        with patch("baselines.auto.race", lambda search, ours: ours()), patch("baselines.auto._scip"):
            results["ours alone"] = eed.solve(model, time_limit=LIMIT)
    return _verdict(seed, names, results, partial(judged, model))


def _with_denied(row: dict[str, Any], problem: Any, **options: Any) -> dict[str, Any]:
    for method in ("decomposition", "multi-price") if row["best"] is not None else ():
        with suppress(eed.InputError), _short_stretches():
            bound = bound_when_denied(problem, method, row["best"], 0.5, **options)
            row["denied"] += 1
            if bound > row["best"] + 1e-6 * max(abs(row["best"]), 1):
                row["faults"].append(
                    f"{method}'s bound without good schedules is {bound}, above {row['best']}"
                )
    return row


def _short_stretches() -> Any:
    """So that a few periods are cut as a day is."""
    return patch.multiple("baselines.decomposition.stages", _LENGTH=2.5, _LEEWAY=0)


def compare_sides(seed: int) -> dict[str, Any]:
    warnings.simplefilter("ignore", eed.InputWarning)
    rng = np.random.default_rng([seed, 3])
    model = random_sided(seed, int(rng.integers(2, 6)), int(rng.integers(1, 7)))
    results = {name: eed.solve(model, method=name, time_limit=LIMIT) for name in ("auto", "scip")}
    for name in ("decomposition", "multi-price"):
        with suppress(eed.InputError), _short_stretches():
            results[name] = eed.solve(model, method=name, time_limit=0.5)
    return _with_denied(_verdict(seed, ["sides"], results, partial(judged, model)), model)


def compare_wider(seed: int, drawn: Callable[[int], Any] = random_wider) -> dict[str, Any]:
    warnings.simplefilter("ignore", eed.InputWarning)
    data, options, _ = drawn(seed)
    if seed % 10 == 0:  # then nothing says that it is feasible
        (data.get("areas") or [data])[0]["demand"][0] *= np.random.default_rng(seed).uniform(0.4, 1.6)
    results = {name: eed.solve(data, method=name, time_limit=LIMIT, **options) for name in ("auto", "scip")}
    for name in ("multi-price", "period-prices", "decomposition", "windows"):
        with suppress(eed.InputError):
            results[name] = eed.solve(data, method=name, time_limit=1.0, **options)
    if results["auto"].method == "scip":
        results["milp"] = eed.solve(data, method="milp", time_limit=1.0, **options)
    row = _verdict(seed, [], results, lambda result: (value_of(data, options, result.to_dict()), 0.0))
    return _with_denied(row, data, **options)


def _verdict(
    seed: int,
    names: list[str],
    results: dict[str, eed.Result],
    judge: Callable[[eed.Result], tuple[float, float]],
) -> dict[str, Any]:
    sign, faults = -1 if results["auto"].maximised else 1, []
    values = {name: sign * r.objective for name, r in results.items() if r.objective is not None}
    for name, result in results.items():
        bound = result.upper_bound if result.maximised else result.lower_bound
        bound = np.inf if result.status == "infeasible" else -np.inf if bound is None else sign * bound
        faults += [
            f"{name}'s bound {bound} is above {other}'s {value}"
            for other, value in values.items()
            if bound > value + 1e-6 * max(abs(value), 1)
        ]
        if name in values:
            value, violation = judge(result)
            if violation > 1e-6 or abs(value - result.objective) > 1e-9 * max(abs(result.objective), 1):
                faults.append(f"the judge finds {name}'s solution worth {value}, and {violation} off")
    proven = {name: result.status in ("optimal", "infeasible") for name, result in results.items()}
    return {
        "seed": seed,
        "names": names,
        "faults": faults,
        "proven": proven,
        "auto": results["auto"].method,
    } | {
        "seconds": [results[name].seconds for name in ("auto", "scip")],
        "best": min(values.values(), default=None),
        "denied": 0,
        "infeasible": results["auto"].status == "infeasible",
    }


def main(one: Callable[[int], dict[str, Any]], count: int = 1000, first: int = 0) -> int:
    describe_machine("pyscipopt")
    compile_kernels()
    rows = []
    # One at a time, since auto may use a second core.
    with ProcessPoolExecutor(1, get_context("spawn"), compile_kernels) as pool:
        for row in pool.map(one, range(first, first + count)):
            rows.append(row)
            if row["faults"] or not row["proven"]["auto"]:
                print(row, flush=True)
    table = []
    for kind, own in (
        ("systems", [r for r in rows if not r["names"]]),
        ("models", [r for r in rows if r["names"]]),
    ):
        if not own:
            continue
        table.append(
            [
                kind,
                len(own),
                sum(r["infeasible"] for r in own),
                sum(bool(r["faults"]) for r in own),
                *(sum(r["proven"][name] for r in own) for name in ("auto", "scip")),
                sum(r["proven"]["scip"] and not r["proven"]["auto"] for r in own),
                *(f"{seconds:.0f}" for seconds in np.sum([r["seconds"] for r in own], axis=0)),
            ]
        )
    header = [
        "Kind",
        "Count",
        "Infeasible",
        "Conflicts",
        "auto proves",
        "SCIP proves",
        "Only SCIP",
        "auto, s",
        "SCIP, s",
    ]
    print_table(f"Agreement, at most {LIMIT:g} s each", header, table)
    print("auto chose:", dict(Counter(row["auto"] for row in rows).most_common()))
    print("Runs without the best schedules:", sum(row["denied"] for row in rows))
    return int(any(row["faults"] for row in rows))


if __name__ == "__main__":
    kinds = {
        "--wider": compare_wider,
        "--sides": compare_sides,
        "--planning": partial(compare_wider, drawn=random_planning),
    }
    one = next((kinds[word] for word in sys.argv[1:] if word in kinds), compare)
    sys.exit(main(one, *(int(word) for word in sys.argv[1:] if word not in kinds)))
