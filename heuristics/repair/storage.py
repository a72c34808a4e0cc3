"""Repair stores: outputs are cut where the energy would leave its limits, or could no longer reach its final value."""

import numpy as np

from baselines.engine.kernels import kernel
from eedmodel.algebra.forms import Floats, Form, Integers, Shape, Term
from eedmodel.algebra.program import Label, Row
from eedmodel.model.storage import gain_per_megawatt
from eedmodel.system import System


class Stores:
    def __init__(self, system: System) -> None:
        self._system, self.count = system, len(system.storage)
        self._starts = np.array([store.start for store in system.storage])
        self._rates = np.array([gain_per_megawatt(system, np.array(side)) for side in (True, False)])

    def energy(self, schedules: Floats) -> Floats:
        power = schedules[..., -self.count :]
        return self._starts - np.cumsum(power * np.where(power < 0, *self._rates), axis=-2)

    def repair(self, k: int, power: Floats, low: Floats, high: Floats) -> Floats:
        """One store's outputs [member, period], kept between ``low`` and ``high``."""
        store, work = self._system.storage[k], np.array([power, low, high])
        limits = np.array([store.energy_min, store.energy_max, store.start, store.least_at_end])
        keep_energy(limits, self._rates[..., k].copy(), work, np.zeros((2, len(power.T))))
        return work[0]

    def rows(self, power: Integers, energy: Integers) -> list[Row]:
        """The energy's balances without their binaries, given the variables of the schedule and the energy."""
        rows = []
        for (t, k), level in np.ndenumerate(energy):
            output, (charging, discharging) = int(power[t, k - self.count]), self._rates[:, t, k]
            form = Form(linear={int(level): 1.0, output: (discharging + charging) / 2})
            form.add(Form(linear={int(energy[t - 1, k]): -1.0}) if t else Form(-self._starts[k]))
            if discharging > charging:
                form.terms.append(Term((discharging - charging) / 2, Shape.ABS, ((output, 1.0),), 0.0))
            rows.append(Row(form, 0.0, 0.0, Label("energy")))
        return rows


@kernel
def keep_energy(limits: Floats, rates: Floats, work: Floats, window: Floats) -> None:
    """``work`` is [output, least or most; member; period], and ``rates`` [charging or not, period] is in MWh per MW.

    ``limits`` has the least, most, initial and final energy. ``window`` is working space, [2, period].
    """
    for member in range(work.shape[1]):
        power, low, high = work[0, member], work[1, member], work[2, member]
        least, most = limits[3], limits[1]
        for t in range(len(power) - 1, -1, -1):
            window[0, t], window[1, t] = least, most
            least = min(max(least + low[t] * rates[int(low[t] > 0), t], limits[0]), limits[1])
            most = max(min(most + high[t] * rates[int(high[t] > 0), t], limits[1]), least)
        energy = limits[2]
        for t in range(len(power)):
            drawn = min(max(power[t], low[t]), high[t])
            drawn *= rates[int(drawn > 0), t]
            drawn = min(max(drawn, energy - window[1, t]), energy - window[0, t])
            power[t] = min(max(drawn / rates[int(drawn > 0), t], low[t]), high[t])
            energy -= power[t] * rates[int(power[t] > 0), t]
