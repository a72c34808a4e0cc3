"""Simple causes of infeasibility in a changed model, or a system of format 2."""

from collections.abc import Iterator

import numpy as np

from baselines.engine.presolve import NoOutputLeft, groups, presolve
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.program import MW_TOLERANCE, Program
from eedmodel.compiled.task import CompiledTask
from eedmodel.model.hydro_formula import power_range
from eedmodel.model.reservoirs import box_of
from eedmodel.results.result import Cause
from eedmodel.system import System


def wider_cause(task: CompiledTask) -> Cause | None:
    try:
        program = presolve(task.program)
    except NoOutputLeft as error:
        return _no_value(task, error.variable)
    if task.customised or task.parts - {*task.system.features, "an emission cap"}:
        return None
    return next(_beyond_plants(task, program), None) or next(_stores(task.system), None)


def _no_value(task: CompiledTask, variable: int) -> Cause:
    if variable >= task.layout.tabled:
        text = f"No value of {task.layout.name(variable)} meets all its constraints at once."
        return Cause("domain", None, None, None, text)
    kind, name, period, _ = task.layout.label(variable)
    for unit in () if task.customised else task.system.units:
        if unit.name == name and unit.available and period:
            most = unit.available[period - 1]
            if (amount := max(unit.p_min - most, (most - unit.p_max) * unit.must_take)) > 0:
                limit = (
                    f"under its p_min of {unit.p_min:g}"
                    if most < unit.p_min
                    else f"above its p_max of {unit.p_max:g}"
                )
                text = f"Period {period}: {name} has {most:.10g} MW available{', all to be taken' * unit.must_take}"
                return Cause("available", period, name, amount, f"{text}, which is {limit} MW.")
    text = f"Period {period}: no {'output' if kind == 'limit' else kind} of {name} meets all its constraints at once."
    kind = "user" if task.customised else {"limit": "ramp", "discharge": "discharge_zone"}.get(kind, kind)
    return Cause(kind, period, name, None, text)


def _beyond_plants(task: CompiledTask, program: Program) -> Iterator[Cause]:
    """A demand for power or heat that is beyond all the plants together, or all those of its island."""
    system, box = task.system, task.layout.views(np.array([program.lower, program.upper]))
    power = box["schedule"]
    for k, plant in enumerate(system.reservoirs, len(system.units) + len(system.chp)):
        power[1, :, k] = power[1, :, k].clip(max=max(power_range(plant.power, box_of(system, plant))[1], 0.0))
    served = power.sum(axis=2)
    if system.has_losses:
        losses = [
            form.range(program.lower, program.upper) for form in task.totals.packed[-len(system.demand) :]
        ]
        served -= np.transpose(losses)[::-1] / system.period_hours
    yield from _unmet(system, "the demand", np.array(system.demand), served)
    if system.heat_demand:
        yield from _unmet(
            system, "the heat demand", np.array(system.heat_demand), box["heat"].sum(axis=2), "MWth"
        )
    areas = system.balanced
    position = {area.name: k for k, area in enumerate(areas)}
    island = groups(len(areas), ((position[line.from_], position[line.to]) for line in system.lines))
    for number in range(max(island) + 1) if max(island) and not system.has_losses else ():
        own = [area for area, where in zip(areas, island, strict=True) if where == number]
        what = f"the island of {own[0].name}" + f" ({len(own)} areas)" * (len(own) > 1)
        given = power[..., [k for area in own for k in area.columns]].sum(axis=2)
        yield from _unmet(system, f"on {what}, the demand", np.sum([a.demand for a in own], 0), given)


def _unmet(system: System, what: str, demand: Floats, given: Floats, measure: str = "MW") -> Iterator[Cause]:
    amounts = np.maximum(demand - given[1], given[0] - demand)
    periods = np.flatnonzero(amounts > MW_TOLERANCE).tolist()
    for t in periods:
        short = demand[t] > given[1, t]
        kind, words = (
            ("capacity", "more than the plants can")
            if short
            else ("minimum_output", "under what the plants must")
        )
        text = f"Period {t + 1}: {what} of {demand[t]:.10g} {measure} is at least {amounts[t]:.6g} {measure} "
        text += f"{words} give."
        if not short and measure == "MW" and any(unit.must_take for unit in system.units):
            text += " Without must_take, a unit can be curtailed."
        text += f" {len(periods) - 1} later periods fail too." * (len(periods) > 2)
        yield Cause(kind if measure == "MW" else "heat_balance", t + 1, None, float(amounts[t]), text)


def _stores(system: System) -> Iterator[Cause]:
    elapsed = np.cumsum(system.period_hours)
    for store in system.storage:
        for t, needed in ((0, store.energy_min), (len(elapsed) - 1, store.least_at_end)):
            most = store.start + elapsed[t] * store.charge_max * store.charge_efficiency
            if needed - most > MW_TOLERANCE * (t + 2):
                text = f"Period {t + 1}: {store.name} must hold {needed:.8g} MWh, and can charge to {most:.8g} by then."
                yield Cause("energy", t + 1, store.name, float(needed - most), text)
