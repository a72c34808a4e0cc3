"""What the outputs at the ends of a stretch of periods are charged, in place of the ramps that lead out of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from baselines.decomposition.delivery import Delivery
from eedmodel.algebra.forms import Floats, Integers


class Borders(NamedTuple):
    """Values on the nodes of a grid. They hold on it, and on any grid that halves its steps of the same delivery."""

    delivery: Delivery
    step: float
    first: Integers
    origin: Integers
    values: Floats
    charged: np.ndarray
    """For each period. The others may have any grid."""

    def at(self, slots: Integers, delivered: Floats) -> Floats:
        """Between two nodes a value is on their line, and so infinite beside one that is ruled out."""
        found, own = np.zeros(len(slots)), self.charged[slots // self.delivery.centre.shape[1]]
        slots = slots[own]
        place = (delivered[own] / self.step - self.origin[slots]).clip(0, np.diff(self.first)[slots] - 1)
        left = np.floor(place + 1e-11).astype(np.int64)
        share, left = place - left, left + self.first[slots]
        values, inner = self.values[left], share > 1e-11
        values[inner] = (1 - share[inner]) * values[inner] + share[inner] * self.values[left[inner] + 1]
        found[own] = values
        return found

    def of(self, outputs: Floats) -> Floats:
        """For each period, at about these outputs: one within a thousandth of a step of a node is on it."""
        steps = self.delivery.at(outputs).ravel() / self.step
        steps = np.where(np.abs(steps - np.rint(steps)) < 1e-3, np.rint(steps), steps)
        return self.at(np.arange(outputs.size), steps * self.step).reshape(outputs.shape).sum(axis=1)

    def kept_in(self, delivery: Delivery) -> Delivery:
        """That delivery, with this one's in the charged periods."""
        pairs = zip(self.delivery, delivery, strict=True)
        return Delivery._make(
            np.ascontiguousarray(np.where(self.charged, own.T, other.T).T) for own, other in pairs
        )


def borders_of(periods: range, before: Borders, after: Borders) -> Borders:
    """For a stretch of at least two periods, from the charges for a cut at any place."""
    count, units = before.delivery.centre.shape
    own, first = (
        slice(periods.start, periods.stop),
        before.first[periods.start * units : periods.stop * units + 1],
    )
    values, charged = before.values[first[0] : first[-1]].copy(), np.zeros(len(periods), bool)
    values[: first[units] - first[0]] = after.values[first[0] : first[units]]
    charged[[0, -1]] = periods.start > 0, periods.stop < count
    delivery, origin = (
        Delivery._make(t[own] for t in before.delivery),
        before.origin.reshape(-1, units)[own].ravel(),
    )
    return Borders(delivery, before.step, first - first[0], origin, values, charged)
