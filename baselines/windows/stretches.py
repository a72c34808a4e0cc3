"""The program of a stretch of periods: with the rest held, or with the rows that reach outside it priced."""

from dataclasses import replace

import numpy as np

from baselines.local.convex import Relaxed
from baselines.local.convex_bound import without_waves
from eedmodel.algebra.forms import Floats, Integers, Shape
from eedmodel.algebra.functions import Functions
from eedmodel.algebra.packed import Packed, stacked
from eedmodel.algebra.program import Program
from eedmodel.compiled.task import CompiledTask
from eedmodel.oracle.violations import row_excess


class Stretches:
    """For an unchanged model. No product may span two periods, so a volume is in the period whose head it sets."""

    def __init__(self, task: CompiledTask, relaxed: Relaxed) -> None:
        self._relaxed, self._program, self.count = relaxed, relaxed.program, task.layout.periods
        program = relaxed.program
        self._period = np.zeros(program.size, np.int64)
        for name, table in task.layout.views(np.arange(program.size)).items():
            late = name == "volume" and task.system.head == "start"
            self._period[table] = (np.arange(self.count)[:, None] + late).clip(max=self.count - 1)
        self._numbers = np.argsort(self._period, kind="stable")
        self._starts = np.searchsorted(self._period[self._numbers], np.arange(self.count + 1))
        rows, columns = program.row_functions.packed.incidence()
        self._first, self._last = np.full(len(program.rows), self.count), np.full(len(program.rows), -1)
        np.minimum.at(self._first, rows, self._period[columns])
        np.maximum.at(self._last, rows, self._period[columns])
        self._objectives = program.objective_function.packed.split(self._period, self.count)
        self._choice_periods = self._period[[choice.variable for choice in program.choices]]
        self._is_whole = np.isin(np.arange(program.size), program.integers)
        self._number = np.full(program.size, -1)

    def broken(self, point: Floats) -> np.ndarray:
        """For each period: whether a completed point breaks a constraint that ends in it."""
        program, found = self._program, np.zeros(self.count, bool)
        found[self._last[~(abs(row_excess(program, point)) <= 0.4 * program.row_tolerance)]] = True
        found[self._period[(point < program.lower - 4e-7) | (point > program.upper + 4e-7)]] = True
        found[self._choice_periods[program.choice_distances(point) > 4e-7]] = True
        return found

    def unexplained(self) -> np.ndarray:
        """For each period: whether the relaxation's optimum is not a schedule there, or hides a cost."""
        terms = self._objectives.terms
        curved = np.isin(terms.shape, (Shape.RIPPLE, Shape.POWER)) | (terms.value < 0)
        quadratic = self._objectives.quadratic
        bent = quadratic.owner[(quadratic.value < 0) | (quadratic.first != quadratic.second)]
        found = self.broken(self._program.completed(self._relaxed.point))
        found[np.append(terms.owner[curved], bent)] = True
        return found

    def variables(self, periods: range) -> Integers:
        return np.sort(self._numbers[self._starts[periods.start] : self._starts[periods.stop]])

    def held(self, periods: range, point: Floats) -> Program:
        return self._part(periods, point, np.zeros(0, np.int64))[0]

    def priced(self, periods: range) -> tuple[Program, float]:
        """Also the most that the relaxation's bound has counted for it. A bound above that is a gain."""
        relaxed = self._relaxed
        touching = self._touching(periods)
        crossing = touching[(self._first[touching] < periods.start) | (self._last[touching] >= periods.stop)]
        program, objective = self._part(periods, relaxed.point, crossing)
        point, (smooth, least, _) = relaxed.point[self.variables(periods)], without_waves(objective)
        missed = abs(row_excess(program, point)) @ abs(relaxed.multipliers[np.setdiff1d(touching, crossing)])
        return program, float(Functions(smooth, len(point)).values(point)[0] + least[0] + missed)

    def _touching(self, periods: range) -> Integers:
        return np.flatnonzero((self._last >= periods.start) & (self._first < periods.stop))

    def _part(self, periods: range, point: Floats, priced: Integers) -> tuple[Program, Packed]:
        program, number, own = self._program, self._number, self.variables(periods)
        number[own] = np.arange(len(own))
        rows = program.packed_rows.take(np.setdiff1d(self._touching(periods), priced))
        charges = program.row_functions.packed.take(priced).scaled(self._relaxed.multipliers[priced])
        parts = stacked([self._objectives.take(np.array(periods)), charges]).holding(number, point)
        objective = replace(parts.summed(np.zeros(len(parts), np.int64), 1), constant=np.zeros(1))
        within = (self._choice_periods >= periods.start) & (self._choice_periods < periods.stop)
        choices = (program.choices[k] for k in np.flatnonzero(within).tolist())
        part = Program(
            program.lower[own],
            program.upper[own],
            objective[0],
            tuple(replace(rows, forms=rows.forms.holding(number, point))),
            tuple(choice._replace(variable=int(number[choice.variable])) for choice in choices),
            tuple(np.flatnonzero(self._is_whole[own]).tolist()),
        )
        number[own] = -1
        return part, objective
