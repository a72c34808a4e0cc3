"""Run SCIP on a worker thread, and make each of its solutions exactly feasible while it goes on."""

import math
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr

from baselines.engine.clock import Clock, Overdue
from baselines.engine.presolve import NoOutputLeft, presolve
from baselines.engine.search import Search
from baselines.engine.settings import NoSettings
from baselines.local.ipopt import LocalSolver
from baselines.scip import poles
from baselines.scip.formulation import FLOOR, MARGIN, Formulation
from baselines.scip.units import coefficients, has_lopsided_row, in_larger_units
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.program import MW_TOLERANCE, Program
from eedmodel.compiled.task import CompiledTask

# SCIP's tolerance is relative to a row's size, so a solution can gain more by it than the gap. Then the next is tried.
_TOLERANCES = (1e-7, 1e-9)
# How long to wait for SCIP to notice a stop.
_PATIENCE = 0.5
_DROPPED, _HUGE = 1e-9, 1e15
_AT_A_POLE = (
    "The objective improves towards a point where a logarithm or a quotient is undefined, so it may be unbounded, "
    "and no bound is proven. Keep that argument away from 0."
)
_CLOSED = ("optimal", "gaplimit")


def run(task: CompiledTask, search: Search, settings: NoSettings, rng: np.random.Generator) -> None:
    minimise(search)


def minimise(search: Search) -> None:
    try:
        local = LocalSolver(presolve(search.program))
    except NoOutputLeft:
        search.prove_infeasible()
        return
    distrust = _distrust(search.program, local.program, search.clock)
    for tolerance in _TOLERANCES:
        if search.finished or not _Run(search, local, tolerance, distrust).follow():
            return


def _distrust(given: Program, program: Program, clock: Clock) -> str | None:
    """Why no proof by SCIP would hold for a program, which comes as given and presolved; None if one would."""
    seen, units = in_larger_units(given)
    sizes = (np.maximum(-program.lower, program.upper) / units).tolist()
    scaled = [(seen.objective, 1.0), *((row.form, MW_TOLERANCE / row.tolerance) for row in seen.rows)]
    slopes = ((scale * size, own) for form, scale in scaled for size, own in coefficients(form))
    if any(
        size <= _DROPPED and size * math.prod(sizes[j] for j in own) > 10 * MW_TOLERANCE
        for size, own in slopes
    ):
        return f"SCIP takes a coefficient of {_DROPPED:g} or less for 0. Give its variable a larger unit."
    return None if _have_no_point(poles.that_attract(program), clock) else _AT_A_POLE


def _have_no_point(programs: Iterable[Program], clock: Clock) -> bool:
    clock = clock.within(clock.remaining / 2)
    for program in programs:
        minimise(search := Search(program, clock))
        if not search.infeasible:
            return False
    return True


@cache
def _worker(process: int) -> ThreadPoolExecutor:
    """Always the same thread: SCIP's derivatives keep a slot for each thread that they have seen, and have few."""
    return ThreadPoolExecutor(1, "scip")


class _Watcher(Eventhdlr):
    """Only for solutions. At an event as frequent as a new bound, SCIP would spend its time waiting for Python."""

    def __init__(self, keep: Callable[[], None]) -> None:
        self._keep = keep

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.BESTSOLFOUND, self)

    def eventexec(self, event: Any) -> None:
        self._keep()


class _Run:
    """One solve. The worker runs SCIP, and only the caller touches the search."""

    def __init__(self, search: Search, local: LocalSolver, tolerance: float, distrust: str | None) -> None:
        self._search, self._local, self._tolerance, self._distrust = search, local, tolerance, distrust
        self.clock: Clock = search.clock.within(math.inf)
        self.found: queue.SimpleQueue[Floats | None] = queue.SimpleQueue()
        self.bound, self._last = -math.inf, search.point
        self._running: Any = None
        self._freeing = threading.Lock()

    def follow(self) -> bool:
        """Returns whether SCIP closed its own gap."""
        search, waited = self._search, 0.0
        job = _worker(os.getpid()).submit(self._solve, search.point)
        job.add_done_callback(lambda _: self.found.put(None))
        try:
            while waited < _PATIENCE and not (job.done() and self.found.empty()):
                self._take_solutions()
                search.report(self.bound if not self._distrust and abs(self.bound) < _HUGE else -math.inf)
                if not self.clock.remaining or search.value - self.bound <= 0.9 * search.allowed_gap:
                    self._stop()
                    job.cancel()
                    waited += 0.05
        finally:
            self._stop()
        status = job.result() if job.done() and not job.cancelled() else "stopped"
        if doubt := self._doubt(status):
            search.notes.append(doubt)
            return False
        if status == "timelimit":
            search.ended_by = None if search.value - self.bound <= search.allowed_gap else "time_limit"
        if status == "infeasible":
            search.prove_infeasible()
        elif abs(self.bound) < _HUGE:
            search.raise_bound(self.bound)
        return status in _CLOSED

    def _stop(self) -> None:
        self.clock.expire()
        with self._freeing:
            # SCIP raises an error in this one stage, which it may also enter after the look.
            if self._running and self._running.getStage() != SCIP_STAGE.INITSOLVE:
                with suppress(Exception):
                    self._running.interruptSolve()

    def _take_solutions(self) -> None:
        """Only the newest is polished."""
        try:
            points = [self.found.get(timeout=0.05)]
        except queue.Empty:
            return
        points += [self.found.get() for _ in range(self.found.qsize())]
        for point in [point for point in points if point is not None][-1:]:
            self._last = point
            self._search.offer(point)
            self._search.offer(self._local.polish(point, self._search.clock))

    def _solve(self, start: Floats | None) -> str:
        try:
            program, units = in_larger_units(self._search.program)
            formulation = Formulation(program, self.clock)
        except Overdue:
            return "stopped"
        except Exception as error:
            if type(error) is not Exception:  # pyscipopt's only kind, as for a coefficient of 1e20
                raise
            return "failed"
        model, remaining = formulation.model, self.clock.remaining

        def keep() -> None:
            self.found.put(units * formulation.point(model.getBestSol()))

        model.includeEventhdlr(_Watcher(keep), "watcher", "")
        model.setParams(
            {
                # The last of the time is for the polish.
                "limits/time": min(remaining - min(0.03 * remaining, 1.0), 1e19)
                if remaining < 1e19
                else 1e19,
                "limits/gap": min(0.5 * self._search.gap, 1e19),
                "numerics/feastol": self._tolerance,
                "constraints/nonlinear/tightenlpfeastol": False,  # SoPlex would print that it cannot
                "presolving/donotmultaggr": has_lopsided_row(program),
                "misc/catchctrlc": False,
                "nlpi/ipopt/optfile": str(Path(__file__).with_name("ipopt.opt")),
            }
        )
        if start is not None:
            formulation.start_from(start / units)
        status, nodes, self._running = "totalnodelimit", 1, model
        try:
            # In turns, between which the bound can be read.
            while status == "totalnodelimit" and self.clock.remaining:
                began = time.perf_counter()
                model.setParam("limits/totalnodes", nodes + (model.getNTotalNodes() if nodes > 1 else 0))
                model.optimizeNogil()
                status, self.bound = model.getStatus(), model.getDualbound()
                if self.bound < 0.9 * FLOOR:
                    status, self.bound = "unbounded" if status in _CLOSED else status, -math.inf
                nodes = max(2, nodes * 2 if time.perf_counter() - began < 0.15 else nodes // 2)
            if model.getNSols():
                keep()
        except Exception:  # pyscipopt's only kind, for numerical trouble too
            status, self.bound = "failed", -math.inf
        with self._freeing:
            self._running = None
        model.free()
        return status

    def _doubt(self, status: str) -> str | None:
        """Why SCIP's verdict or bound cannot be used, if it cannot."""
        program, point = self._search.program, self._last
        if status == "failed":
            return "SCIP stopped with numerical trouble."
        if self._distrust:
            return self._distrust
        if status == "infeasible":
            if _have_no_point(poles.within_reach(self._local.program), self._search.clock):
                return None
            return (
                f"SCIP finds no point at which each logarithm's argument and each divisor is {MARGIN:g} or more "
                "from 0. If no nearer point matters, give them bounds that say so."
            )
        if status in ("unbounded", "inforunbd") or (point is not None and np.abs(point).max() > _HUGE):
            return "SCIP finds the objective unbounded. Give each variable bounds."
        return _AT_A_POLE if point is not None and poles.are_near(program, point) else None
