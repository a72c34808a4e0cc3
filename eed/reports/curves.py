"""Each unit's cost curve as a small SVG drawing, which stays quick and legible for hundreds of units."""

from typing import Any

import numpy as np

from eedmodel.algebra.forms import Floats
from eedmodel.system import System

MOST_CURVES = 400
_WIDTH, _HEIGHT, _MARGIN = 160, 90, 6


def unit_curves(system: System, schedule: Floats, emission: bool) -> list[dict[str, Any]]:
    drawings = []
    for unit, outputs in list(zip(system.units, schedule.T, strict=False))[:MOST_CURVES]:
        hydro = unit.discharge is not None
        curve = unit.discharge.at if unit.discharge else unit.emission_at if emission else unit.cost_at
        measure = "" if hydro else system.emission_unit if emission else system.currency
        # A wild output is drawn at the edge of the picture.
        span = (unit.p_max - unit.p_min) or 1.0
        marks = np.unique(np.clip(outputs, unit.p_min - 0.05 * span, unit.p_max + 0.05 * span).round(3))
        marks = marks[:: max(len(marks) // 30, 1)]
        places = np.linspace(unit.p_min, unit.p_max, 120)
        everything = np.concatenate([places, marks])
        values = np.array([curve(place) for place in everything.tolist()])
        ends = everything.min(), everything.max() if np.ptp(everything) else everything.min() + 1
        across = np.interp(everything, ends, (_MARGIN, _WIDTH - _MARGIN)).round(1)
        up = (
            _HEIGHT - _MARGIN - (_HEIGHT - 2 * _MARGIN) * (values - values.min()) / (np.ptp(values) or 1.0)
        ).round(1)
        zones = np.interp(np.reshape(unit.zones, (-1, 2)), ends, (_MARGIN, _WIDTH - _MARGIN)).round(1)
        points = list(zip(across.tolist(), up.tolist(), strict=True))
        drawings.append(
            {
                "name": unit.name + " (discharge)" * hydro,
                "line": " ".join(f"{x},{y}" for x, y in points[: len(places)]),
                "marks": points[len(places) :],
                "zones": [(low, round(high - low, 1)) for low, high in zones.tolist() if high > low],
                "range": f"{unit.p_min:g}–{unit.p_max:g} MW",
                "rates": f"{values.min():,.6g}–{values.max():,.6g} {measure}/h",
            }
        )
    return drawings
