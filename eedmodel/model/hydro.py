"""Fixed-head hydro: a unit that must use a given volume of water."""

from pyomo.core import ConcreteModel, Constraint

from eedmodel.model.part import Family, Sums, polynomial
from eedmodel.system import System

FAMILIES = {"water": Family(("unit",), in_megawatts=False)}


def add(model: ConcreteModel, system: System, sums: Sums) -> None:
    """Σ hours · discharge(P) = water"""
    model.water = Constraint(model.units)
    for unit in system.units:
        if unit.discharge is not None:
            used = sums.over_horizon(
                hours * polynomial(unit.discharge, model.power[t, unit.name])
                for t, hours in enumerate(system.period_hours, 1)
            )
            model.water[unit.name] = (used, unit.water)
