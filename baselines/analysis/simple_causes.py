"""Say why a task has no feasible schedule, where a simple cause proves it."""

import math
from collections.abc import Iterator

import numpy as np

from baselines.analysis.wider_causes import wider_cause
from baselines.engine.output_windows import loss_range
from baselines.engine.presolve import intersect
from baselines.engine.scope import obstacles
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.program import MW_TOLERANCE
from eedmodel.algebra.shapes import Band
from eedmodel.compiled.arrays import LINEAR, QUADRATIC, TaskArrays
from eedmodel.compiled.task import CompiledTask
from eedmodel.results.result import Cause

_MOST_TOTALS = 2000


def simple_cause(task: CompiledTask) -> Cause | None:
    """A cause that by itself proves infeasibility. It is quick, so every solve begins with it."""
    if obstacles("simple causes", task):
        return wider_cause(task)
    checks = (_stranded_units, _capacity, _steep_changes, _reserve, _water, _zone_gaps)
    return next((cause for check in checks for cause in check(task, task.arrays)), None)


def _windows(data: TaskArrays) -> tuple[Floats, Floats]:
    """What each unit can reach in each period, from its limits and its initial output."""
    elapsed = np.cumsum(data.hours)[:, None]
    lower, upper = _hull(data)
    return np.fmax(lower, data.p_initial - data.ramp_down * elapsed), np.fmin(
        upper, data.p_initial + data.ramp_up * elapsed
    )


def _hull(data: TaskArrays) -> tuple[Floats, Floats]:
    return data.band_low[:, 0], data.band_high[np.arange(len(data.p_min)), data.band_count - 1]


def _stranded_units(task: CompiledTask, data: TaskArrays) -> Iterator[Cause]:
    for index, unit in enumerate(task.system.units):
        if not data.band_count[index]:
            yield Cause(
                "zone", None, unit.name, None, f"Zones leave no output of {unit.name} within its limits."
            )
        elif unit.p_initial is not None:
            low, high = (
                unit.p_initial + ramp * data.hours[0]
                for ramp in (-data.ramp_down[index], data.ramp_up[index])
            )
            short = min(max(start - high, low - end) for start, end in unit.bands())
            if short > 1e-7:
                text = (
                    f"Period 1: no output of {unit.name} is allowed within a ramp of its initial "
                    f"{unit.p_initial:g} MW; the nearest is {short:.6g} MW further."
                )
                yield Cause("ramp", 1, unit.name, float(short), text)


def _delivery_range(data: TaskArrays, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Bounds on what each period can deliver. They are exact where more output always delivers more."""
    least_loss, most_loss = loss_range(data, lower, upper)
    if data.has_losses:
        steepest = (
            (lower + upper) @ data.loss_matrix + (upper - lower) @ np.abs(data.loss_matrix) + data.loss_linear
        )
        rising = (steepest < 1).all(axis=1)
        most_loss = np.where(rising, loss_range(data, lower, lower)[0], most_loss)
        least_loss = np.where(rising, loss_range(data, upper, upper)[0], least_loss)
    return lower.sum(axis=1) - most_loss, upper.sum(axis=1) - least_loss


def _capacity(task: CompiledTask, data: TaskArrays) -> Iterator[Cause]:
    limits = tuple(np.broadcast_to(end, task.system.shape) for end in _hull(data))
    after = " after losses" * data.has_losses
    for (lower, upper), ramped in ((limits, False), (_windows(data), True)):
        least, most = _delivery_range(data, lower, upper)
        reach = " within their ramps from the initial outputs" * ramped
        for period in np.flatnonzero(
            np.maximum(data.demand - most, least - data.demand) > MW_TOLERANCE
        ).tolist():
            demand = data.demand[period]
            start, amount = (
                f"Period {period + 1}: the demand of {demand:.10g} MW is",
                float(max(demand - most[period], least[period] - demand)),
            )
            if demand > most[period]:
                text = (
                    f"{start} {amount:.6g} MW more than the capacity of {most[period]:.8g} MW{after}{reach}."
                )
            else:
                text = (
                    f"{start} {amount:.6g} MW under the sum of minimum outputs, {least[period]:.8g} "
                    f"MW{after}{reach}; every unit is taken to be on."
                )
            yield Cause(
                "ramp" if ramped else "capacity" if demand > most[period] else "minimum_output",
                period + 1,
                None,
                amount,
                text,
            )


def _steep_changes(task: CompiledTask, data: TaskArrays) -> Iterator[Cause]:
    lower, upper = _hull(data)
    # A MW of output delivers at most this much, and never less than nothing, or this test is left out.
    spread = (upper - lower) @ np.abs(data.loss_matrix) if data.has_losses else 0.0
    slope = (lower + upper) @ data.loss_matrix + data.loss_linear if data.has_losses else np.zeros(len(lower))
    if (slope + spread >= 1).any() or not np.isfinite(np.minimum(data.ramp_up, data.ramp_down)).any():
        return
    elapsed = np.cumsum(data.hours)
    for span in range(1, min(len(elapsed), 7)):
        change, hours = data.demand[span:] - data.demand[:-span], (elapsed[span:] - elapsed[:-span])[:, None]
        ramps = np.where(change[:, None] > 0, data.ramp_up, data.ramp_down)
        given = np.minimum(ramps * hours, upper - lower) @ (1 - slope + spread)
        for start in np.flatnonzero(np.abs(change) - given > 2 * MW_TOLERANCE).tolist():
            amount, more = float(abs(change[start]) - given[start]), "more" if change[start] > 0 else "less"
            text = (
                f"Period {start + span + 1} needs {abs(change[start]):.8g} MW {more} than period "
                f"{start + 1}, and ramps "
                f"give {'at most ' * data.has_losses}{given[start]:.8g}: {amount:.6g} MW short."
            )
            yield Cause("ramp", start + span + 1, None, amount, text)


def _reserve(task: CompiledTask, data: TaskArrays) -> Iterator[Cause]:
    if task.system.reserve:
        lower, upper = _windows(data)
        idle = data.p_max.sum() - data.demand - loss_range(data, lower, upper)[0]
        most = np.minimum(idle, np.minimum(data.p_max - lower, data.ramp_up).sum(axis=1))
        for period in np.flatnonzero(data.reserve - most > 2 * MW_TOLERANCE).tolist():
            amount = float(data.reserve[period] - most[period])
            text = (
                f"Period {period + 1}: a reserve of {data.reserve[period]:.8g} MW is needed, and at "
                f"most {most[period]:.8g} can be held: {amount:.6g} MW short."
            )
            yield Cause("reserve", period + 1, None, amount, text)


def _water(task: CompiledTask, data: TaskArrays) -> Iterator[Cause]:
    for index, unit in enumerate(task.system.units):
        if unit.discharge is not None and unit.water is not None:
            lower, upper = (end[:, index] for end in _windows(data))
            linear, square = data.discharge[index, LINEAR], data.discharge[index, QUADRATIC]
            places = np.array(
                [lower, upper, np.clip(-linear / (2 * square) if square else 0.0, lower, upper)]
            )
            rates = unit.discharge.constant + (linear + square * places) * places
            least, most = rates.min(axis=0) @ data.hours, rates.max(axis=0) @ data.hours
            amount = float(max(least - unit.water, unit.water - most))
            if amount > 1e-8 * (unit.water or 1.0):
                limit = f"needs at least {least:.8g}" if least > unit.water else f"can use at most {most:.8g}"
                yield Cause(
                    "water",
                    None,
                    unit.name,
                    amount,
                    f"{unit.name} must use {unit.water:.8g} of water, and {limit}: {amount:.6g} off.",
                )


def _zone_gaps(task: CompiledTask, data: TaskArrays) -> Iterator[Cause]:
    """The totals that the bands can add up to. With losses, the least relaxation explains it instead."""
    if data.has_losses or data.band_count.max() < 2:
        return
    totals: tuple[Band, ...] = ((0.0, 0.0),)
    for bands in sorted((unit.bands() for unit in task.system.units), key=len):
        totals = intersect(
            [(a + low, b + high) for a, b in totals for low, high in bands], [(-math.inf, math.inf)]
        )
        if len(totals) > _MOST_TOTALS:
            return
    for period, demand in enumerate(data.demand.tolist(), 1):
        below = max((min(high, demand) for low, high in totals if low <= demand), default=-math.inf)
        above = min((max(low, demand) for low, high in totals if high >= demand), default=math.inf)
        if (amount := min(demand - below, above - demand)) > MW_TOLERANCE:
            text = (
                f"Period {period}: zones leave no way to total {demand:.8g} MW; the nearest totals are "
                f"{below:.8g} and {above:.8g}."
            )
            yield Cause("zone", period, None, amount, text)
