"""Cascaded reservoirs.

Where power is clipped and the formula can be negative, ``idle`` is 1 if it is, and ``shortfall`` is then its size.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, Constraint, quicksum

from eedmodel.algebra.shapes import Band, Floats
from eedmodel.model.hydro_formula import Box, idle_corners, is_concave, power_range
from eedmodel.model.part import HIDDEN, HIDDEN_ROWS, Family, Sums, Table, Tables, each_period, in_bands
from eedmodel.system import HydroPower, Reservoir, System
from eedmodel.system.zones import outside


def _inflows(system: System) -> dict[str | None, list[float]]:
    return {r.name: np.multiply(system.period_hours, r.inflow).tolist() for r in system.reservoirs}


TABLES = {name: Table(name, name) for name in ("discharge", "spill", "volume")}
TABLES |= {name: Table(name, HIDDEN) for name in ("idle", "shortfall")}
FAMILIES = {
    "water_balance": Family(("period", "unit"), kind="volume", share=1e-9, sides=_inflows),
    "final_volume": Family(("unit",), share=1e-9),
    "hydro_power": Family(("period", "unit")),
    "discharge_zone": Family(("period", "unit")),
    "clipping": HIDDEN_ROWS,
}


def add(model: ConcreteModel, system: System, sums: Sums) -> None:
    """V[t] = V[t−1] + hours · (inflow − Q − spill + arrivals), V[last] = volume_final, and P = the formula"""
    plants = system.reservoirs
    if not plants:
        return
    model.discharge = each_period(model, {r.name: (r.discharge_min, r.discharge_max) for r in plants})
    if system.spill:
        model.spill = each_period(model, {name: (0, most) for name, most in most_spill(sums.whole).items()})
    model.volume = each_period(model, {r.name: (r.volume_min, r.volume_max) for r in plants})
    model.water_balance, model.hydro_power = (Constraint(model.volume.index_set()) for _ in range(2))
    model.final_volume = Constraint([r.name for r in plants])
    clipped = {plants[k].name: _power_range(system, plants[k]) for k in _clipped(system)}
    if clipped:
        model.idle = each_period(model, dict.fromkeys(clipped, (0, 1)), domain=Binary)
        model.shortfall = each_period(model, {name: (0, -least) for name, (least, _) in clipped.items()})

    def release(t: int, name: str) -> Any:
        return model.discharge[t, name] + (model.spill[t, name] if system.spill else 0)

    rows, inflows = {}, _inflows(system)
    for plant in plants:
        name, before = plant.name, plant.volume_initial
        feeders = [r for r in plants if r.downstream == name]
        for t, (hours, inflow) in enumerate(zip(system.period_hours, inflows[name], strict=True), 1):
            volume, discharge, power = model.volume[t, name], model.discharge[t, name], model.power[t, name]
            arrivals = quicksum(release(t - r.delay, r.name) for r in feeders if t > r.delay)
            model.water_balance[t, name] = (
                volume - before + hours * (release(t, name) - arrivals),
                inflow,
            )
            head, before = volume if system.head == "end" else before, volume
            shortfall = model.shortfall[t, name] if name in clipped else 0
            model.hydro_power[t, name] = (power - shortfall - plant.power.at(head, discharge), 0)
            if name in clipped:
                for k, row in enumerate(
                    _clipping(system, plant, model.idle[t, name], shortfall, power, head, discharge), 1
                ):
                    rows[t, name, k] = (None, row, 0)
        model.final_volume[name] = (before, plant.volume_final)
    model.clipping = Constraint(list(rows))
    for index, row in rows.items():
        model.clipping[index] = row
    bands = {r.name: outside(r.discharge_zones, r.discharge_min, r.discharge_max) for r in plants}
    in_bands(model, ("discharge_band", "discharge_zone"), model.discharge, bands)


def _clipping(
    system: System, plant: Reservoir, idle: Any, shortfall: Any, power: Any, head: Any, discharge: Any
) -> Iterator[Any]:
    """Each is at most 0."""
    least, most = _power_range(system, plant)
    yield shortfall + least * idle
    yield power - max(most, 0) * (1 - idle)
    if plant.p_min < 0:
        yield -power
    for by_volume, by_discharge, constant, least_idle in _tangents(plant.power, box_of(system, plant)):
        yield power - (by_volume * head + by_discharge * discharge + constant - least_idle * idle)


@lru_cache(maxsize=64)
def _tangents(f: HydroPower, box: Box) -> list[list[float]]:
    """Planes above a concave formula, each with its least height where the plant is idle. They only speed proofs."""
    if not is_concave(f):
        return []
    v, q = np.transpose(list(product(np.linspace(*box[0], 5)[1:-1], np.linspace(*box[1], 8)[1:-1])))
    slopes = np.array(
        [
            2 * f.volume2 * v + f.volume_discharge * q + f.volume,
            2 * f.discharge2 * q + f.volume_discharge * v + f.discharge,
        ]
    )
    constants = f.at(v, q) - slopes[0] * v - slopes[1] * q
    planes = np.column_stack([*slopes, constants, (idle_corners(f, box) @ slopes + constants).min(axis=0)])
    return planes[f.at(v, q) > 0].tolist()


def box_of(system: System, plant: Reservoir) -> Box:
    """The volumes that set the head, and the discharges."""
    volumes = [plant.volume_min, plant.volume_max, *[plant.volume_initial] * (system.head == "start")]
    return (min(volumes), max(volumes)), (plant.discharge_min, plant.discharge_max)


def _power_range(system: System, plant: Reservoir) -> Band:
    return power_range(plant.power, box_of(system, plant))


def _clipped(system: System) -> list[int]:
    return [
        k
        for k, r in enumerate(system.reservoirs)
        if system.clip_hydro_power and _power_range(system, r)[0] < 0
    ]


def most_spill(system: System) -> dict[str, float]:
    """More than the other limits let each reservoir spill in an hour."""
    most, arriving = {r.name: 0.0 for r in system.reservoirs}, {r.name: 0.0 for r in system.reservoirs}
    for plant in (system.reservoirs[k] for k in system.upstream_first()):
        stored = max(plant.volume_max, plant.volume_initial) - plant.volume_min
        release = stored / min(system.period_hours) + max(plant.inflow) + arriving[plant.name]
        most[plant.name] = max(release - plant.discharge_min, 0) + 1
        if plant.downstream is not None:
            arriving[plant.downstream] += max(release, 0)
    return most


def _heads(system: System, volumes: Floats, first: Any) -> Floats:
    if system.head == "end":
        return volumes
    heads = np.roll(volumes, 1, axis=-2)
    heads[..., 0, :] = first
    return heads


def _formulas(system: System, tables: Tables, columns: Any) -> Floats:
    heads = _heads(system, tables["volume"], [r.volume_initial for r in system.reservoirs])
    return np.stack(
        [system.reservoirs[k].power.at(heads[..., k], tables["discharge"][..., k]) for k in columns], -1
    )


def deriver(system: System) -> Callable[[Tables], None] | None:
    return partial(_derive, system, clipped) if (clipped := _clipped(system)) else None


def _derive(system: System, clipped: list[int], tables: Tables) -> None:
    tables["shortfall"][:] = shortfall = np.maximum(-_formulas(system, tables, clipped), 0)
    tables["idle"][:] = np.sign(shortfall)


def fill(system: System, tables: Tables, errors: Tables) -> None:
    """Discharges decide the volumes and the power. Spill that is not given is what the volumes imply, or else none."""
    plants = system.reservoirs
    if not plants:
        return
    hours, position = np.array(system.period_hours), {r.name: k for k, r in enumerate(plants)}
    gain, spread = np.transpose([r.inflow for r in plants]), np.zeros(tables["volume"].shape)
    spills, spill_errors = (own.get("spill", 0 * spread) for own in (tables, errors))

    def put(table: Floats, error: Floats, values: Any, value_errors: Any) -> None:
        missing = np.isnan(table)
        np.copyto(table, values, where=missing)
        np.copyto(error, np.nan_to_num(value_errors), where=missing)

    for k in system.upstream_first():
        plant, volume, volume_error = plants[k], tables["volume"][:, k], errors["volume"][:, k]
        discharge, discharge_error = tables["discharge"][:, k], errors["discharge"][:, k]
        release = gain[:, k] - np.diff(volume, prepend=plant.volume_initial) / hours
        error = spread[:, k] + (volume_error + np.append(0, volume_error[:-1])) / hours
        put(
            spills[:, k],
            spill_errors[:, k],
            np.nan_to_num(release - discharge),
            (error + discharge_error) * np.isfinite(release - discharge),
        )
        put(discharge, discharge_error, release - spills[:, k], error + spill_errors[:, k])
        release, error = discharge + spills[:, k], discharge_error + spill_errors[:, k]
        change = np.cumsum(hours * (gain[:, k] - release))
        put(volume, volume_error, plant.volume_initial + change, np.cumsum(hours * (spread[:, k] + error)))
        if plant.downstream is not None and plant.delay < len(hours):
            for total, own in ((gain, release), (spread, error)):
                total[plant.delay :, position[plant.downstream]] += own[: len(hours) - plant.delay]
    everyone = range(len(plants))
    formulas = _formulas(system, tables, everyone)
    error = sum(
        np.maximum(
            *(
                abs(_formulas(system, {**tables, key: tables[key] + sign * errors[key]}, everyone) - formulas)
                for sign in (1, -1)
            )
        )
        for key in ("volume", "discharge")
    )
    powers = np.maximum(formulas, 0) if system.clip_hydro_power else formulas
    columns = slice(first := len(system.units) + len(system.chp), first + len(plants))
    put(
        tables["schedule"][:, columns],
        errors["schedule"][:, columns],
        powers,
        error * (powers - formulas <= error),
    )
