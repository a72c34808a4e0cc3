"""Prove a day stretch by stretch, so that the trees of its hard hours add up, and do not multiply.

Each stretch has an aim, and those add up to the whole's. So a schedule under the whole's aim is under some stretch's,
and lies in a branch that is left open there. Each such stretch gets a second attempt, whose charges at the cuts know
those branches; there a stretch's aim is the whole's less the others' bounds. What that leaves is searched uncut.
"""

import math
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

_LENGTH, _LEEWAY = 12, 2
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
        self.aim, self.seconds, self._bounds = math.inf, 0.0, list[float]()
        self.proof = Proof(self._data, self._sides, first, lambda: self.aim, lambda: best()[own], borders)

    def value(self, outputs: Floats) -> float:
        own, values = outputs[self.periods], np.empty(len(self._data.demand))
        price_periods(self._data, own, values)
        return float(
            values.sum() + self._borders.of(own).sum() + (self._sides.extra(own) if self._sides else 0)
        )

    def work(self, clock: Clock, tick: Callable[[], None]) -> bool:
        began, splits, worked = clock.elapsed, self.proof.splits, self.proof.work(clock, tick)
        self.seconds += clock.elapsed - began
        self._bounds += [self.proof.bound] * (self.proof.splits > splits)
        return worked

    @property
    def is_done(self) -> bool:
        """Also where it has stalled, as it does on outputs that are cheap only because its ends are not held."""
        bounds = self._bounds
        gain = bounds[-1] - bounds[-max(len(bounds) // 3, 10)] if len(bounds) > 10 else math.inf
        return self.proof.exhausted or gain < 0.05 * (self.aim - bounds[-1] if bounds else 0.0)


class _Attempt:
    """On the schedules of one branch. ``cuts`` are those of the first attempt, for the second; the third has none."""

    def __init__(
        self, fleet: Fleet, search: Search, root: Branch, coarsest: float, cuts: list[int] | None = None
    ) -> None:
        self._fleet, self._search = fleet, search
        self._cuts, self._is_first = cuts or [], cuts is None
        self.whole = Proof(fleet.data, fleet.sides, root, self._aim, self._best, None, self._divide)
        self.whole.coarsest = coarsest
        self.stretches, self._next, self.given_up_at = list[_Stretch](), list[_Attempt](), -math.inf

    def _aim(self) -> float:
        return self._search.value - 0.9 * self._search.allowed_gap

    def _best(self) -> Floats:
        return self._fleet.outputs(self._search.schedule((1, -1))[0])

    @property
    def bound(self) -> float:
        if not self.stretches:
            return min([self.whole.bound, *(attempt.bound for attempt in self._next)])
        return min(
            self._aim(),
            max(sum(stretch.proof.bound for stretch in self.stretches), self.whole.root.bound),
        )

    @property
    def exhausted(self) -> bool:
        return (
            not self.stretches and self.whole.exhausted and all(attempt.exhausted for attempt in self._next)
        )

    def _coarser(self) -> Branch:
        root = self.whole.root
        return replace(root, step=min(4 * root.step, self.whole.coarsest), coarser=-math.inf)

    def _divide(self, clock: Clock) -> bool:
        coarse, fleet, (periods, units) = self._coarser(), self._fleet, self._fleet.shape
        self.given_up_at, count = self._aim(), round(periods / _LENGTH)
        tied = fleet.sides.spanned(units) if fleet.sides else np.zeros(periods, bool)
        coarse = coarse if self._is_first else replace(self.whole.root)
        can_cut = count > 1 and not tied[:-1].all() if self._is_first else self._cuts
        if not can_cut or not (level := self.whole.relaxed(coarse, clock)) or not math.isfinite(level.bound):
            return False
        before, after = level.cut()
        coarse.shares = level.shares()
        self._cuts = cuts = self._cuts or _cuts(level, before, after, self._best(), tied, count)
        if not cuts:
            return False
        stretches = [
            _Stretch(fleet, coarse, own := range(*ends), borders_of(own, before, after), self._best)
            for ends in pairwise([0, *cuts, periods])
        ]
        if self._is_first:
            values = np.array([stretch.value(self._best()) for stretch in stretches])
            if not np.isfinite(values).all():
                return False
            for stretch, aim in zip(
                stretches, values + (self._aim() - values.sum()) / len(values), strict=True
            ):
                stretch.aim = float(aim)
        elif not all(
            (found := s.proof.relaxed(s.proof.root, clock)) and math.isfinite(found.best) for s in stretches
        ):
            return False
        self.stretches = stretches
        return True

    def work(self, clock: Clock, tick: Callable[[], None]) -> bool:
        self._lower_aims()
        waiting = [stretch for stretch in self.stretches if not stretch.is_done]
        if self.stretches and not waiting and all(stretch.proof.is_idle for stretch in self.stretches):
            self._next = [
                _Attempt(self._fleet, self._search, branch, self.whole.coarsest, self._cuts * self._is_first)
                for branch in self._left_open()
            ]
            self.stretches = []
        waiting.sort(key=lambda s: s.seconds / max(s.aim - s.proof.bound, 1e-12))
        later = sorted(self._next, key=lambda attempt: attempt.bound)
        parts: list[_Stretch | Proof | _Attempt] = [*waiting, self.whole, *later]
        return any(part.work(clock, tick) for part in parts)

    def _lower_aims(self) -> None:
        """At first, only after a better schedule, and in the stretches where it is better."""
        if not self._is_first:
            bounds = [stretch.proof.bound for stretch in self.stretches]
            for stretch, bound in zip(self.stretches, bounds, strict=True):
                stretch.aim = min(stretch.aim, bound + max(self._aim() - sum(bounds), 0.0))
        elif (
            self.stretches
            and (spare := sum(s.aim for s in self.stretches) - self._aim()) > 1e-3 * self._search.allowed_gap
        ):
            gains = np.clip(
                [stretch.aim - stretch.value(self._best()) for stretch in self.stretches], 1e-9, 1e30
            )
            for stretch, gain in zip(self.stretches, (spare * gains / gains.sum()).tolist(), strict=True):
                stretch.aim -= gain

    def _left_open(self) -> list[Branch]:
        """A schedule under the aim is in an open branch of some stretch; after the first attempt, of every one."""
        root, opened = self._coarser(), [stretch for stretch in self.stretches if stretch.proof.branches]
        floor, found = max(root.bound, sum(stretch.proof.bound for stretch in self.stretches)), []
        for group in (
            [[stretch] for stretch in opened] if self._is_first else [opened] * (opened == self.stretches)
        ):
            bands = root.spans.bands()
            for stretch in group:
                each = zip(*(branch.spans.bands() for branch in stretch.proof.branches), strict=True)
                bands[stretch.slots] = [intersect(sum(own, ()), [(-math.inf, math.inf)]) for own in each]
            found.append(replace(root, bound=floor, spans=spans_of(bands)))
        return found

    def take_hint(self) -> Floats | None:
        for proof, periods in [(self.whole, slice(None)), *((s.proof, s.periods) for s in self.stretches)]:
            if (hint := proof.hint) is not None:
                favourite = None if self._is_first else self.whole.root.favourite
                outputs, proof.hint = self._best() if favourite is None else favourite.copy(), None
                outputs[periods] = hint
                return outputs
        return next((hint for attempt in self._next if (hint := attempt.take_hint()) is not None), None)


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
    """The bound of a whole fleet. Any member of a team may ``work``."""

    def __init__(self, fleet: Fleet, search: Search, root: Branch) -> None:
        self._fleet, self._search = fleet, search
        self.attempt = _Attempt(fleet, search, root, root.step)

    @property
    def root(self) -> Branch:
        return self.attempt.whole.root

    def work(self, clock: Clock, tick: Callable[[], None]) -> bool:
        """False if there was nothing to do just now."""
        root, then = self.root, self.attempt.given_up_at
        if then - self.attempt.whole.aim > _STALE * max(then - root.bound, 0) and not self.attempt.exhausted:
            coarsest = self.attempt.whole.coarsest
            again = replace(root, step=min(2 * root.step, coarsest), coarser=-math.inf)
            self.attempt = _Attempt(self._fleet, self._search, again, coarsest)
        return self.attempt.work(clock, tick)
