"""The search for schedules beside side rows: anneal at their prices, splice to meet them nearly, and polish."""

from collections.abc import Callable

import numpy as np

from baselines.decomposition.fleet import Fleet
from baselines.decomposition.schedules import Schedules
from baselines.decomposition.sides import Prices, Sides
from baselines.engine.clock import Clock
from baselines.engine.search import Search
from eedmodel.algebra.forms import Floats

_KNOTS, _POOL, _BEAM = 129, 32, 400


class SideSchedules(Schedules):
    polish_share = 0.4

    def __init__(
        self,
        fleet: Fleet,
        search: Search,
        rng: np.random.Generator,
        sides: Sides,
        prices: Callable[[], Prices],
    ) -> None:
        super().__init__(fleet, search, rng)
        self._sides, self._prices = sides, prices
        self._knots = np.linspace(fleet.lower, fleet.upper, _KNOTS, axis=-1)
        self._usage = sides.usage(self._knots.ravel(), _KNOTS * np.arange(fleet.lower.size + 1))
        self._members: list[tuple[Floats, Floats, Floats]] = []
        """Each schedule with its periods' own objective, and their usage [period, row or objective]."""
        self._tried: set[bytes] = set()
        self._coupled = sides.touching(sides.has_loose).reshape(fleet.shape).max(axis=0)

    def _annealed(
        self, start: Floats, units: np.ndarray, first: int, last: int, effort: int, heat: float, clock: Clock
    ) -> Floats:
        """At prices near the bound's. A unit that shares rows with loose variables is drawn to where it is."""
        prices, rng = self._prices().sides, self._rng
        weights = np.append(prices * (1 + rng.normal() * 10 ** rng.uniform(-2, -0.5)), 1.0)
        widths = np.maximum(self._upper - self._lower, 1e-9)[..., None]
        pull = self._coupled[:, None] * self._height * 10 ** rng.uniform(-1, 1.5)
        self._charges = (self._usage @ weights).reshape(self._knots.shape)
        self._charges += pull * ((self._knots - start[..., None]) / widths) ** 2
        return super()._annealed(start, units, first, last, effort, heat, clock)

    def _member(self, schedule: Floats) -> tuple[Floats, Floats, Floats]:
        usage = self._sides.usage(schedule.ravel(), np.arange(schedule.size + 1)).toarray()
        return *self._priced(schedule), usage.reshape(*self._shape, -1).sum(axis=1)

    def _take(self, schedule: Floats, clock: Clock) -> None:
        self._search.offer(self._point(schedule))
        self._members = [*self._members[1 - _POOL :], self._member(schedule)]
        members, prices = [self._member(self.best), *self._members], self._prices()
        with clock.apart(5e-4 * self._shape[0]):
            spliced = self._nearly_feasible(members, prices, clock)
        if spliced is not None and (polished := self._polish(spliced, clock)) is not None:
            self._members.append(self._member(polished))

    def _nearly_feasible(
        self, members: list[tuple[Floats, Floats, Floats]], prices: Prices, clock: Clock
    ) -> Floats | None:
        """A beam of splices that are cheap at the prices. Of those not yet tried, the best once misses are charged."""
        schedules, values, usages = map(np.array, zip(*members, strict=True))
        joined, sides = self._joined(schedules), self._sides
        values = values + usages @ np.append(prices.sides, 1.0)
        ahead = [np.zeros(len(members))]
        for period in range(self._shape[0] - 1, 0, -1):
            ahead.insert(
                0, np.where(joined[period - 1], (ahead[0] + values[:, period])[:, None], np.inf).min(axis=0)
            )
        # Splices that end alike and have used about the same are one.
        marks = usages[..., :-1] @ (self._rng.normal(size=len(prices.sides)) * 50 / sides.reach)
        paths, totals, used = np.arange(len(members))[:, None], values[:, 0], marks[:, 0]
        for period in range(1, self._shape[0]):
            member, path = np.nonzero(joined[period - 1][:, paths[:, -1]])
            totals, used = totals[path] + values[member, period], used[path] + marks[member, period]
            order = np.argsort(totals + ahead[period][member])
            kinds = np.rint(used[order]) * len(members) + member[order]
            kept = order[np.sort(np.unique(kinds, return_index=True)[1])[:_BEAM]]
            paths, totals, used = np.column_stack([paths[path[kept]], member[kept]]), totals[kept], used[kept]
        periods = np.arange(self._shape[0])
        misses = sides.distances(usages[paths, periods].sum(axis=1), prices.sides)
        rate = self._height * 10 ** self._rng.uniform(-0.5, 1.3)
        for k in np.argsort(totals + rate * (misses / sides.reach).sum(axis=1))[:40].tolist():
            found = schedules[paths[k], periods]
            if (key := np.rint(found / 4).tobytes()) not in self._tried:
                if self._may_polish(clock):
                    self._tried.add(key)
                return found
        return None
