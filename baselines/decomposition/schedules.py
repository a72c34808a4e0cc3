"""The search for schedules: anneal a part of the best one, splice the results, and polish what is promising."""

import math
from itertools import pairwise

import numpy as np

from baselines.decomposition.fleet import Fleet
from baselines.decomposition.pairs import anneal, make_pairs, price_periods
from baselines.engine.clock import Clock
from baselines.engine.search import Search
from baselines.local.ipopt import LocalSolver
from eedmodel.algebra.forms import Floats
from eedmodel.compiled.arrays import AMPLITUDE, QUADRATIC

_POOL = 24
# A move's time is put high, so that the bound seldom waits for the annealing.
_MOVES_PER_CALL, _MOVE_SECONDS = 1500, 1.6e-5
_MOST_EFFORT = 1024
_GROUP = 12
_PATIENCE = 20

# A schedule, and each period's share of its objective.
Priced = tuple[Floats, Floats]


class Schedules:
    """Improves the incumbent of ``search``, which must have one."""

    polish_share = 0.2

    def __init__(self, fleet: Fleet, search: Search, rng: np.random.Generator) -> None:
        self._fleet, self._search, self._rng = fleet, search, rng
        self._data = data = fleet.data
        self._shape, self._lower, self._upper = fleet.shape, fleet.lower, fleet.upper
        self._charges = np.zeros((*fleet.shape, 0))
        self._movable = np.flatnonzero((self._upper > self._lower).any(axis=0))
        self._solver = LocalSolver(fleet.program)
        self._pool: list[Priced] = []
        self._retired: list[Priced] = []
        self._idle = 0
        self._effort, self._growing = 8, True
        self._polish_seconds, self._polished = 0.0, math.inf
        # The height of the ridges that a move must cross: the ripple, or the bend over a tenth of the range.
        squares = (
            data.cost_weight * data.cost[:, QUADRATIC]
            + data.emission_weight.mean(axis=0) * data.emission[:, QUADRATIC]
        )
        heights = (
            data.cost_weight * data.cost[:, AMPLITUDE]
            + np.abs(squares) * ((data.p_max - data.p_min) / 10) ** 2
        )
        self._height = float(heights.mean() * data.hours.mean())

    @property
    def best(self) -> Floats:
        return self._fleet.outputs(self._search.schedule((1, -1))[0])

    def _point(self, schedule: Floats) -> Floats:
        return self._fleet.point(schedule, self._search.schedule((1, -1))[0])

    def improve(self, clock: Clock) -> None:
        """One annealing run. Runs over everything double in length while they help; then they are on a part.

        A line of schedules that has stopped improving is set aside, and a new one starts from a hot run.
        """
        rng, periods, before = self._rng, self._shape[0], self._search.value
        first, last, units = 0, periods, self._movable
        effort, heat = self._effort, 0.15
        if self._idle > _PATIENCE * math.ceil(self._search.program.size / 240) ** 2:
            self._retired, self._pool = [*self._retired[1 - _POOL :], self._pool[0]], []
            effort, heat = _MOST_EFFORT // 2, 0.4
        elif not self._growing:
            effort, heat = int(2 ** rng.uniform(4, math.log2(_MOST_EFFORT))), 10 ** rng.uniform(-1.2, -0.45)
            length = int(rng.integers(3, 15))
            start = int(rng.integers(2 - length, periods - 1)) if periods > 1 else 0
            first, last, units = max(start, 0), min(start + length, periods), rng.permutation(units)[:_GROUP]
        leader = self._pool[0][0] if self._pool and self._retired else self.best
        self._take(self._annealed(leader, units, first, last, effort, heat, clock), clock)
        if self._growing:
            self._effort *= 2
            self._growing = self._effort <= _MOST_EFFORT and (
                self._search.value < before or self._effort < 100
            )

    def follow(self, hint: Floats, clock: Clock) -> None:
        """Make a schedule of the relaxation's favourite outputs, if the polish has time in hand."""
        point = self._polish(hint, clock)
        if point is not None:
            self._take(
                self._annealed(point, self._movable, 0, self._shape[0], 16, 0.0, clock),
                clock,
            )

    def finish(self, clock: Clock) -> None:
        if self._search.value < self._polished:
            self._solver.tick = lambda: None
            self._search.offer(self._solver.polish(self._point(self.best), clock))

    def _annealed(
        self, start: Floats, units: np.ndarray, first: int, last: int, effort: int, heat: float, clock: Clock
    ) -> Floats:
        if len(units) < 2:
            return start
        pairs = make_pairs(start, self._lower, self._upper, self._charges, int(self._rng.integers(2**62)))
        moves = effort * len(units) * (last - first)
        calls = math.ceil(moves / _MOVES_PER_CALL)
        temperatures = np.linspace(heat * self._height, 0, calls + 1).tolist() + [0.0] * math.ceil(calls / 16)
        with clock.apart(_MOVE_SECONDS * moves):
            for hot, cold in pairwise(temperatures):
                if clock.remaining:
                    anneal(self._data, pairs, units, first, last, moves // calls, hot, cold)
        return pairs.schedule

    def _take(self, schedule: Floats, clock: Clock) -> None:
        """Splice a schedule into the present line, whose leader is first in the pool, and that into the best."""
        before = self._pool[0][1].sum() if self._pool else math.inf
        members = [*self._pool[:1], *self._pool[1:][2 - _POOL :], self._priced(schedule)]
        self._pool = [self._priced(self._spliced(members)), *members[len(members) > 1 :]]
        gain = before - self._pool[0][1].sum()
        self._idle = 0 if gain > 1e-3 * self._height else self._idle + 1
        self._search.offer(self._point(self._spliced([self._priced(self.best), *self._retired, *self._pool])))
        if self._search.value < self._polished - 1e-9 * abs(self._polished) or self._polished == math.inf:
            self._polish(self.best, clock)

    def _may_polish(self, clock: Clock) -> bool:
        return self._polish_seconds <= self.polish_share * clock.elapsed

    def _polish(self, start: Floats, clock: Clock) -> Floats | None:
        if not self._may_polish(clock):
            return None
        point, of_best, own = self._point(start), np.array_equal(start, self.best), clock.within(math.inf)
        each, end = 2e-3 + 1.3e-5 * len(point), self._polish_seconds + max(0.5, clock.elapsed)

        def count_iteration() -> None:
            clock.spend(each)
            self._polish_seconds += each
            if self._polish_seconds > end:
                own.expire()

        self._solver.tick = count_iteration
        with clock.apart(each):
            polished = self._solver.polish(point, own)
        if self._search.offer(polished) or of_best:
            self._polished = self._search.value
        return None if polished is None else self._fleet.outputs(polished)

    def _priced(self, schedule: Floats) -> Priced:
        values = np.empty(len(schedule))
        price_periods(self._data, schedule, values)
        return schedule, values

    def _joined(self, schedules: Floats) -> np.ndarray:
        """[period − 1, member, earlier member]: whether ramps allow the step."""
        by_period, hours = schedules.swapaxes(0, 1), self._data.hours[1:, None, None, None]
        change = by_period[1:, :, None] - by_period[:-1, None]
        rise, fall = self._data.ramp_up * hours + 1e-7, self._data.ramp_down * hours + 1e-7
        return np.asarray(((change <= rise) & (-change <= fall)).all(axis=3))

    def _spliced(self, members: list[Priced]) -> Floats:
        """The best schedule that takes each period from one of ``members``: a shortest path over the periods."""
        schedules, values = map(np.array, zip(*members, strict=True))
        totals, choices = values[:, 0], []
        for period, joined in enumerate(self._joined(schedules), 1):
            through = np.where(joined, totals, np.inf)
            choices.append(through.argmin(axis=1))
            totals = through.min(axis=1) + values[:, period]
        path = [int(totals.argmin())]
        for choice in reversed(choices):
            path.append(choice[path[-1]])
        return schedules[path[::-1], np.arange(self._shape[0])]
