"""Compile kernels, or load them from the cache, without making the user wait blind."""

import gc
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from baselines.engine.clock import Clock, in_background
from baselines.engine.search import Search

COMPILING = "compiling (first run only; the result is cached)"

_jobs: dict[Callable[[], None], Future[None]] = {}
_compiling = threading.Event()
left_behind: set[Future[None]] = set()
"""The compiling for which patience ran out. It goes on, and fills the cache."""


def ready(exercise: Callable[[], None], search: Search, patience: Clock | None = None) -> bool:
    """Run ``exercise``, which calls some kernels on a tiny problem, once per process.

    It runs on a thread, so that Ctrl-C is answered and ``patience`` can run out; the result is then False.
    Without ``patience`` there is no other way to an answer, so compiling does not count against the time limit.
    """
    fresh: Future[None] = Future()
    if _jobs.setdefault(exercise, fresh) is fresh:
        in_background(lambda: _work(exercise), "numba", fresh)
    job, clock, stage = _jobs[exercise], search.clock, search.stage
    compiled = False
    while not job.done() and not clock.interrupted:
        began = clock.elapsed
        if _compiling.is_set():
            if not compiled:
                search.begin(COMPILING)
            compiled = True
            if patience is not None and not patience.remaining:
                left_behind.add(job)
                break
        wait([job], timeout=0.05)
        if patience is None:
            clock.extend(clock.elapsed - began)
    if compiled:
        search.begin(stage)
    return job.done() and job.result() is None


def _work(exercise: Callable[[], None]) -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            _compiling.set()

        def on_end(self, _: Any) -> None:
            pass

    # Compiling makes millions of objects, and the collector's passes over them would add a quarter to its time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        with event.install_listener("numba:compile", Listener()):
            exercise()
    finally:
        _compiling.clear()
        if collecting:
            gc.enable()
