"""A task as the decomposition sees it: units with ramps and one balance, and side rows that it prices.

A store, and an added variable in the balance, is a unit that costs nothing. Any other variable is loose.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from baselines.engine.additions import additions
from baselines.engine.presolve import presolve
from eedmodel.algebra.forms import Floats, Form, Shape, Term
from eedmodel.algebra.functions import Functions
from eedmodel.algebra.program import Choice, Label, Row
from eedmodel.algebra.shapes import Band
from eedmodel.compiled.arrays import TaskArrays, to_arrays
from eedmodel.compiled.balances import balances
from eedmodel.compiled.task import CompiledTask
from eedmodel.model.build import fill
from eedmodel.system import Unit
from eedmodel.system.task import Task

_PRICED = ("reserve", "water", "emission_cap", "energy")


class Fleet:
    """Slot period·units + unit has an output. ``sides`` is of the slots and then the loose variables."""

    def __init__(self, task: CompiledTask) -> None:
        self._task, self.program, more = task, presolve(task.program), additions(task)
        program, (periods, plants) = self.program, task.system.shape
        counts = Counter(label.period for label, _ in more.feeds.values())
        self.shape = periods, plants + max(counts.values(), default=0)
        variables, supply = np.full(self.shape, -1), np.ones(program.size)
        variables[:, :plants] = np.arange(periods * plants).reshape(periods, plants)
        for j, (label, megawatts) in more.feeds.items():
            row = variables[(label.period or 1) - 1]
            row[row.argmin()], supply[j] = j, megawatts
        self._variables, self._filled = variables[variables >= 0], variables >= 0
        self._supply = supply[self._variables]
        self.lower, self.upper = np.sort([self.outputs(program.lower), self.outputs(program.upper)], axis=0)
        self.data = self._arrays(more.weight, [more.demands[label] for label in sorted(more.demands)])

        position, extra = {row.label: k for k, row in enumerate(program.rows)}, set(map(id, more.rows))
        self.balances = [position.get(own[0].row.label, 0) for own in balances(task)]
        self.numbers = np.array(
            [k for k, row in enumerate(program.rows) if id(row) in extra or row.label.kind in _PRICED],
            dtype=np.int64,
        )
        """Of the side rows, in the presolved program."""
        rows = [program.rows[k] for k in self.numbers.tolist()]
        forms = [*map(self._without_charges, rows), more.objective]
        self.loose = np.setdiff1d([j for form in forms for j in form.variables()], self._variables).astype(
            np.int64
        )
        number = {j: slot for j, slot, _ in self._slots()}
        number |= {j: k for k, j in enumerate(self.loose.tolist(), self.lower.size)}
        units = (1 / supply).tolist()
        self.sides = Functions(
            [form.in_units(units).renumbered(number) for form in forms], self.lower.size + len(self.loose)
        )
        """The side rows, and last what the objective has beyond the units' own curves."""
        self.limits = np.array([program.row_lower, program.row_upper])[:, self.numbers]
        self.is_plain = not rows and more.objective == Form()
        self.is_only_reserve = more.objective == Form() and all(
            row.label.kind == "reserve" and id(row) not in extra and np.isfinite(self.data.reserve).all()
            for row in rows
        )

    def _arrays(self, weight: float, demand: list[float]) -> TaskArrays:
        task, system, count = self._task, self._task.system, len(self._task.system.units)
        ends = zip(self.lower.min(axis=0).tolist(), self.upper.max(axis=0).tolist(), strict=True)
        units = (*system.units, *(Unit(p_min=low, p_max=high) for low, high in list(ends)[count:]))
        losses = system.losses and system.losses.padded(len(units))
        # The kernels' own formula for reserve knows nothing of stores or availability.
        reserve = system.reserve if len(units) == count and not system.is_wide else None
        data = to_arrays(
            Task(system.model_copy(update={"units": units, "losses": losses, "reserve": reserve}))
        )
        data.emission_weight[:, :count] = weight * task.arrays.emission_weight
        return data._replace(cost_weight=weight * task.cost_weight, demand=np.array(demand or data.demand))

    def _without_charges(self, row: Row) -> Form:
        """A store's charge is (|P| − P) / 2, so its energy is a curve of its output alone."""
        layout, form = self._task.layout, row.form.scaled(1.0)
        if (
            row.label.kind == "energy"
            and (span := layout.spans.get("charge"))
            and row.label.unit in span.columns
        ):
            period, names = (row.label.period or 1) - 1, layout.spans["schedule"].columns
            half = (
                form.linear.pop(
                    span.start + period * len(span.columns) + span.columns.index(row.label.unit), 0.0
                )
                / 2
            )
            output = period * len(names) + names.index(row.label.unit)
            form.add(Form(linear={output: -half}, terms=[Term(half, Shape.ABS, ((output, 1.0),), 0.0)]))
        return form

    def outputs(self, point: Floats) -> Floats:
        """[period, unit]"""
        found = np.zeros(self.shape)
        found[self._filled] = point[self._variables] * self._supply
        return found

    def point(self, outputs: Floats, like: Floats) -> Floats:
        """The program's point with these outputs. The variables that do not follow from them are as in ``like``."""
        point = like.copy()
        point[self._variables] = outputs[self._filled] / self._supply
        if (tables := self._task.layout.views(point)).get("energy") is not None:
            tables["energy"][:] = np.nan
            fill(self._task.system, tables, self._task.layout.views(0 * like))
        return point

    def bands(self) -> list[tuple[Band, ...]]:
        """What each slot's limits and zones allow."""
        zoned = {choice.variable: choice.bands for choice in self.program.choices}
        allowed = [
            ((low, high),) for low, high in np.transpose([self.lower.ravel(), self.upper.ravel()]).tolist()
        ]
        found = {slot: _times(zoned[j], supply) for j, slot, supply in self._slots() if j in zoned}
        return [found.get(slot, box) for slot, box in enumerate(allowed)]

    def choices(self, bands: list[tuple[Band, ...]]) -> tuple[Choice, ...]:
        """The reverse."""
        return tuple(
            Choice(j, _times(bands[slot], 1 / supply), Label("zone")) for j, slot, supply in self._slots()
        )

    def _slots(self) -> Iterator[tuple[int, int, float]]:
        return zip(
            self._variables.tolist(),
            np.flatnonzero(self._filled).tolist(),
            self._supply.tolist(),
            strict=True,
        )


def _times(bands: tuple[Band, ...], factor: float) -> tuple[Band, ...]:
    return tuple(sorted((min(a * factor, b * factor), max(a * factor, b * factor)) for a, b in bands))
