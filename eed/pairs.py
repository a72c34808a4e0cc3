"""Judge claimed (cost, emission) pairs against the exact trade-off.

A claim stands for a box of its allowances. It is efficient if the front has a point in that box, and impossible or
dominated only if all of the box that a schedule could reach is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from baselines.clock import Clock
from baselines.search import DEFAULT_GAP
from baselines.tradeoff import TradeOff
from eedmodel.case import Case
from eedmodel.front import Candidate
from eedmodel.result import ClaimDetail, Dominator, PairJudgement, Progress

Claimed = tuple[ClaimDetail, ClaimDetail]

_MOST_ROUNDS = 40


def judge_pairs(
    case: Case, claims: Sequence[Claimed], clock: Clock, listener: Callable[[Progress], None] | None
) -> list[PairJudgement]:
    tradeoff = TradeOff(case, DEFAULT_GAP / 2, listener)
    tradeoff.find_ends(clock)
    boxes = [_Box(tradeoff, *claim) for claim in claims]
    caps = [cap for box in boxes for cap in box.caps]
    for _ in range(_MOST_ROUNDS):
        if not (tradeoff.found and caps and clock.remaining):
            break
        tradeoff.settle(caps, clock)
        caps = [cap for box in boxes if (cap := box.next_cap()) is not None]
    return [box.judge() for box in boxes]


class _Box:
    def __init__(self, tradeoff: TradeOff, cost: ClaimDetail, emission: ClaimDetail) -> None:
        self._tradeoff, self._cost, self._emission = tradeoff, cost, emission
        reach, margin = emission.allowance + 1e-8 * abs(emission.claimed), DEFAULT_GAP * abs(cost.claimed)
        self._low, self._high = emission.claimed - reach, emission.claimed + reach
        self._least, self._most = (
            cost.claimed - cost.allowance - margin,
            cost.claimed + cost.allowance + margin,
        )
        self.caps = [self._high, self._low]

    def _at(self, cap: float) -> Candidate:
        """No schedule is cleaner than the cleanest, so that one answers any cap under it."""
        clean = self._tradeoff.end(1)
        return clean if self._is_at_end(cap) else self._tradeoff.cheapest(cap) or clean

    def _is_at_end(self, cap: float) -> bool:
        least = self._tradeoff.end(1).emission
        return cap <= least + 1e-7 * abs(least)

    def _is_proven(self, cap: float) -> bool:
        tradeoff = self._tradeoff
        if not self._is_at_end(cap):
            return tradeoff.is_settled(cap)
        cheap, clean = tradeoff.end(0), tradeoff.end(1)
        size = max(abs(clean.emission), cheap.emission - clean.emission)
        # At that end, the least change of cap moves the cost a long way.
        return clean.emission - tradeoff.emission_bound <= DEFAULT_GAP * size and tradeoff.bound(
            clean.emission
        ) >= clean.cost - 1e-4 * abs(clean.cost)

    def _crossing(self) -> tuple[float, Candidate] | None:
        """Where the front is known only above and below the box: the loosest cap above, and the point below."""
        points = [self._at(cap) for cap in self.caps]
        above = [cap for cap, point in zip(self.caps, points, strict=True) if point.cost > self._most]
        below = [point for point in points if point.cost < self._least]
        if not (above and below and len(above) + len(below) == len(points) and self._is_proven(max(above))):
            return None
        return max(*above, self._tradeoff.end(1).emission), min(below, key=lambda point: point.emission)

    def _is_break(self, cap: float, below: Candidate) -> bool:
        return below.emission - cap <= max(3e-7 * abs(cap), 1e-6 * (self._high - self._low))

    def next_cap(self) -> float | None:
        """One more cap, to learn whether the front runs through the box or jumps over it."""
        crossing = self._crossing()
        if crossing is None or self._is_break(*crossing):
            return None
        cap, below = crossing
        above = self._at(cap)
        share = (above.cost - self._cost.claimed) / (above.cost - below.cost)
        # Interpolation is quick on a smooth stretch; a jump most often lies right beside the point below.
        share = (share, 0.5, 0.999)[(len(self.caps) - 2) % 3]
        self.caps.append(cap + share * (below.emission - cap))
        return self.caps[-1]

    def judge(self) -> PairJudgement:
        tradeoff, cost = self._tradeoff, self._cost
        empty = tradeoff.infeasible or self._high < tradeoff.emission_bound
        bound = math.inf if empty else tradeoff.bound(self._high)
        shown = bound if math.isfinite(bound) else None
        if cost.claimed + cost.allowance + 1e-8 * abs(cost.claimed) < bound:
            return PairJudgement("impossible", shown)
        if not tradeoff.found or tradeoff.end(1).emission > self._high:
            return PairJudgement("undecided", shown)
        if (rival := self._rival()) is not None:
            savings = cost.claimed - rival.cost, self._emission.claimed - rival.emission
            schedule = rival.point.reshape(tradeoff.case.system.shape)
            return PairJudgement(
                "dominated", shown, Dominator(rival.cost, rival.emission, *savings, schedule)
            )
        return PairJudgement("efficient" if self._on_front() else "undecided", shown)

    def _on_front(self) -> list[Candidate]:
        """The proven points whose cost is the claim's."""
        points = [self._at(cap) for cap in self.caps if self._is_proven(cap)]
        inside = [point for point in points if self._least <= point.cost <= self._most]
        crossing = self._crossing()
        # Beside the cleanest end the front is vertical, and no cap is fine enough to land in the box.
        if crossing and self._is_break(*crossing) and self._is_at_end(crossing[0]):
            return [crossing[1]]
        return inside

    def _rival(self) -> Candidate | None:
        tradeoff = self._tradeoff
        if (cleanest := self._at(self._low)).cost < self._least:
            return cleanest
        if on_front := self._on_front():
            # On a flat stretch of the trade-off, the same cost buys clearly less emission.
            span = tradeoff.end(0).emission - tradeoff.end(1).emission
            best = max(on_front, key=lambda point: point.emission)
            return best if best.emission < self._low - 1e-4 * span - 1e-7 * abs(self._low) else None
        crossing = self._crossing()
        return crossing[1] if crossing and self._is_break(*crossing) else None
