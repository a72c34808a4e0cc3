"""Prove a day stretch by stretch, so that the trees of its hard hours add up, and do not multiply.

Each stretch has an aim, and those add up to the whole's. So a schedule under the whole's aim is under some stretch's,
and lies in one of the branches that are left open there. Only those are searched again over all the periods.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from baselines.decomposition.borders import Borders, borders_of
from baselines.decomposition.fleet import Fleet
from baselines.decomposition.grid import spans_of
from baselines.decomposition.level import Level
from baselines.decomposition.pairs import price_periods
from baselines.decomposition.proof import Branch, Proof
from baselines.decomposition.sides import Prices
from baselines.engine.clock import Clock
from baselines.engine.presolve import intersect
from baselines.engine.search import Search
from eedmodel.algebra.forms import Floats

_LENGTH, _LEEWAY = 12, 3
# The work starts again once a better schedule has taken this share off the gap at which the root was given up.
_STALE = 0.3


class _Stretch:
    def __init__(
        self, fleet: Fleet, root: Branch, periods: range, borders: Borders, best: Callable[[], Floats]
    ) -> None:
        own, units = slice(periods.start, periods.stop), fleet.shape[1]
        self.periods, self.slots, self._borders = own, slice(own.start * units, own.stop * units), borders
        series = ("demand", "hours", "reserve", "emission_weight")
        self._data = fleet.data._replace(**{key: getattr(fleet.data, key)[own] for key in series})
        self._sides, rows = fleet.sides, np.zeros(0, np.int64)
        if fleet.sides:
            self._sides, rows = fleet.sides.during(range(fleet.lower.size)[self.slots])
        prices = Prices(root.prices.power[own], root.prices.sides[rows], root.prices.pace[rows])
        shares = root.shares and root.shares.of(self.slots)
        first = Branch(-math.inf, spans_of(root.spans.bands()[self.slots]), prices, borders.step, shares)
        self.aim, self._bounds = math.inf, list[float]()
        self.proof = Proof(self._data, self._sides, first, lambda: self.aim, lambda: best()[own], borders)

    def value(self, outputs: Floats) -> float:
        own, values = outputs[self.periods], np.empty(len(self._data.demand))
        price_periods(self._data, own, values)
        return float(
            values.sum() + self._borders.of(own).sum() + (self._sides.extra(own) if self._sides else 0)
        )

    def work(self, clock: Clock, tick: Callable[[], None]) -> bool:
        splits, worked = self.proof.splits, self.proof.work(clock, tick)
        self._bounds += [self.proof.bound] * (self.proof.splits > splits)
        return worked

    @property
    def is_done(self) -> bool:
        """Also where it has stalled, as it does on outputs that are cheap only because its ends are not held."""
        bounds = self._bounds
        gain = bounds[-1] - bounds[-max(len(bounds) // 3, 10)] if len(bounds) > 10 else math.inf
        return self.proof.exhausted or gain < 0.05 * (self.aim - bounds[-1] if bounds else 0.0)


class _Attempt:
    def __init__(self, fleet: Fleet, search: Search, root: Branch, coarsest: float) -> None:
        self._fleet, self._search, self._lock = fleet, search, threading.Lock()
        self.whole = Proof(fleet.data, fleet.sides, root, self._aim, self._best, None, self._divide)
        self.whole.coarsest = coarsest
        self.stretches, self.given_up_at = list[_Stretch](), -math.inf

    def _aim(self) -> float:
        return self._search.value - 0.9 * self._search.allowed_gap

    def _best(self) -> Floats:
        return self._fleet.outputs(self._search.schedule((1, -1))[0])

    @property
    def bound(self) -> float:
        with self._lock:
            parts = sum(stretch.proof.bound for stretch in self.stretches)
            return min(self._aim(), max(parts, self.whole.root.bound)) if self.stretches else self.whole.bound

    @property
    def exhausted(self) -> bool:
        with self._lock:
            return not self.stretches and self.whole.exhausted

    def _divide(self, clock: Clock) -> bool:
        root, fleet, (periods, units) = self.whole.root, self._fleet, self._fleet.shape
        self.given_up_at, count = self._aim(), round(periods / _LENGTH)
        tied = fleet.sides.spanned(units) if fleet.sides else np.zeros(periods, bool)
        coarse = replace(root, step=min(4 * root.step, self.whole.coarsest))
        if (
            count < 2
            or tied[:-1].all()
            or not (level := self.whole.relaxed(coarse, clock))
            or not math.isfinite(level.bound)
        ):
            return False
        before, after = level.cut()
        cuts = _cuts(level, before, after, self._best(), tied, count)
        coarse.shares = level.shares()
        stretches = [
            _Stretch(fleet, coarse, own := range(*ends), borders_of(own, before, after), self._best)
            for ends in pairwise([0, *cuts, periods])
        ]
        values = np.array([stretch.value(self._best()) for stretch in stretches])
        if not cuts or not np.isfinite(values).all():
            return False
        for stretch, aim in zip(stretches, values + (self._aim() - values.sum()) / len(values), strict=True):
            stretch.aim = float(aim)
        self.stretches = stretches
        return True

    def work(self, clock: Clock, tick: Callable[[], None]) -> bool:
        with self._lock:
            waiting = [stretch for stretch in self.stretches if not stretch.is_done]
            if waiting:
                self._lower_aims()
            elif self.stretches and all(stretch.proof.is_idle for stretch in self.stretches):
                self.whole.add(self._left_open())
                self.stretches = []
        waiting.sort(key=lambda stretch: (not stretch.proof.is_idle, stretch.proof.bound - stretch.aim))
        return any(stretch.work(clock, tick) for stretch in waiting) or self.whole.work(clock, tick)

    def _lower_aims(self) -> None:
        """After a better schedule, in the stretches where it is better."""
        spare = sum(stretch.aim for stretch in self.stretches) - self._aim()
        if spare > 1e-3 * self._search.allowed_gap:
            gains = np.clip(
                [stretch.aim - stretch.value(self._best()) for stretch in self.stretches], 1e-9, None
            )
            for stretch, gain in zip(self.stretches, (spare * gains / gains.sum()).tolist(), strict=True):
                stretch.aim -= gain

    def _left_open(self) -> list[Branch]:
        root, found = self.whole.root, []
        floor = max(root.bound, sum(stretch.proof.bound for stretch in self.stretches))
        for stretch in self.stretches:
            if branches := stretch.proof.branches:
                bands, each = (
                    root.spans.bands(),
                    zip(*(branch.spans.bands() for branch in branches), strict=True),
                )
                bands[stretch.slots] = [intersect(sum(own, ()), [(-math.inf, math.inf)]) for own in each]
                found.append(
                    replace(
                        root,
                        bound=floor,
                        spans=spans_of(bands),
                        step=min(4 * root.step, self.whole.coarsest),
                        coarser=-math.inf,
                    )
                )
        return found

    def take_hint(self) -> Floats | None:
        for proof, periods in [(self.whole, slice(None)), *((s.proof, s.periods) for s in self.stretches)]:
            if (hint := proof.hint) is not None:
                outputs, proof.hint = self._best(), None
                outputs[periods] = hint
                return outputs
        return None


def _cuts(
    level: Level, before: Borders, after: Borders, best: Floats, tied: np.ndarray, count: int
) -> list[int]:
    """Near even steps, where the relaxation agrees with the best schedule, and that loses little to the charges."""
    doubt = np.convolve(level.disagreement(best), [0.3, 1, 1, 0.3])[2:-2]
    with np.errstate(invalid="ignore"):
        costs = np.where(tied[:-1], np.inf, doubt - before.of(best)[:-1] - after.of(best)[1:])
    cuts = []
    for middle in np.linspace(0, len(best), count + 1)[1:-1].round().astype(int).tolist():
        places = range(middle - _LEEWAY, middle + _LEEWAY + 1)
        if usable := [(costs[k - 1], k) for k in places if np.isfinite(costs[k - 1])]:
            cuts.append(min(usable)[1])
    return cuts


class Stages:
    """The bound of a whole fleet. Any number of threads may ``work``."""

    def __init__(self, fleet: Fleet, search: Search, root: Branch) -> None:
        self._fleet, self._search, self._lock = fleet, search, threading.Lock()
        self.attempt = _Attempt(fleet, search, root, root.step)

    @property
    def root(self) -> Branch:
        return self.attempt.whole.root

    def work(self, clock: Clock, tick: Callable[[], None] = lambda: None) -> bool:
        """False if there was nothing to do just now."""
        with self._lock:
            root, then = self.root, self.attempt.given_up_at
            if (
                then - self.attempt.whole.aim > _STALE * max(then - root.bound, 0)
                and not self.attempt.exhausted
            ):
                coarsest = self.attempt.whole.coarsest
                again = replace(root, step=min(2 * root.step, coarsest), coarser=-math.inf)
                self.attempt = _Attempt(self._fleet, self._search, again, coarsest)
        return self.attempt.work(clock, tick)
