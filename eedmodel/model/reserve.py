"""Spinning reserve."""

from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, quicksum

from eedmodel.model.part import Family, Sums
from eedmodel.system import System, Unit


def _required(system: System) -> dict[str | None, list[float]]:
    """The reserve, and what units without a ramp lack of their p_max."""
    lacking = (
        u.p_max - np.minimum(u.available, u.p_max) for u in system.units if u.available and u.ramp_up is None
    )
    return {None: sum(lacking, np.array(system.reserve)).tolist() if system.reserve else []}


FAMILIES = {"reserve": Family(("period",), sides=_required)}


def add(model: ConcreteModel, system: System, sums: Sums) -> None:
    """Σ min(p_max − P, available − P, ramp_up) ≥ reserve[t], where min(a, b) = (a + b − |a − b|) / 2"""

    def spare(unit: Unit, t: int) -> Any:
        power = model.power[t, unit.name]
        if unit.ramp_up is None:
            return unit.p_max - power
        room = (min(unit.p_max, unit.available[t - 1]) if unit.available else unit.p_max) - power
        return (room + unit.ramp_up - abs(room - unit.ramp_up)) / 2

    model.reserve = Constraint(model.periods)
    for t, required in enumerate(_required(system)[None], 1):
        model.reserve[t] = (required, quicksum(spare(unit, t) for unit in system.units), None)


def kinds(system: System) -> list[tuple[float, ...]]:
    return [u.available for u in system.units if system.reserve and u.available and u.ramp_up is not None]
