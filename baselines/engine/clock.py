"""When to stop: the time limit and Ctrl-C."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from eedmodel.results.result import StopReason

T = TypeVar("T")


class Overdue(Exception):
    """Work went on past the time limit, and was left behind."""


def in_background(work: Callable[[], T], name: str, job: Future[T]) -> None:
    """Start a thread that gives ``job`` the result of ``work``, or its exception."""

    def run() -> None:
        try:
            job.set_result(work())
        except BaseException as error:
            job.set_exception(error)

    threading.Thread(target=run, name=name).start()


class Clock:
    """Counts from its creation. Solvers poll it, so that they stop with their state whole."""

    def __init__(self, limit: float = math.inf, parent: Clock | None = None) -> None:
        self._start: float = parent._start if parent else time.perf_counter()
        self._interrupt: threading.Event = parent._interrupt if parent else threading.Event()
        self._deadline = time.perf_counter() + limit
        self._parent = parent

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        own = 0.0 if self.interrupted else max(self._deadline - time.perf_counter(), 0.0)
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def interrupted(self) -> bool:
        return self._interrupt.is_set()

    @property
    def reason(self) -> StopReason | None:
        """Why work must stop, if it must."""
        return None if self.remaining else "interrupt" if self.interrupted else "time_limit"

    def within(self, seconds: float) -> Clock:
        """A clock for a part of the work, which ends no later than this one."""
        return Clock(seconds, self)

    def wait_for(self, work: Callable[[], T], grace: float) -> T:
        """The result of ``work``, unless it is still running ``grace`` seconds after this clock's own limit.

        For steps that cannot poll. They go on alone, so what they write to must not be read afterwards.
        """
        job: Future[T] = Future()
        if time.perf_counter() < self._deadline + grace:
            in_background(work, "solver", job)
        while not job.done():
            if time.perf_counter() >= self._deadline + grace:
                raise Overdue
            wait([job], timeout=0.05)
        return job.result()

    def spend(self, seconds: float) -> None:
        """Say how long the next step should take. Only a ``Team`` counts it."""

    @contextmanager
    def apart(self, seconds: float = 0.0) -> Iterator[None]:
        """For work that touches nothing that a ``Team`` shares. Only such work may ``spend``."""
        yield

    def pause(self, seconds: float) -> None:
        """Let the rest of a ``Team`` go on."""
        with self.apart(seconds):
            pass

    def extend(self, seconds: float) -> None:
        self._deadline += seconds

    def expire(self) -> None:
        """End this part of the work, and all within it."""
        self._deadline = -math.inf

    def interrupt(self) -> None:
        self._interrupt.set()

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn a first Ctrl-C into a request to stop. A second raises KeyboardInterrupt as usual."""
        on_main_thread = threading.current_thread() is threading.main_thread()
        if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def handle(*_: Any) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupt()

        signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
