"""Mend the stretches where the relaxation is no schedule; then improve and bound each, in ever longer windows."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from baselines.engine.clock import Clock
from baselines.engine.presolve import NoOutputLeft, nearest_bands, presolve
from baselines.engine.search import Search
from baselines.engine.settings import NoSettings
from baselines.local.convex import Relaxed, keep_multipliers, multipliers_of, relax
from baselines.local.ipopt import LocalSolver
from baselines.milp import method as milp
from baselines.windows.stretches import Stretches
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.program import Program
from eedmodel.compiled.task import CompiledTask
from eedmodel.errors import InputError

# The first windows have this many periods on either side of the trouble, and this many in all at the most.
_MARGIN, _LENGTH = 2, 24


def run(task: CompiledTask, search: Search, settings: NoSettings, rng: np.random.Generator) -> None:
    if task.customised:
        raise InputError("windows cannot solve this system: the model has been changed. Use the method auto.")
    if (relaxed := relax(search)) and not search.finished:
        windows = Windows(task, search, relaxed)
        windows.mend()
        windows.close()


class Windows:
    def __init__(self, task: CompiledTask, search: Search, relaxed: Relaxed) -> None:
        self._search, self._relaxed, self._stretches = search, relaxed, Stretches(task, relaxed)

    def _around(self, trouble: np.ndarray, growth: int) -> Iterator[range]:
        """Windows that do not overlap."""
        margin, count = _MARGIN * growth, len(trouble)
        near = np.convolve(trouble, np.ones(2 * margin + 1))[margin : margin + count] > 0
        for start, stop in np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2).tolist():
            ends = (
                np.linspace(start, stop, math.ceil((stop - start) / (_LENGTH * growth)) + 1)
                .round()
                .astype(int)
            )
            yield from map(range, ends[:-1].tolist(), ends[1:].tolist())

    def _growths(self) -> list[int]:
        """The last makes one window of all the periods."""
        return [4**k for k in range(math.ceil(math.log(max(self._stretches.count / _MARGIN, 1), 4)) + 1)]

    def mend(self) -> None:
        """Make a schedule of the relaxation's optimum."""
        search, stretches = self._search, self._stretches
        point = search.program.completed(self._relaxed.point)
        for growth in self._growths():
            if search.point is not None or search.finished:
                break
            for window in self._around(stretches.broken(point), growth):
                if not search.clock.remaining:
                    return
                own = stretches.variables(window)
                part = Search(stretches.held(window, point), search.clock, math.inf)
                _polish(part, point[own])
                if part.point is None:
                    milp.minimise(part)
                if part.point is not None:
                    point[own] = part.point
                elif part.infeasible and len(window) == stretches.count:
                    search.prove_infeasible()
                search.report()
            search.offer(point := search.program.completed(point))
        keep_multipliers(search, self._relaxed)

    def close(self) -> None:
        search = self._search
        if search.point is None or search.finished:
            return
        with search.hurried(0.9):  # the rest is for the prices
            self._improve(search.point.copy())
        self._price()

    def _improve(self, point: Floats) -> None:
        search, stretches = self._search, self._stretches
        trouble = stretches.unexplained()
        trouble |= not trouble.any()
        for window in self._around(trouble, 1):
            if search.clock.remaining:
                own = stretches.variables(window)
                _polish(part := Search(stretches.held(window, point), search.clock), point[own])
                self._take(point, own, part)
        for growth in self._growths():
            search.offer(point)
            if search.finished:
                break
            self._round(list(self._around(trouble, growth)), point)
        search.offer(point)
        if not search.proven and not search.clock.remaining:
            search.ended_by = search.clock.reason

    def _take(self, point: Floats, own: np.ndarray, part: Search) -> None:
        """The oracle takes long over a whole year, so it sees the schedule only now and then."""
        search = self._search
        if part.point is not None:
            point[own] = part.point
        if search.clock.elapsed > search.history[-1].seconds + 1:
            search.offer(point)
        search.report()

    def _round(self, windows: list[range], point: Floats) -> None:
        """Each window is solved with its borders priced, for a bound; and with them held, for a schedule."""
        search, stretches, bound = self._search, self._stretches, self._relaxed.bound
        for done, window in enumerate(windows):
            if search.finished:
                return
            own, clock = stretches.variables(window), search.clock
            seconds = max(clock.remaining / (len(windows) - done), min(clock.remaining, 0.5))
            priced, counted = stretches.priced(window)
            loose = self._solved(priced, point[own], clock.within(seconds / 2), len(windows))
            if loose.lower_bound is not None:
                bound += max(loose.lower_bound - counted, 0.0)
                search.raise_bound(bound)
            if loose.point is not None and loose.value < priced.value(point[own]) - loose.allowed_gap:
                held = stretches.held(window, point)
                self._take(
                    point,
                    own,
                    self._solved(held, point[own], clock.within(seconds / 2), len(windows), loose.point),
                )

    def _solved(
        self, program: Program, start: Floats, clock: Clock, count: int, hint: Floats | None = None
    ) -> Search:
        """To within its share of the gap."""
        part = Search(
            program,
            clock,
            min(0.4 * self._search.allowed_gap / count / (abs(program.value(start)) or 1.0), 1e-2),
        )
        part.offer(start)
        if hint is not None:
            _polish(part, hint)
        milp.minimise(part)
        return part

    def _price(self) -> None:
        """With the schedule's own choices held, one more convex solve gives its multipliers."""
        search, program = self._search, self._relaxed.program
        keep_multipliers(search, self._relaxed)
        solver, point = LocalSolver(program, search.report), search.point
        if search.multipliers is None and point is not None and solver.is_quadratic:
            lower, upper = nearest_bands(program, point)
            lower[list(program.integers)] = upper[list(program.integers)] = point[list(program.integers)]
            solution = solver.solve(point, (lower, upper), search.clock)
            if search.clock.remaining and not solution.diverged:
                search.offer(solution.point)
                search.multipliers = program, multipliers_of(program, solution)


def _polish(part: Search, start: Floats) -> None:
    part.offer(start)
    with suppress(NoOutputLeft):
        part.offer(LocalSolver(presolve(part.program)).polish(start, part.clock))
