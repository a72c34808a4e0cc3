"""Periods along an axis. A long horizon is drawn in steps of several periods, so that it can still be read."""

import math
import re
from typing import Any

import numpy as np

from eed.reports.axes import literal
from eedmodel.algebra.forms import Floats
from eedmodel.system import System

_MOST_STEPS = 400
_STEPS = {1: "hourly", 6: "6-hour", 24: "daily", 168: "weekly"}


class Timeline:
    def __init__(self, system: System, periods: slice = slice(None)) -> None:
        self._times, self._periods = system.times, periods
        self._starts = np.concatenate([[0], np.cumsum(system.period_hours)])
        self._hours, count = np.array(system.period_hours)[periods], len(system.demand[periods])
        size, self.means = 1, ""
        """Such as "daily means", where a step has several periods."""
        if count > _MOST_STEPS:
            size = math.ceil(count / _MOST_STEPS)
            self.means = f"means of {size} periods"
            for length, word in reversed(_STEPS.items()) if np.ptp(self._hours) == 0 else ():
                if (each := length / self._hours[0]) % 1 == 0 and 30 <= count / each <= _MOST_STEPS:
                    size, self.means = int(each), f"{word} means"
        self._firsts = np.arange(0, count, size)
        self.edges = self._starts[(periods.start or 0) + np.append(self._firsts, count)]

    def mean(self, values: Any) -> Floats:
        """Of [period, …], in each step."""
        weighted = np.add.reduceat(
            np.asarray(values, dtype=float)[self._periods].T * self._hours, self._firsts, axis=-1
        )
        return (weighted / np.diff(self.edges)).T

    def extremes(self, values: Any) -> tuple[Floats, Floats]:
        own = np.asarray(values, dtype=float)[self._periods]
        return np.fmin.reduceat(own, self._firsts), np.fmax.reduceat(own, self._firsts)

    def middles(self, periods: Any) -> Floats:
        return (self._starts[periods] + self._starts[np.add(periods, 1)]) / 2

    def label(self, axes: Any, ticks: int = 6) -> str:
        """Put the time stamps along the axis, if there are any. Returns its title."""
        axes.set_xlim(self.edges[0], self.edges[-1])
        if not self._times:
            return "Hours"
        first, count = self._periods.start or 0, len(self._hours)
        day = max(round(24 / self._hours[0]), 1) if self._hours.sum() > 24 * ticks else 1
        chosen = range(first, first + count, day * math.ceil(count / day / ticks))
        texts = [re.sub(r"[ T](?=\d\d?:)", "\n", literal(self._times[k], 26), count=1) for k in chosen]
        axes.set_xticks(self._starts[chosen], texts, fontsize="small")
        return ""


def duration_curve(axes: Any, system: System, values: Any, **style: Any) -> None:
    """The values from the highest down, against the hours for which each is reached."""
    own = np.asarray(values, dtype=float)
    order = np.argsort(-own)[: (~np.isnan(own)).sum()]
    axes.plot(np.cumsum(np.array(system.period_hours)[order]), own[order], **style)
    axes.set_xlim(0, sum(system.period_hours))
