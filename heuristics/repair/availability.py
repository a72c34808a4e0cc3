"""What availability leaves of each unit's range, and of its reserve."""

import numpy as np

from eedmodel.algebra.forms import Floats
from eedmodel.system import System


def ceilings(system: System) -> Floats:
    """[period, plant]: the output up to which each holds reserve."""
    tops = np.tile([float(plant.p_max) for plant in system.plants], (len(system.demand), 1))
    for k, unit in enumerate(system.units):
        tops[:, k] = np.minimum(tops[:, k], unit.available or np.inf)
    return tops


def ramp_in_time(system: System, lower: Floats, upper: Floats) -> None:
    """Narrow the bounds [period, plant], in place, to the outputs that can ramp to what is available at other times."""
    hours = np.cumsum(system.period_hours)
    for k, unit in enumerate(system.units):
        for ramp, way in ((unit.ramp_up, 1), (unit.ramp_down, -1)) if unit.available else ():
            if ramp is not None:
                climb = way * ramp * hours
                upper[:, k] = np.minimum.accumulate((upper[:, k] - climb)[::way])[::way] + climb
                lower[:, k] = np.maximum.accumulate((lower[:, k] - climb)[::-way])[::-way] + climb
    np.minimum(lower, upper, out=lower)
