"""Transmission losses by Kron's B-coefficients."""

from pyomo.core import ConcreteModel, Expression, quicksum

from eedmodel.model.part import Sums, place
from eedmodel.system import System


def add(model: ConcreteModel, system: System, sums: Sums) -> None:
    """loss[t] = PᵀBP + B0ᵀP + B00, in MW"""
    names, areas = system.unit_names, system.balanced
    if "reactances" in system.features:  # of thousands of buses, only those with losses get an expression
        areas = [area for area in areas if area.losses]
    coefficients = [area.losses.in_megawatts() if area.losses else ([], [], 0.0) for area in areas]
    model.loss = Expression(model.periods)
    if system.areas:
        model.area_loss = Expression(model.periods, [area.name for area in areas])
    for t in model.periods:
        for area, (matrix, linear, constant) in zip(areas, coefficients, strict=True):
            power = [model.power[t, names[column]] for column in area.columns[: len(matrix)]]
            losses, index = model.area_loss if system.areas else model.loss, place(t, area.name)
            # B is symmetric here, so each pair is written once.
            losses[index] = constant + quicksum(
                power[i]
                * (
                    linear[i]
                    + row[i] * power[i]
                    + quicksum(2 * row[j] * power[j] for j in range(i) if row[j])
                )
                for i, row in enumerate(matrix)
            )
            sums.supply[index].append(-losses[index])
        if system.areas:
            model.loss[t] = quicksum(model.area_loss[t, area.name] for area in areas)
