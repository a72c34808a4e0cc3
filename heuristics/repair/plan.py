"""What the repair works out once per problem, and its working space."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from baselines.engine.output_windows import loss_range, reachable
from baselines.engine.presolve import NoOutputLeft, presolve
from eedmodel.algebra.forms import Floats, Form, Integers
from eedmodel.compiled.arrays import AMPLITUDE, QUADRATIC, RATE, TaskArrays
from eedmodel.compiled.task import CompiledTask, compile_task
from eedmodel.system.task import Task

# The ripple dominates where it bends a unit's curve this many times more than the smooth part does.
_DOMINANCE = 4.0
_LONGEST_LOOK = 8


class Limits(NamedTuple):
    """What the repair keeps to. ``TaskArrays`` has one limit per unit, but a changed model may have one per period."""

    lower: Floats  # [period, unit]
    upper: Floats  # [period, unit]
    rise: Floats  # [period, unit]: MW, from the period before
    fall: Floats  # [period, unit]
    served: Floats  # [period, least or most]: Σ P − loss
    water: Floats  # [unit, least or most]
    p_min: Floats  # these four are the loosest of any period
    p_max: Floats
    ramp_up: Floats
    ramp_down: Floats
    stride: int  # an output's bands are in row period · stride + unit


class Plan(NamedTuple):
    limits: Limits
    lower: Floats  # [period, unit]: what can be reached
    upper: Floats  # [period, unit]
    ceiling: Floats  # [period, unit]: up to where a unit holds reserve
    spacing: Floats  # [period, unit]: MW between valve points where outputs snap to them, else 0
    most_loss: Floats  # [period]
    least_loss: Floats  # [period]
    look: int  # how many periods ahead ramps can matter
    has_hydro: bool
    # Working space, per unit:
    low: Floats  # the window of the period in hand
    high: Floats
    knee: Floats
    saved: Floats
    probe: Floats
    state: Integers  # the random generator


def own_limits(data: TaskArrays) -> Limits:
    lower, upper = (np.tile(side, (len(data.hours), 1)) for side in (data.p_min, data.p_max))
    rise, fall = (np.outer(data.hours, ramp) for ramp in (data.ramp_up, data.ramp_down))
    served, water = (np.column_stack([exact, exact]) for exact in (data.demand, data.water))
    return Limits(
        lower, upper, rise, fall, served, water, data.p_min, data.p_max, data.ramp_up, data.ramp_down, 0
    )


def model_limits(task: CompiledTask) -> tuple[TaskArrays, Limits]:
    """For a changed model: whatever bounds it still puts on the quantities that the repair knows."""
    data, program, (periods, units) = task.arrays, task.program, task.system.shape
    built = compile_task(Task(task.system, "emission" if task.system.has_emission else "cost")).program
    served, water, reserve = np.empty((periods, 2)), np.full((units, 2), np.inf), data.reserve.copy()
    for form, _, _, (kind, unit, period, _), *_ in built.rows:
        if kind == "balance" and period:
            served[period - 1] = program.range_of(form)
        elif kind == "reserve" and period:
            reserve[period - 1] = program.range_of(form)[0]
        elif kind == "water" and unit:
            water[task.system.unit_names.index(unit)] = program.range_of(form)
    if np.isinf(served).all():  # the user may have left the losses out
        served[:] = [
            program.range_of(Form(linear=dict.fromkeys(range(t * units, (t + 1) * units), 1.0)))
            for t in range(periods)
        ]
        data = data._replace(has_losses=False, loss_constant=0.0)
    steps = [program.range_of(Form(linear={j: 1.0, j - units: -1.0})) for j in range(units, program.size)]
    fall, rise = np.transpose([(-np.inf, np.inf)] * units + steps).reshape(2, periods, units).copy()
    cap = program.range_of(built.objective)[1] if task.system.has_emission else math.inf

    with suppress(NoOutputLeft):
        program = presolve(program)
    edges = np.zeros((2, program.size, max([1, *(len(choice.bands) for choice in program.choices)])))
    edges[:, :, 0], counts = (program.lower, program.upper), np.ones(program.size, np.int64)
    for variable, bands, _ in program.choices:
        edges[:, variable, : len(bands)], counts[variable] = np.reshape(bands, (-1, 2)).T, len(bands)
    data = data._replace(
        demand=np.clip(data.demand, *served.T),
        reserve=reserve,
        p_initial=np.full(units, np.nan),
        water=np.where(np.isinf(water).all(axis=1), np.nan, data.water),
        band_low=edges[0],
        band_high=edges[1],
        band_count=counts,
        emission_cap=float(cap),
    )
    lower, upper = program.lower.reshape(periods, units), program.upper.reshape(periods, units)
    up, down = ((mw / data.hours[:, None])[periods > 1 :].max(axis=0) for mw in (rise, -fall))
    return data, Limits(lower, upper, rise, -fall, served, water, lower.min(0), upper.max(0), up, down, units)


def make_plan(data: TaskArrays, snap: bool, limits: Limits | None = None) -> Plan:
    limits = limits or own_limits(data)
    loosest = data._replace(
        **{key: getattr(limits, key) for key in ("p_min", "p_max", "ramp_up", "ramp_down")}
    )
    lower, upper = reachable(loosest) if np.array_equal(*limits.served.T) else (limits.lower, limits.upper)
    lower = np.clip(lower, limits.lower, limits.upper)
    upper = np.clip(upper, lower, limits.upper)
    least_loss, most_loss = loss_range(data, lower, upper)
    slowest = np.minimum(limits.ramp_up, limits.ramp_down) * data.hours.min()
    look = np.max((limits.p_max - limits.p_min) / np.maximum(slowest, 1e-9))
    frequency = data.cost[:, RATE]
    spacing = np.where(_ripple_dominates(data) & snap, math.pi / np.where(frequency > 0, frequency, 1.0), 0.0)
    low, high, knee, saved, probe = np.zeros((5, len(data.p_min)))
    has_hydro = bool((data.water >= 0).any())
    periods_ahead = min(math.ceil(look), _LONGEST_LOOK)
    return Plan(
        limits,
        lower,
        upper,
        np.tile(data.p_max, (len(lower), 1)),
        spacing,
        most_loss,
        least_loss,
        periods_ahead,
        has_hydro,
        low,
        high,
        knee,
        saved,
        probe,
        np.zeros(1, np.int64),
    )


def _ripple_dominates(data: TaskArrays) -> Any:
    """[period, unit]. Never under an emission cap, whose price adds a curvature that is not known yet."""
    cost, emission = data.cost, data.emission
    growth = (
        emission[:, AMPLITUDE]
        * emission[:, RATE] ** 2
        * np.exp(emission[:, RATE] * (data.p_min + data.p_max) / 2)
    )
    smooth = data.cost_weight * 2 * cost[:, QUADRATIC] + data.emission_weight * (
        2 * emission[:, QUADRATIC] + growth
    )
    ripple = data.cost_weight * cost[:, AMPLITUDE] * cost[:, RATE] ** 2
    return (
        (ripple > _DOMINANCE * np.maximum(smooth, 0)) & np.isnan(data.water) & (data.emission_cap == math.inf)
    )
