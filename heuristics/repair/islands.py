"""Areas that lines with a reactance join share one balance, and the flows on those lines follow from the rest."""

from dataclasses import replace

import numpy as np

from eedmodel.algebra.forms import Floats, Form
from eedmodel.algebra.functions import Functions
from eedmodel.algebra.program import Label, Program, Row
from eedmodel.compiled.task import CompiledTask
from eedmodel.model.power_flow import PowerFlow
from eedmodel.system.losses import Losses
from eedmodel.system.system import Balanced


class Grid:
    """``balances`` are the areas' rows, period by period. An area without such a line is an island by itself."""

    def __init__(self, task: CompiledTask, program: Program, balances: list[Row]) -> None:
        self._program, self._network = program, PowerFlow(task.system)
        areas, tables = task.system.balanced, task.layout.views(np.arange(program.size))
        roots = [self._network.islands.of(k) for k in range(len(task.system.areas))] or [0]
        _, numbers = np.unique(roots, return_inverse=True)
        members = [np.flatnonzero(numbers == k).tolist() for k in range(numbers.max() + 1)]
        self.islands = [_joined([areas[k] for k in own]) for own in members]
        self.ends = numbers[np.array(self._network.ends, np.int64)]
        """[line, from or to]: its islands."""
        self.flows = tables.get("flow", tables["schedule"][:, :0])[:, ~self._network.is_tie]
        """[period, line with a reactance]: the variables that follow."""
        absent = dict.fromkeys(self.flows.ravel().tolist(), 0.0)
        forms = [row.form.given(absent) for row in balances]
        self._injections = Functions(
            [
                replace(form, constant=form.constant - row.lower)
                for form, row in zip(forms, balances, strict=True)
            ],
            program.size,
        )
        self.balances: list[Row] = []
        """The islands' rows, period by period."""
        for first in range(0, len(balances), len(areas)):
            for own in members:
                form, demand = Form(), sum(balances[first + k].lower for k in own)
                for k in own:
                    form.add(forms[first + k])
                self.balances.append(Row(form, demand, demand, balances[first + own[0]].label))

    def set_flows(self, points: Floats) -> None:
        if self.flows.size:
            injected = self._injections.values(points).reshape(len(points) * len(self.flows), -1)
            flows = np.nan_to_num(self._network.flows(injected.T)[~self._network.is_tie].T)
            points[:, self.flows] = flows.reshape(-1, *self.flows.shape)

    def limits(self) -> list[Row]:
        """The limits of the lines that can be overloaded, as rows on the variables that decide their flows."""
        if not self.flows.size:
            return []
        program, network, forms, rows = self._program, self._network, self._injections.forms, []
        count, lawful = len(forms) // len(self.flows), ~network.is_tie
        active = np.flatnonzero([bool(form.variables()) for form in forms[:count]])
        shares = network.response(1.0 * (np.arange(count)[:, None] == active))[lawful]
        shares = np.where(abs(shares) > 1e-13, shares, 0.0)
        for t, flows in enumerate(self.flows):
            own = forms[t * count : (t + 1) * count]
            low, high = np.transpose([form.range(program.lower, program.upper) for form in own])
            base = network.flows(np.array([[form.constant] for form in own]))[lawful, 0]
            centre = network.flows((low + high)[:, None] / 2)[lawful, 0]
            radius = abs(shares) @ (high - low)[active] / 2
            least, most = program.lower[flows], program.upper[flows]
            for line in np.flatnonzero((centre - radius < least) | (centre + radius > most)).tolist():
                form = Form()
                for area, share in zip(active.tolist(), shares[line].tolist(), strict=True):
                    form.add(own[area], share)
                rows.append(Row(replace(form, constant=base[line]), least[line], most[line], Label("line")))
        return rows


def with_finite_flows(task: CompiledTask) -> Program:
    """Power may be sent around a loop without end, but a search can do with many times all that there is."""
    system, flows, box = (
        task.system,
        task.layout.numbers(["flow"]),
        np.array([task.program.lower, task.program.upper]),
    )
    most = sum(max(-p.p_min, p.p_max) for p in system.plants) + sum(
        max(map(abs, a.demand)) for a in system.areas
    )
    box[:, flows] = np.nan_to_num(box[:, flows], posinf=10 * most, neginf=-10 * most)
    return replace(task.program, lower=box[0], upper=box[1])


def _joined(areas: list[Balanced]) -> Balanced:
    if len(areas) == 1:
        return areas[0]
    columns = sorted(column for area in areas for column in area.columns)
    losses, demand = None, np.sum([area.demand for area in areas], axis=0)
    if lossy := [(area.columns, area.losses.in_megawatts()) for area in areas if area.losses]:
        matrix, linear = np.zeros((len(columns), len(columns))), np.zeros(len(columns))
        for own, (square, slopes, _) in lossy:
            places = np.searchsorted(columns, own[: len(square)])
            matrix[np.ix_(places, places)], linear[places] = square, slopes
        losses = Losses(B=matrix.tolist(), B0=linear.tolist(), B00=sum(part[2] for _, part in lossy))
    return Balanced(areas[0].name, tuple(demand.tolist()), losses, columns)
