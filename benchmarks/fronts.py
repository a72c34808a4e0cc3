"""Fronts beside SCIP and the exact front: python -m benchmarks.fronts [exact] [heuristic]"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import eed
from benchmarks.common import amount, compile_kernels, describe_machine, met, print_table
from eedmodel.results import front as fronts


def exact() -> None:
    def rows() -> Iterator[list[object]]:
        for name in ("eed3", "eed6", "eed10", "hydro6"):
            front = eed.pareto(name)
            system, ends = front.data, (front.points[0], front.points[-1])
            caps = np.linspace(ends[0].emission, ends[1].emission, 21)[1:-1].tolist()
            goals = [{}, {"objective": "emission"}, *({"emission_cap": cap} for cap in caps)]
            runs = [eed.solve(system, method="scip", time_limit=10, **goal) for goal in goals]
            ours = [min(p.cost for p in front.points if p.emission <= cap * (1 + 1e-8)) for cap in caps]
            difference = max(
                abs(cost / run.objective - 1)
                for cost, run in zip(ours, runs[2:], strict=True)
                if run.status == "optimal"
            )
            seconds = sum(run.seconds for run in runs)
            yield [
                name,
                len(front.points),
                front.status,
                f"{difference:.1e}",
                f"{sum(run.status == 'optimal' for run in runs)} of 21",
                f"{front.seconds:.2f}",
                f"{seconds:.2f}",
                f"{seconds / front.seconds:.1f}",
            ]

    print_table(
        "21 points",
        [
            "System",
            "Distinct points",
            "Status",
            "Largest difference from SCIP",
            "SCIP proved",
            "Seconds",
            "SCIP's",
            "Ratio",
        ],
        rows(),
    )


def _pairs(name: str, method: str, seed: int, polish: bool = False) -> np.ndarray:
    return fronts.pairs_of(eed.pareto(name, method=method, seed=seed, polish=polish, reference_time=0).points)


def heuristic() -> None:
    methods = ("nspso", "nsga2", "spea2")
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:

        def rows() -> Iterator[list[str]]:
            for name in ("eed3", "eed6", "eed10"):
                dense = fronts.pairs_of(eed.pareto(name, points=500).points)
                scale = fronts.normalisation_of(dense, "exact")
                volumes = [
                    [
                        fronts.hypervolume(pairs, scale)
                        for pairs in pool.map(_pairs, [name] * 10, [method] * 10, range(10))
                    ]
                    for method in methods
                ]
                shares = np.median(volumes, axis=1) / fronts.hypervolume(dense, scale)
                yield [name, *(f"{share:.2%}" for share in shares), met(shares.min() >= 0.98)]

        print_table(
            "Share of a 500-cap exact front's hypervolume: median of 10 unpolished runs",
            ["System", *methods, "Target 98%"],
            rows(),
        )
        ends = np.array(
            [
                pairs.min(axis=0)
                for pairs in pool.map(_pairs, ["eed10"] * 10, ["nspso"] * 10, range(10), [True] * 10)
            ]
        )
    wins = int(((ends[:, 0] < 85_466.98) & (ends[:, 1] < 7_959.50)).sum())
    print(
        f"\nnspso --polish on eed10: {wins} of 10 seeds beat both of the paper's ends; "
        f"medians {' and '.join(map(amount, np.median(ends, axis=0)))}"
    )


if __name__ == "__main__":
    describe_machine("pyscipopt", "pymoo")
    compile_kernels()
    for part in (exact, heuristic):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
