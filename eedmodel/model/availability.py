"""A unit whose ceiling changes by period."""

from pyomo.core import ConcreteModel, Constraint

from eedmodel.model.part import Family, Sums
from eedmodel.system import System

FAMILIES = {
    "available": Family(
        ("period", "unit"), sides=lambda system: {u.name: u.available or () for u in system.units}
    )
}


def add(model: ConcreteModel, system: System, sums: Sums) -> None:
    """P ≤ available[t], and with must_take P = available[t]"""
    if units := [unit for unit in system.units if unit.available]:
        model.available = Constraint(model.periods, [unit.name for unit in units])
    for unit in units:
        for t, most in enumerate(unit.available or (), 1):
            power = model.power[t, unit.name]
            model.available[t, unit.name] = (power, most) if unit.must_take else (None, power, most)
