"""What a metaheuristic sees: a box, and an evaluation that repairs, prices, counts and remembers."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from baselines.engine.clock import Clock
from baselines.engine.kernels import kernel, pinned
from baselines.engine.presolve import NoOutputLeft, presolve
from baselines.engine.scope import obstacles
from baselines.engine.search import ACCEPTED_VIOLATION, Search
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.program import MW_TOLERANCE, Program
from eedmodel.compiled.arrays import TaskArrays
from eedmodel.compiled.task import CompiledTask
from eedmodel.errors import InputError
from eedmodel.oracle.violations import bound_excess, row_excess
from heuristics.repair.added import AddedRepair
from heuristics.repair.evaluation import OBJECTIVE, VIOLATION, score
from heuristics.repair.islands import with_finite_flows
from heuristics.repair.plan import Plan, make_plan, model_limits
from heuristics.repair.slack import close_balance, slack_unit
from heuristics.repair.sweep import repair_and_rank
from heuristics.repair.wider import WiderRepair
from heuristics.settings import HeuristicSettings


class BudgetSpent(BaseException):
    """Ends an algorithm's run. It is no ``Exception``, so that no ``except Exception`` swallows it."""


class Problem:
    """The budget, the repair and the best schedule of one run, shared by all algorithms."""

    def __init__(
        self,
        task: CompiledTask,
        search: Search,
        clock: Clock,
        budget: float,
        rng: np.random.Generator,
        settings: HeuristicSettings,
    ) -> None:
        self._task, self._search, self._clock, self._rng = task, search, clock, rng
        self._by_model, snap = bool(obstacles("repair", task)), settings.constraints == "snap"
        program = bounded(task)
        self._added: AddedRepair | WiderRepair | None = None
        if task.system.is_wide:
            self._added = WiderRepair(task, program, snap, rng)
            _, _, self._data, self._plan = self._added.areas[0]
        elif program.size > task.layout.outputs or program.is_discrete:
            self._added = AddedRepair(task, program, snap)
            self._data, self._plan = self._added.data, self._added.plan
        else:
            self._data, limits = model_limits(task) if self._by_model else (task.arrays, None)
            self._plan = make_plan(self._data, snap, limits)
        self._ceiling = _ceiling(program)
        self._penalty = (
            settings.penalty_weight * program.steepest if settings.constraints == "penalty" else None
        )
        self._plan.state[:] = rng.integers(2**62)
        self._repair = pinned(repair_and_rank)
        self._budget, self._evaluations = budget, 0
        self._leading = math.inf
        self._best: Floats | None = None
        self.shape = task.system.shape
        self._box = program.lower[task.layout.stated], program.upper[task.layout.stated]
        if isinstance(self._added, WiderRepair):
            self._box[0][self._added.derived] = self._box[1][self._added.derived] = 0.0
        self.lower, self.upper = self._box[0].copy(), self._box[1].copy()
        self.best_value = math.inf
        self.snaps = getattr(self._added, "snaps", bool(self._plan.spacing.any()))
        self.leader: Floats | None = None
        """The best-ranked schedule so far, feasible or not."""

    def _narrowed(self) -> "Problem":
        """For our own algorithms, before they start: the points lose the entries that follow from their others."""
        if isinstance(self._added, WiderRepair):
            self._added.narrow()
            self._box = self._box[0][~self._added.derived], self._box[1][~self._added.derived]
            self.lower, self.upper = self._box[0].copy(), self._box[1].copy()
        return self

    @property
    def budget(self) -> float:
        return self._budget

    @property
    def evaluations(self) -> int:
        return self._evaluations

    @property
    def spent(self) -> float:
        """The share of the budget that is used, from 0 to 1."""
        return self._evaluations / self._budget

    @property
    def best_schedule(self) -> Floats | None:
        """The best feasible schedule so far, as [period, unit], once the oracle has passed it."""
        point = self._best_point()
        return None if point is None else self._task.schedule(point)

    @property
    def best_variables(self) -> dict[str, float | None]:
        """The model's added variables at that schedule."""
        point = self._best_point()
        return {} if point is None else self._task.layout.variables(point)

    @property
    def best_solution(self) -> dict[str, Any] | None:
        """All its tables and variables, by name, as ``check`` and ``start`` take them."""
        point = self._best_point()
        return (
            None if point is None else {**self._task.layout.tables(point), "variables": self.best_variables}
        )

    def _best_point(self) -> Floats | None:
        self._search.offer(None if self._best is None else self._solutions(self._best[None])[0])
        return self._search.point

    def _solutions(self, points: Floats) -> Floats:
        """As points of the program."""
        return self._added.solutions(points) if self._added else points

    def random(self, count: int) -> Floats:
        """Points drawn uniformly from the box."""
        return self.lower + self._rng.random((count, len(self.lower))) * (self.upper - self.lower)

    def clip(self, points: Floats) -> Floats:
        return np.minimum(np.maximum(points, self._box[0]), self._box[1])

    def __call__(self, point: Any) -> float:
        """The value of one point."""
        return float(self.evaluate(np.ravel(point))[1][0])

    def evaluate(self, population: Any) -> tuple[Floats, Floats]:
        """The repaired schedules of a (k, n) population, and their values.

        A schedule that cannot be repaired gets a value above that of every feasible one, rising with its
        violation. Raises BudgetSpent once the evaluations or the time are used up.
        """
        points, width = np.asarray(population, dtype=float), len(self._box[0])
        points = points[None] if points.ndim == 1 else points
        if points.ndim != 2 or points.shape[1] != width:
            raise InputError(f"A population must have the shape (k, {width}), not {np.shape(population)}.")
        schedules, values = points.copy(), np.empty(len(points))
        # In slices, so that a stop is answered soon however large the system is.
        size, done = max(1, 2_000_000 // (width * self.shape[1])), 0
        while done < len(schedules):
            self._check_budget()
            end = done + int(min(size, len(schedules) - done, self._budget - self._evaluations))
            self._evaluate(schedules[done:end], values[done:end])
            done = end
        return schedules, values

    def _check_budget(self) -> None:
        reason = "evaluations" if self._evaluations >= self._budget else self._clock.reason
        # However short the time, the first slice is evaluated, so that there is a schedule to return.
        if reason and self._evaluations > 0:
            self._search.ended_by = reason
            raise BudgetSpent

    def _evaluate(self, schedules: Floats, values: Floats) -> None:
        if self._penalty is None and not self._by_model:
            best = self._repair(
                self._data, self._plan, schedules.reshape(-1, *self.shape), values, self._ceiling
            )
            cheapest, least = best, values[best] if values[best] < self._ceiling else math.inf
        else:
            best, cheapest, least = self._rank_slowly(schedules, values)
        if best < 0:
            raise InputError("The population holds NaN.")
        self._search.evaluations = self._evaluations = self._evaluations + len(values)
        if values[best] < self._leading:
            self._leading, self.leader = values[best], schedules[best].copy()
        if least < self.best_value:
            self.best_value, self._best = float(least), schedules[cheapest].copy()
        self._search.expect(self.best_value)

    def _rank_slowly(self, schedules: Floats, values: Floats) -> tuple[int, int, float]:
        """With a penalty or a changed model. Returns the best, the best that is feasible, and its value."""
        if np.isnan(schedules).any():
            return -1, -1, math.inf
        schedules[:] = self.clip(schedules)
        if isinstance(self._added, WiderRepair):
            self._added.repair(schedules, self._mend, self._penalty is not None)
        elif self._added:
            self._added.repair(schedules, self._mend)
        else:
            self._mend(self._data, self._plan, schedules)
        scores = np.empty((2, len(values)))
        if self._by_model:
            scores[:] = score_by_model(self._task.program, self._solutions(schedules))
        else:
            score(self._data, schedules.reshape(-1, *self.shape), scores)
        objective, violation = scores[OBJECTIVE], scores[VIOLATION]
        ranked = (
            self._ceiling * (1 + violation)
            if self._penalty is None
            else objective + self._penalty * violation
        )
        values[:], feasible = (
            np.where(violation > 0, ranked, objective),
            np.where(violation > 0, np.inf, objective),
        )
        return int(values.argmin()), int(feasible.argmin()), float(feasible.min())

    def _mend(self, data: TaskArrays, plan: Plan, schedules: Floats) -> None:
        stacked = schedules.reshape(-1, *plan.lower.shape)
        if self._penalty is None:
            self._repair(data, plan, stacked, np.empty(len(stacked)), self._ceiling)
        else:
            close_balance(data, plan, slack_unit(data), stacked)


@kernel
def keep_better(schedules: Floats, values: Floats, found: Floats, found_values: Floats) -> None:
    """Replace, in place, each member that its counterpart beats."""
    for member in range(len(values)):
        if found_values[member] < values[member]:
            values[member] = found_values[member]
            for index in range(schedules.shape[1]):
                schedules[member, index] = found[member, index]


def score_by_model(program: Program, points: Floats) -> tuple[Floats, Floats]:
    """The objectives and the violations under a model that no kernel knows."""
    values, rows = program.objective_function.values(points)[:, 0], row_excess(program, points)
    others = [bound_excess(program, points), program.choice_distances(points)]
    others += [
        np.array([np.abs(point[group.outside(point)]).sum() for point in points]) for group in program.sets
    ]
    excess = np.abs(np.nan_to_num(np.column_stack([rows, *others, 0 * values]), nan=1e6, posinf=1e6))
    tolerances = np.append(program.row_tolerance, np.full(excess.shape[1] - len(program.rows), MW_TOLERANCE))
    return np.nan_to_num(values), excess.sum(axis=1) * (excess > ACCEPTED_VIOLATION * tolerances).any(axis=1)


def bounded(task: CompiledTask) -> Program:
    """The program, with any bounds that it lacks taken from its rows."""
    program, size, features = task.program, task.layout.size, task.system.features
    program = with_finite_flows(task) if "reactances" in features else program
    if (
        program.size > task.layout.outputs
        or "availability" in features
        or np.isinf(program.upper - program.lower).any()
    ):
        with suppress(NoOutputLeft):
            program = presolve(program)
    for j in np.flatnonzero(np.isinf(program.upper - program.lower)[:size]).tolist():
        raise InputError(
            f"A heuristic searches a box, and {task.layout.name(j)} lacks a bound. Give it both, or use the method "
            "auto, scip or ipopt."
        )
    return program


def _ceiling(program: Program) -> float:
    """A positive number above the objective anywhere in the box, or anywhere that matters if that has no end."""
    return min(1.0 + max(map(abs, program.objective.range(program.lower, program.upper))), 1e100)
