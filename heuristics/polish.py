"""The hybrid step: warm-start Ipopt from a schedule."""

from dataclasses import replace

from baselines.analysis.nearest_feasible import nearest_feasible
from baselines.engine.clock import Clock
from baselines.engine.presolve import presolve
from baselines.engine.search import Incumbent, Search
from baselines.local.ipopt import LocalSolver
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.program import Program
from eedmodel.compiled.task import CompiledTask
from eedmodel.oracle.violations import worst_violation
from eedmodel.results.result import Polish

_NEAREST_SECONDS = 10.0


class Polisher(LocalSolver):
    """A local solver that also chooses when the stores charge, which the start's integers would otherwise settle."""

    def __init__(self, task: CompiledTask, program: Program) -> None:
        super().__init__(presolve(program))
        self._ways = (
            set(task.layout.numbers(["charging"]).tolist()) if "charging" in task.layout.spans else None
        )

    def polish(self, start: Floats, clock: Clock) -> Floats | None:
        if not self._ways:
            return super().polish(start, clock)
        best, integers = Incumbent(self.program), set(self.program.integers) - self._ways
        loose = LocalSolver(replace(self.program, integers=tuple(sorted(integers)), derive=None))
        point = loose.polish(start, clock)
        self.iterations += loose.iterations
        if point is not None:
            if best.offer(point := self.program.completed(point)):  # no store wastes energy there
                return best.point
            best.offer(super().polish(point, clock))
        best.offer(super().polish(start, clock))
        return best.point


def polish(task: CompiledTask, search: Search, start: Floats) -> Polish:
    """Offer the search the local optimum near ``start``. It keeps that only if it is feasible and better."""
    program, clock, began = search.program, search.clock, search.clock.elapsed
    start = program.completed(start.ravel())
    search.begin("polish")
    search.offer(start)
    solver = Polisher(task, program)
    point = solver.polish(start, clock)
    if point is None and clock.remaining:
        # The start's own bands may hold no feasible schedule, or Ipopt may have found no way back to one.
        nearest = nearest_feasible(
            program, start, task.layout.measured, clock.within(min(clock.remaining / 2, _NEAREST_SECONDS))
        )
        if nearest.infeasible:
            search.prove_infeasible()
        elif nearest.point is not None:
            point = solver.polish(nearest.point, clock)
    search.offer(point)
    after = None if search.point is None else search.value
    feasible = worst_violation(program, start) <= 1
    return Polish(
        task.sign * program.value(start),
        after and task.sign * after,
        feasible,
        solver.iterations,
        clock.elapsed - began,
    )
