"""Enlarge a system as papers do, by repeating its plants."""

import re
from typing import Any

from eedmodel import limits
from eedmodel.errors import InputError
from eedmodel.system.losses import Losses
from eedmodel.system.system import PLANT_LETTERS, System


def repeated(system: System, copies: int) -> dict[str, Any]:
    """The data of the larger system. Demands, reserve and line limits grow, and each copy has its own losses."""
    periods, size = len(system.demand), copies * (system.shape[1] + len(system.boilers))
    if size > limits.UNITS or size**2 * periods * system.has_losses > limits.LOSS_TERMS:
        raise InputError(f"--copies {copies} would make {size:,} units, which is beyond the limits on size.")
    data, names = dict(system), _names(system, copies)

    def times(series: tuple[float, ...] | None) -> list[float] | None:
        return None if series is None else [copies * value for value in series]

    for kind in PLANT_LETTERS:
        data[kind] = [
            plant.model_copy(
                update={
                    key: own[getattr(plant, key)]
                    for key in ("name", "downstream")
                    if getattr(plant, key, None)
                }
            )
            for own in names
            for plant in data[kind]
        ]
    data |= {key: times(data[key]) for key in ("demand", "reserve", "heat_demand")}
    losses = [
        part.losses and _repeated_losses(part.losses, [type(system.plants[k]) for k in part.columns], copies)
        for part in system.balanced
    ]
    data["lines"] = [
        dict(line)
        | {
            "limit": line.limit and copies * line.limit,
            "reactance": line.reactance and line.reactance / copies,
        }
        for line in system.lines
    ]
    data["areas"] = [
        {**dict(a), "demand": times(a.demand), "losses": own}
        for a, own in zip(system.areas, losses, strict=False)
    ]
    return data | {
        "losses": None if system.areas else losses[0],
        "name": system.name and f"{system.name}x{copies}",
    }


def _names(system: System, copies: int) -> list[dict[str, str]]:
    """For each copy, by the original name. G1 … G10 goes on as G11, and any other name gets the copy's number."""
    kinds = [[plant.name for plant in getattr(system, kind)] for kind in PLANT_LETTERS]
    stems = [re.sub(r"\d+$", "", names[0]) if names else None for names in kinds]
    counted = all(
        names == [f"{stem}{k + 1}" for k in range(len(names))] and (not names or stems.count(stem) == 1)
        for stem, names in zip(stems, kinds, strict=True)
    )
    return [
        {
            name: f"{stem}{copy * len(names) + k}" if counted else f"{name} ({copy + 1})"
            for stem, names in zip(stems, kinds, strict=True)
            for k, name in enumerate(names, 1)
        }
        for copy in range(copies)
    ]


def _repeated_losses(losses: Losses, kinds: list[type], copies: int) -> dict[str, Any]:
    """In a schedule, all the copies of one kind of plant come before the next kind."""
    whole = losses.padded(len(kinds))
    order = sorted((kinds.index(kind), copy, k) for copy in range(copies) for k, kind in enumerate(kinds))
    return {
        "B": [[whole.B[i][j] if one == other else 0.0 for _, other, j in order] for _, one, i in order],
        "B0": whole.B0 and [whole.B0[i] for *_, i in order],
        "B00": copies * losses.B00,
        "base_mva": losses.base_mva,
    }
