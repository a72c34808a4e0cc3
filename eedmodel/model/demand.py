"""The power balance."""

from pyomo.core import ConcreteModel, quicksum
from pyomo.core.expr import EqualityExpression

from eedmodel.model.part import Family, Sums, place
from eedmodel.system import System

FAMILIES = {
    "balance": Family(("period", "unit"), sides=lambda system: {a.name: a.demand for a in system.balanced})
}


def add(model: ConcreteModel, system: System, sums: Sums) -> None:
    """Σ P + imports − loss = demand"""
    for area in system.balanced:
        for t, demand in enumerate(area.demand, 1):
            # Not a tuple, which for a bus without plants or lines would be a plain True or False.
            model.balance[place(t, area.name)] = EqualityExpression(
                (quicksum(sums.supply[place(t, area.name)]), demand)
            )
