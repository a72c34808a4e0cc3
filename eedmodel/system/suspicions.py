"""Data that is valid but probably wrong. Each check is one small function that gives a warning or None."""

import math
import re

from eedmodel.system import System, Unit
from eedmodel.system.fields import Record

_RENEWABLE = re.compile(r"(?i)(?<![a-z])(?:wind(?:farm|park)?|solar|pv)(?![a-z])")


def loss_share(system: System) -> float:
    """The loss over the peak demand, with every plant loaded alike to meet that demand."""
    if not system.has_losses or not max(system.demand):
        return 0.0
    plants, total = system.plants, 0.0
    least, most = sum(plant.p_min for plant in plants), sum(plant.p_max for plant in plants)
    loading = min(max((max(system.demand) - least) / ((most - least) or 1.0), 0.0), 1.0)
    for _, _, losses, columns in system.balanced:
        if losses:
            outputs = [
                plants[k].p_min + loading * (plants[k].p_max - plants[k].p_min)
                for k in columns[: len(losses.B)]
            ]
            base, linear = losses.base_mva or 1.0, losses.B0 or [0.0] * len(outputs)
            pulled = (
                sum(map(float.__mul__, row, outputs)) / base + slope
                for row, slope in zip(losses.B, linear, strict=True)
            )
            total += sum(map(float.__mul__, pulled, outputs)) + losses.B00 * base
    return total / max(system.demand)


def _per_unit_limits(system: System) -> str | None:
    top = max(plant.p_max for plant in system.plants)
    steep = any(unit.cost.linear > 90 and unit.cost.quadratic > 10 for unit in system.units)
    if top < 15 and (steep or max(system.demand) > 5 * top * len(system.plants)):
        return f"p_max is at most {top:g}, so the data may be per unit. It is read as MW (for a table, see --base-mva)."
    return None


def _unscaled_losses(system: System) -> str | None:
    if abs(share := loss_share(system)) > 0.25:
        return (
            f"losses would be {share:.0%} of demand. B may be per unit (--loss-base) or lack a factor "
            "(--loss-scale)."
        )
    return (
        f"losses would be negative ({share:.1%} of demand). B0 may lack a factor." if share < -0.01 else None
    )


def _half_a_matrix(system: System) -> str | None:
    matrices = [area.losses.B for area in system.balanced if area.losses]
    if any(
        any(any(row[k + 1 :]) for k, row in enumerate(matrix))
        != any(any(row[:k]) for k, row in enumerate(matrix))
        for matrix in matrices
    ):
        return (
            "one triangle of B is all zeros, and is used so. If B is symmetric, fill it in or leave "
            "those cells empty."
        )
    return None


def _no_costs(system: System) -> str | None:
    costs: list[Record] = [fuel.cost for unit in system.units for fuel in unit.fuels]
    costs += [plant.cost for plant in system.units + system.chp + system.boilers]
    if not any(any(dict(cost).values()) for cost in costs):
        return "every cost is 0, so that any feasible schedule has the least cost."
    return None


def _degrees(unit: Unit) -> str | None:
    points = abs(unit.cost.valve_frequency) * (unit.p_max - unit.p_min) / math.pi
    if unit.cost.has_ripple and abs(unit.cost.valve_frequency) > 1 and points > 25:
        return (
            f"valve_frequency {unit.cost.valve_frequency:g} gives {points:.0f} valve points. It is read "
            "as radians per MW; is it in degrees?"
        )
    return None


def _half_a_ripple(unit: Unit) -> str | None:
    if unit.cost.valve_amplitude and not unit.cost.valve_frequency:
        return "it has a valve_amplitude but no valve_frequency, so it has no valve points."
    return None


def _runaway_exponential(unit: Unit) -> str | None:
    curve = unit.emission
    if curve and curve.exp_amplitude and curve.exp_rate * unit.p_max > 25:
        return (
            f"exp_rate {curve.exp_rate:g} gives exp({curve.exp_rate * unit.p_max:.0f}) at p_max, close "
            "to overflow. Is it per unit instead of per MW?"
        )
    return None


def _swapped_cost(unit: Unit) -> str | None:
    if (
        unit.cost.linear
        and unit.cost.quadratic * unit.p_max > 200 * abs(unit.cost.linear)
        and abs(unit.cost.constant) < 1
    ):
        return (
            f"its quadratic cost {unit.cost.quadratic:g} dwarfs the rest. Are the constant and the "
            "quadratic term swapped?"
        )
    return None


def _capacity_factors(unit: Unit) -> str | None:
    if unit.available and 0 < max(unit.available) <= 1 and unit.p_max >= 10:
        return (
            f"available never passes 1, beside a p_max of {unit.p_max:g}. It is read as MW; are these "
            "capacity factors?"
        )
    return None


def _available_past_capacity(unit: Unit) -> str | None:
    if unit.available and max(unit.available) > 1.05 * unit.p_max:
        return f"available reaches {max(unit.available):g}, but p_max is {unit.p_max:g}, and still holds."
    return None


def _renewables_without_profile(system: System) -> str | None:
    """Known by a name, or by costing nothing beside a unit that has a profile."""
    beside = any(unit.available for unit in system.units)
    names = [
        unit.name
        for unit in system.units
        if not (unit.available or unit.fuels or unit.discharge or unit.p_max <= max(unit.p_min, 0))
        and (_RENEWABLE.search(unit.name) or (beside and not any(dict(unit.cost).values())))
    ]
    if names and len(system.demand) > 1:
        return (
            f"{_and_more(names)}: nothing says what is available, so it can give its p_max in every period. "
            "If it is wind or solar, add a column of its name to the profile."
        )
    return None


def _and_more(names: list[str]) -> str:
    return names[0] + f" and {len(names) - 1} more" * (len(names) > 1)


def _demand_as_factors(system: System) -> str | None:
    if len(system.demand) > 1 and 0 < max(system.demand) <= 2 and sum(p.p_max for p in system.plants) > 50:
        return (
            f"the demand is at most {max(system.demand):g}. It is read as MW, not as a factor on the loads."
        )
    return None


def _reactances_per_unit(system: System) -> str | None:
    """In radians per MW, a line at its limit seldom spans as much as one radian."""
    spans = sorted(abs(line.reactance) * line.limit for line in system.lines if line.reactance and line.limit)
    if spans and spans[len(spans) // 2] > 3 and any(line.shift for line in system.lines):
        return "the reactances look per unit, and so the shifts would do too little. Divide each by the base in MVA."
    return None


def suspicions(system: System, has_demand: bool = True) -> list[str]:
    found = [
        _per_unit_limits(system),
        _unscaled_losses(system) if has_demand else None,
        _half_a_matrix(system),
        _no_costs(system),
        _renewables_without_profile(system),
        _demand_as_factors(system),
        _reactances_per_unit(system),
    ]
    for check in (
        _degrees,
        _half_a_ripple,
        _runaway_exponential,
        _swapped_cost,
        _capacity_factors,
        _available_past_capacity,
    ):
        hits = [(unit.name, text) for unit in system.units if (text := check(unit))]
        if hits:
            found.append(f"{_and_more([name for name, _ in hits])}: {hits[0][1]}")
    return [text for text in found if text]
