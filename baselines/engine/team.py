"""Threads that share their findings in an order that does not depend on the machine.

Each thread counts the time that its work is estimated to take. Only the one with the least count may touch what is
shared. The others wait, or work on what is their own.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from baselines.engine.clock import Clock


class _Dismissed(BaseException):
    pass


class Team(Clock):
    """A clock whose ``elapsed`` is the calling thread's count. Its limit is real time."""

    def __init__(self, limit: float, parent: Clock) -> None:
        super().__init__(limit, parent)
        self._own, self._lock, self._dismissed = threading.local(), threading.Lock(), False
        self._counts, self._turns = list[float](), list[threading.Condition]()

    def run(self, jobs: Sequence[tuple[float, Callable[[], None]]]) -> None:
        """Each job starts when the others' counts reach its own. The first to end ends all."""
        self._counts, self._turns = (
            [count for count, _ in jobs],
            [threading.Condition(self._lock) for _ in jobs],
        )

        def member(number: int) -> None:
            self._own.number = number
            try:
                with suppress(_Dismissed):
                    self._wait()
                    jobs[number][1]()
            finally:
                if self.remaining:
                    self.dismiss()
                self.spend(math.inf)

        with ThreadPoolExecutor(len(jobs)) as pool:
            others = [pool.submit(member, number) for number in range(1, len(jobs))]
            member(0)
            for other in others:
                other.result()

    @property
    def elapsed(self) -> float:
        return float(self._counts[self._own.number])

    def dismiss(self) -> None:
        """End the work. What is under way is dropped, as how far it has got is a matter of chance."""
        self._dismissed = True
        self.expire()

    def spend(self, seconds: float) -> None:
        with self._lock:
            self._counts[self._own.number] += seconds
            self._turns[self._next()].notify()

    @contextmanager
    def apart(self, seconds: float = 0.0) -> Iterator[None]:
        """For work that nothing can estimate, give inf: it comes back whenever it ends, so not repeatably."""
        before = self.elapsed
        self.spend(seconds)
        yield
        if seconds == math.inf:
            with self._lock:
                now = min(self._counts)
                self._counts[self._own.number] = math.nextafter(now, math.inf) if now < math.inf else before
        self._wait()

    def _next(self) -> int:
        return self._counts.index(min(self._counts))

    def _wait(self) -> None:
        number = self._own.number
        with self._lock:
            self._turns[number].wait_for(lambda: self._next() == number)
        if self._dismissed:
            raise _Dismissed
