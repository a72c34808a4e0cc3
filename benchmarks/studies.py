"""A study on one worker and on two, and its memory as it grows: python -m benchmarks.studies"""

from __future__ import annotations

import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import psutil

import eed
from benchmarks.common import compile_kernels, describe_machine, met, print_table


def workers() -> None:
    """The order of the runs cancels a steady drift in the machine's speed."""
    totals, rows = {1: 0.0, 2: 0.0}, []
    for count in (1, 2, 2, 1) * 2:
        began = time.perf_counter()
        study = eed.study(["ded10"], ["clpso"], trials=60, evaluations=100_000, workers=count)
        seconds = time.perf_counter() - began
        totals[count] += seconds
        rows.append([count, f"{study.summary[0]['seconds']:.2f}", f"{seconds:.1f}"])
    print_table("60 trials, with starting the cluster", ["Workers", "Seconds per trial", "Seconds"], rows)
    ratio = totals[1] / totals[2]
    print(f"\nTwo workers: {ratio:.2f}× (target 1.7×: {met(ratio >= 1.7)})")


def _peaks(trials: int) -> list[str]:
    peaks = [0, 0]

    def sample(done: int, total: int) -> None:
        if done % 100 == 0:
            own = psutil.Process()
            sizes = own.memory_info().rss, sum(child.memory_info().rss for child in own.children())
            peaks[:] = map(max, peaks, sizes)

    began = time.perf_counter()
    eed.study(["eld3"], ["pso"], trials=trials, evaluations=100, workers=2, progress=sample)
    return [f"{trials:,}", *(f"{peak / 1e6:.0f}" for peak in peaks), f"{time.perf_counter() - began:.0f}"]


def memory() -> None:
    def rows() -> Iterator[list[str]]:
        for trials in (1000, 10_000):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                yield pool.submit(_peaks, trials).result()

    print_table(
        "Peak resident memory, sampled every 100 trials",
        ["Trials", "Study and scheduler, MB", "Two workers, MB", "Seconds"],
        rows(),
    )


if __name__ == "__main__":
    describe_machine("distributed")
    compile_kernels()
    workers()
    memory()
