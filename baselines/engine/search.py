"""The state that every solver shares: the best schedule, the proven bound, and when to stop."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from baselines.engine.clock import Clock
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.program import Program
from eedmodel.oracle.violations import worst_violation
from eedmodel.results.result import Progress, StopReason, relative_gap

DEFAULT_GAP = 1e-6
# Solvers use only half of the oracle's tolerance, so that another evaluator's rounding cannot fail them.
ACCEPTED_VIOLATION = 0.5


def refutes(program: Program, value: float, bound: float) -> bool:
    """Whether a feasible value lies further below a bound than its use of the tolerance can explain."""
    return bound > value + 1e-6 * abs(value) + 1e-5 * program.steepest


class Incumbent:
    """The best point that the oracle has passed."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.point: Floats | None = None
        self.value = math.inf

    def refutes(self, bound: float) -> bool:
        return refutes(self.program, self.value, bound)

    def schedule(self, shape: tuple[int, int]) -> Floats:
        """The best point, which must exist, as [period, unit]."""
        assert self.point is not None
        return self.point.reshape(shape)

    def offer(self, point: Floats | None) -> bool:
        """Keep ``point`` if it is feasible and better."""
        if point is None:
            return False
        point = np.clip(point.ravel(), self.program.lower, self.program.upper)
        point[list(self.program.integers)] = np.rint(point[list(self.program.integers)])
        point = self.program.completed(point)
        value = self.program.value(point)
        if not value < self.value or worst_violation(self.program, point) > ACCEPTED_VIOLATION:
            return False
        self.point, self.value = point, value
        return True


class Search(Incumbent):
    """One solve. ``bound`` is −inf until one is proven, and +inf once infeasibility is."""

    def __init__(
        self,
        program: Program,
        clock: Clock,
        gap: float = DEFAULT_GAP,
        listener: Callable[[Progress], None] | None = None,
    ) -> None:
        super().__init__(program)
        self.clock, self.gap, self._listener = clock, gap, listener
        self.bound = -math.inf
        self.evaluations: int | None = None
        self.ended_by: StopReason | None = None
        self.notes: list[str] = []
        self.history: list[Progress] = []
        self.stage = ""
        self.multipliers: tuple[Program, Floats] | None = None
        """Of the rows of a presolved program, where they hold at the best point or prove that there is none."""
        self._expected = math.inf

    def offer(self, point: Floats | None) -> bool:
        improved = super().offer(point)
        if improved:
            self.bound = -math.inf if self.refutes(self.bound) else self.bound
            self.report()
        return improved

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound and not self.refutes(bound):
            self.bound = float(bound)
            self.report()

    def prove_infeasible(self) -> None:
        """A schedule that passed the oracle outweighs this: the problem is then feasible within tolerance."""
        if self.point is None:
            self.bound = math.inf

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf and self.point is None

    @property
    def lower_bound(self) -> float | None:
        """The bound to report. One that a feasible schedule refutes is withdrawn."""
        if not math.isfinite(self.bound) or self.refutes(self.bound):
            return None
        return min(self.bound, self.value)

    @property
    def proven(self) -> bool:
        gap = relative_gap(self.value, self.lower_bound)
        return gap is not None and gap <= self.gap

    @property
    def allowed_gap(self) -> float:
        """The gap asked for, in the objective's unit; 0 until there is a schedule."""
        return (
            0.0
            if self.point is None
            else max(min(self.gap, 1.0) * abs(self.value), 1e-9 * (abs(self.value) < 1e-9))
        )

    @property
    def finished(self) -> bool:
        return self.proven or self.infeasible or not self.clock.remaining

    @contextmanager
    def hurried(self, share: float) -> Iterator[None]:
        """With only this share of the time that is left."""
        whole, self.clock = self.clock, self.clock.within(share * self.clock.remaining)
        try:
            yield
        finally:
            self.clock = whole

    def adopt(self, other: Search) -> None:
        """Take over what another search of the same program has found."""
        self.offer(other.point)
        self.raise_bound(other.bound)

    def detached(self) -> Search:
        """The state as it is now, out of reach of a solver that still runs. That one's listener falls silent."""
        self._listener = None
        kept = copy.copy(self)
        kept.notes, kept.history = list(self.notes), list(self.history)
        return kept

    def begin(self, stage: str) -> None:
        self.stage = stage
        self.report()

    def expect(self, value: float) -> None:
        """Show a heuristic's best value. Its schedule goes to the oracle once, when the run ends."""
        improved, self._expected = value < self._expected, value
        if improved or self._listener:
            self.report()

    def report(self, provisional_bound: float = -math.inf) -> None:
        """Tell the listener. A provisional bound is shown, but never becomes the result's."""
        bounds = [b for b in (self.lower_bound, provisional_bound) if b is not None and math.isfinite(b)]
        best = self.value if self.point is not None else self._expected
        now = Progress(
            self.clock.elapsed,
            None if best == math.inf else best,
            min(max(bounds), self.value) if bounds else None,
            self.evaluations,
            self.stage,
        )
        last = self.history[-1] if self.history else Progress(0, None, None)
        bound_moved = now.lower_bound != last.lower_bound
        if now.objective and last.objective and abs(now.objective / last.objective - 1) < 1e-13:
            # The oracle's sum for a heuristic's best schedule differs from the kernel's in its last digit.
            last = self.history[-1] = replace(last, objective=now.objective)
        if now.objective != last.objective or (
            bound_moved and (provisional_bound == -math.inf or now.seconds > last.seconds + 0.5)
        ):
            self.history.append(now)
        if listener := self._listener:
            listener(now)
