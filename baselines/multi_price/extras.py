"""What a period has beyond the market's own rows: loops of lines, and what the user added."""

from typing import NamedTuple

import numpy as np

from baselines.engine.additions import additions, periods_of
from eedmodel.algebra.forms import Floats, Form, Integers
from eedmodel.algebra.program import Label, Row
from eedmodel.compiled.task import CompiledTask


class Sides(NamedTuple):
    """Of one period. Each row is Σ (slope·x + bend·x²) against its side."""

    slopes: Floats  # [coordinate, row]
    bends: Floats
    sides: Floats
    charges: Floats  # [coordinate, linear or square], per hour
    feeds: list[tuple[int, str | None, float]]  # a coordinate, its area, and the MW that one of it supplies


class Extras(NamedTuple):
    added: Integers = np.zeros((1, 0), np.int64)
    """[period, item]: the added variables; −1 in a period that has fewer."""
    is_equality: np.ndarray = np.zeros(0, bool)
    weight: float = 1.0
    constant: float = 0.0
    demands: dict[Label, float] = {}  # noqa: RUF012
    periods: tuple[Sides, ...] = ()

    def of(self, period: int, width: int) -> Sides:
        empty = np.zeros((width, 0))
        return (
            self.periods[period]
            if self.periods
            else Sides(empty, empty, np.zeros(0), np.zeros((width, 2)), [])
        )


NO_EXTRAS = Extras()


def coordinates(task: CompiledTask, added: Integers | None = None) -> Integers:
    """The program's variable for each [period, coordinate]."""
    tables, system = task.layout.views(np.arange(task.layout.tabled)), task.system
    power, heat, flow = (tables.get(name, tables["schedule"][:, :0]) for name in ("schedule", "heat", "flow"))
    units, count = len(system.units), len(system.chp)
    pairs = np.stack([power[:, units : units + count], heat[:, :count]], axis=-1).reshape(len(power), -1)
    more = [added] if added is not None and added.size else []
    return np.hstack([power[:, :units], heat[:, count:], flow, *more, power[:, units + count :], pairs])


def read_extras(task: CompiledTask) -> Extras:
    if not task.customised and "reactances" not in task.parts:
        return NO_EXTRAS
    more = additions(task)
    period = periods_of(task, more)
    count, tabled = task.layout.periods, task.layout.tabled
    each = [np.flatnonzero(period[tabled:] == t) + tabled for t in range(count)]
    added = np.array([np.pad(own, (0, max(map(len, each)) - len(own)), constant_values=-1) for own in each])
    equalities, others = ([list[Form]() for _ in range(count)] for _ in range(2))
    for row in [*more.rows, *(row for row in task.program.rows if row.label.kind == "kirchhoff")]:
        t = period[min(row.form.variables(), default=0)]
        (equalities if row.lower == row.upper else others)[t] += _at_least_zero(row)
    widths = [max(map(len, kind)) for kind in (equalities, others)]
    periods = []
    for t, variables in enumerate(coordinates(task, added).tolist()):
        forms = [
            form
            for kind, width in zip((equalities, others), widths, strict=True)
            for form in (kind[t] + [Form()] * width)[:width]
        ]
        table = np.array(
            [
                [(f.linear.get(j, 0.0), f.quadratic.get((j, j), 0.0)) for f in (*forms, more.objective)]
                for j in variables
            ]
        )
        feeds = [
            (k, more.feeds[j][0].unit, more.feeds[j][1]) for k, j in enumerate(variables) if j in more.feeds
        ]
        sides = -np.array([form.constant for form in forms], dtype=float)
        periods.append(
            Sides(
                table[:, :-1, 0], table[:, :-1, 1], sides, table[:, -1] / task.system.period_hours[t], feeds
            )
        )
    return Extras(
        added,
        np.repeat([True, False], widths),
        more.weight,
        more.objective.constant,
        more.demands,
        tuple(periods),
    )


def _at_least_zero(row: Row) -> list[Form]:
    """An equality gives one form, which must be just 0."""
    ends = [(1.0, row.lower), *[(-1.0, row.upper)] * (row.lower != row.upper)]
    return [Form(-sign * end).add(row.form, sign) for sign, end in ends if np.isfinite(end)]
