"""The lower bound's search: refine the grid while that pays, then split a unit's range and go on in each half."""

import heapq
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from baselines.decomposition.borders import Borders
from baselines.decomposition.delivery import separate
from baselines.decomposition.grid import Spans, count_nodes, spans_of
from baselines.decomposition.level import Drowned, Level, Shares
from baselines.decomposition.reserve import within_reserve
from baselines.decomposition.sides import Prices, Sides, Tuning
from baselines.engine.clock import Clock
from baselines.engine.presolve import intersect
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.shapes import Band
from eedmodel.compiled.arrays import TaskArrays

_SWEEPS_PER_CHECK = 6
# Parts of the remaining gap: what those sweeps must gain to go on, and what a finer grid must gain to go finer.
_SWEEP_GAIN, _REFINE_GAIN = 0.004, 0.2
_CHEAP_NODES, _LEAD, _PROBES, _PROBE_SWEEPS = 3000, 0.8, 3, 4
_ROOT_ROUNDS, _ROUNDS, _SOFTNESS = 12, 3, 0.003
_FINEST_STEP = 2.0**-16
_MOST_NODES, _MOST_SUMS, _MOST_STORED = 4e6, 4e7, 4e7


@dataclass(order=True)
class Branch:
    """A part of the schedules, with a bound on those of them that beat the incumbent."""

    bound: float
    spans: Spans = field(compare=False)
    prices: Prices = field(compare=False)
    step: float = field(compare=False)
    shares: Shares | None = field(default=None, compare=False)
    favourite: Floats | None = field(default=None, compare=False)
    coarser: float = field(default=-math.inf, compare=False)
    """The bound on the grid before."""


class Proof:
    """Shared by a team. ``best`` gives the best outputs so far. ``divide`` may take over the root before a split."""

    def __init__(
        self,
        data: TaskArrays,
        sides: Sides | None,
        root: Branch,
        aim: Callable[[], float],
        best: Callable[[], Floats],
        borders: Borders | None = None,
        divide: Callable[[Clock], bool] = lambda _: False,
    ) -> None:
        self._data, self._sides, self._borders, self.root = data, sides, borders, root
        self._aim, self._best, self._divide = aim, best, divide
        self._shape = len(data.demand), len(data.p_min)
        self._open, self._stuck = [root], list[Branch]()
        self._held: dict[int, Branch] = {}
        self.coarsest, self._first_pace = root.step, root.prices.pace
        self.splits = 0
        self.hint: Floats | None = None
        """The latest favourite, for the search for schedules."""

    @property
    def aim(self) -> float:
        """Schedules above this are of no interest. It only falls."""
        return self._aim()

    @property
    def bound(self) -> float:
        return min([self.aim, *(b.bound for b in (*self._open[:1], *self._stuck, *self._held.values()))])

    @property
    def branches(self) -> list[Branch]:
        """All that may hold a schedule under the aim."""
        return [b for b in (*self._open, *self._stuck, *self._held.values()) if b.bound < self.aim]

    @property
    def is_idle(self) -> bool:
        return not self._held

    @property
    def exhausted(self) -> bool:
        return not self._open and not self._held

    def work(self, clock: Clock, tick: Callable[[], None]) -> bool:
        """Refine the open branch of least bound until it closes or splits. False if none was free."""
        if not self._open:
            return False
        branch = heapq.heappop(self._open)
        self._held[id(branch)] = branch
        for child in self._descend(branch, clock, tick):
            heapq.heappush(self._open, child)
        del self._held[id(branch)]
        return True

    @property
    def _rival(self) -> float:
        """The least bound of the branches that wait."""
        return self._open[0].bound if self._open else math.inf

    def _leads(self, branch: Branch) -> bool:
        """Whether it is so far ahead of another that more work on it may never be needed."""
        return self.aim - branch.bound < _LEAD * (self.aim - self._rival)

    def _descend(self, branch: Branch, clock: Clock, tick: Callable[[], None]) -> list[Branch]:
        level, poor, seen = None, 0, list[Floats]()
        while branch.bound < self.aim:
            spans = within_reserve(self._data, branch.spans)
            if spans is None:
                return []
            branch.spans = spans
            finer = self._level(branch, clock)
            if finer is None:
                break
            level = finer
            seen = self._converge(level, branch, clock, tick)
            if not clock.remaining:
                return [branch]
            spans = None if level.best >= self.aim else level.survivors()
            if spans is None:
                return []
            branch.spans, branch.shares, branch.favourite = spans, level.shares(), level.favourite()
            self.hint = branch.favourite
            if self._leads(branch):
                return [branch]
            # One halving can gain nothing by chance, so a grid that costs little gets a second try.
            poor = poor + 1 if level.best - branch.coarser < _REFINE_GAIN * (self.aim - level.best) else 0
            if poor > (len(level.grid.cost) < _CHEAP_NODES):
                break
            branch.coarser, branch.step = level.best, branch.step / 2
        if branch.bound >= self.aim or (level and branch is self.root and self._divide(clock)):
            return []
        children = None if level is None else self._split(branch, level, seen, clock)
        if children is None:
            self._stuck.append(branch)
        return children or []

    def relaxed(self, branch: Branch, clock: Clock) -> Level | None:
        """On the branch's own grid alone."""
        if level := self._level(branch, clock):
            self._converge(level, branch, clock, lambda: None)
        return level

    def _level(self, branch: Branch, clock: Clock) -> Level | None:
        """None where the grid would be too large or too fine, or losses or side curves are too steep for one."""
        lower, upper = branch.spans.hull(self._shape)
        centre = self._best()
        if branch.favourite is not None:
            near = (np.abs(centre - np.clip(centre, lower, upper)) <= branch.step).all(axis=1, keepdims=True)
            centre = np.where(near, centre, branch.favourite)
        delivery = separate(self._data, centre, lower, upper)
        delivery = self._borders.kept_in(delivery) if self._borders else delivery
        if branch.step < _FINEST_STEP or not delivery.rises(lower, upper, 12 * branch.step):
            return None
        counts = count_nodes(delivery, branch.spans, branch.step)[1].reshape(self._shape)
        if counts.sum() > _MOST_NODES or counts.sum(axis=1).max() * self._shape[1] > _MOST_SUMS:
            return None
        prices, shares = branch.prices, branch.shares
        with clock.apart(counts.sum() * (1.2e-6 if self._sides else 5e-7)), suppress(Drowned):
            return Level(
                self._data, delivery, branch.spans, prices, branch.step, shares, self._sides, self._borders
            )
        return None

    def _converge(self, level: Level, branch: Branch, clock: Clock, tick: Callable[[], None]) -> list[Floats]:
        """Sweep, and tune the prices of the side rows. Returns the favourites at the last few prices."""
        before, seen, rounds = -math.inf, list[Floats](), _ROOT_ROUNDS if branch is self.root else _ROUNDS
        tuning = (
            Tuning(self._sides, branch.prices)
            if self._sides and len(branch.prices.sides) and self.aim < math.inf
            else None
        )
        while clock.remaining:
            aim, prices, bound = self.aim, branch.prices, branch.bound
            with clock.apart():
                for number in range(_SWEEPS_PER_CHECK):
                    if tuning and number % 2 == 0 and math.isfinite(level.bound):
                        clock.spend(5e-8 * len(level.grid.cost))
                        seen = [*seen[-5:], level.favourite()]
                        if tuning.step(level.usage(_SOFTNESS * max(aim - level.best, 1e-9))):
                            level.reprice(tuning.prices.sides)
                            prices = tuning.prices._replace(
                                pace=np.minimum(8 * tuning.prices.pace, self._first_pace)
                            )
                            rounds -= 1
                        else:
                            rounds = 0
                    level.sweep(aim, clock)
                    if (bound := max(bound, level.bound)) >= aim:
                        break
            branch.prices, branch.bound = prices, bound
            tick()
            slow = level.best - before <= _SWEEP_GAIN * max(self.aim - level.best, 0)
            if level.best >= self.aim or self._leads(branch) or (slow and not (tuning and rounds > 0)):
                break
            before = level.best
        return seen

    def _unsettled(self, branch: Branch, seen: list[Floats]) -> tuple[float, int, float]:
        """The output that the last changes of price moved most: by how much, its slot, and its middle."""
        if not self._sides or len(seen) < 2:
            return 0.0, 0, 0.0
        low, high = np.min(seen, axis=0).ravel(), np.max(seen, axis=0).ravel()
        slot = int((moved := (high - low) * self._sides.touching(branch.prices.sides != 0)).argmax())
        return float(moved[slot]), slot, float(low[slot] + moved[slot] / 2)

    def _split(self, branch: Branch, level: Level, seen: list[Floats], clock: Clock) -> list[Branch] | None:
        """Of a few doubtful outputs, at the one whose two halves gain most in a short trial. None if all are points."""
        bands, gap = branch.spans.bands(), max(self.aim - level.best, 1e-12)
        moved, slot, cut = self._unsettled(branch, seen)
        with clock.apart(2e-5 * len(bands)):
            cuts = [*[(slot, cut)] * (moved >= 4 * level.grid.step), *level.doubts(gap, _PROBES)]
        cuts = [(slot, cut) for slot, cut in cuts if bands[slot][0][0] < cut < bands[slot][-1][1]]
        if not cuts:
            slot = max(range(len(bands)), key=lambda k: bands[k][-1][1] - bands[k][0][0])
            if bands[slot][-1][1] - bands[slot][0][0] < _FINEST_STEP:
                return None
            cuts = [(slot, (bands[slot][0][0] + bands[slot][-1][1]) / 2)]
        best, most = list[Branch](), -math.inf
        for slot, cut in cuts:
            halves = [
                self._tried(branch, level, bands, slot, half, clock)
                for half in ((-math.inf, cut), (cut, math.inf))
            ]
            score = math.prod(min(half.bound - level.best, gap) + 0.01 * gap for half in halves)
            best, most = (halves, score) if score > most else (best, most)
        self.splits += 1
        return [half for half in best if half.bound < self.aim]

    def _tried(
        self, branch: Branch, level: Level, bands: list[tuple[Band, ...]], slot: int, half: Band, clock: Clock
    ) -> Branch:
        aim = self.aim
        with clock.apart(2e-8 * len(level.grid.cost)):
            trial = level.within(slot, half)
            for _ in range(_PROBE_SWEEPS):
                trial.sweep(aim, clock)
        crowded = len(self._open) * len(level.grid.cost) > _MOST_STORED
        return replace(
            branch,
            bound=max(branch.bound, trial.best),
            spans=spans_of([*bands[:slot], intersect(bands[slot], [half]), *bands[slot + 1 :]]),
            step=min(2 * level.grid.step, self.coarsest),
            shares=None if crowded or trial.best >= self.aim else trial.shares(),
            coarser=-math.inf,
        )
