"""The bridge to Ipopt: local solves of a program, with exact derivatives."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from baselines.engine.clock import Clock
from baselines.engine.presolve import NoOutputLeft, nearest_bands, presolve
from baselines.engine.search import ACCEPTED_VIOLATION, Incumbent
from baselines.local import quadratic
from baselines.local.ipopt_library import Problem
from baselines.local.smooth import Smooth
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.program import Program
from eedmodel.oracle.violations import worst_violation

_OPTIONS = {
    "sb": "yes",
    "print_level": 0,
    "option_file_name": "",  # an ipopt.opt in the working folder must not change our results
    "bound_relax_factor": 0.0,
    "constr_viol_tol": 1e-8,
    "tol": 1e-9,
    "acceptable_constr_viol_tol": 1e-7,
    "acceptable_tol": 1e-7,
    "acceptable_iter": 5,
    "max_iter": 400,
}
# With Ipopt's defaults, a warm start is pushed to the middle of its box and leaves its basin.
_WARM = {
    "mu_init": 1e-4,
    "bound_mult_init_val": 10.0,
    **{f"{which}_{how}": 1e-5 for which in ("bound", "slack_bound") for how in ("push", "frac")},
}
# MUMPS puts off each small pivot. Along one row of thousands of linear units, that makes a dense matrix of them all,
# and a single factorisation, which nothing can stop, takes minutes.
_LONG_ROW, _NO_PIVOTING = 500, {"mumps_pivtol": 0.0, "mumps_pivtolmax": 0.0}
# From these many variables on, a convex quadratic program goes to Clarabel; and any sum of smooth curves.
LARGE, _VAST = 400, 5000
# Ipopt's linear solver is not safe on two threads.
_ONE_AT_A_TIME = threading.Lock()


class LocalSolution(NamedTuple):
    """Where Ipopt ended. Only the oracle says whether that is feasible."""

    point: Floats
    extended: Floats
    multipliers: Floats
    """For the rows of the smooth program; positive where an upper side binds."""
    diverged: bool = False
    """Whether they are a ray, which suggests that no point is feasible."""


class LocalSolver:
    """Solves one presolved program from many starts."""

    def __init__(self, program: Program, tick: Callable[[], None] = lambda: None) -> None:
        self.program, self.tick = program, tick
        self.iterations = 0

    @cached_property
    def smooth(self) -> Smooth:
        return Smooth(self.program)

    @property
    def is_quadratic(self) -> bool:
        """Whether Clarabel takes it."""
        return self.program.size >= LARGE and quadratic.is_convex_quadratic(self.smooth.functions)

    def solve(
        self, start: Floats, box: tuple[Floats, Floats], clock: Clock, warm: bool = True, hold: bool = False
    ) -> LocalSolution:
        """Descend from ``start`` within ``box``. With ``hold``, no output crosses a valve point."""
        smooth = self.smooth
        start = np.clip(start, *box)
        if self.program.definitions:
            start = np.clip(np.nan_to_num(self.program.completed(start)), *box)
        lower, upper = smooth.box(*box)
        extended = smooth.extend(start)
        if np.array_equal(*box) or not clock.remaining:
            return LocalSolution(start, extended, np.zeros(len(smooth.row_lower)))
        sides = np.array([smooth.row_lower, smooth.row_upper_at(start, hold)])
        problem_of = np.array([lower, upper]), sides, clock, self.tick
        found = quadratic.minimise(smooth.functions, *problem_of) if self.is_quadratic else None
        if not found and self.program.size >= _VAST and quadratic.is_separable(smooth.functions):
            found = quadratic.by_newton(smooth.functions, extended, *problem_of)
        if found:
            extended, multipliers, diverged, iterations = found
            self.iterations += iterations
            return LocalSolution(
                np.clip(np.nan_to_num(extended[: len(start)]), *box), extended, multipliers, diverged
            )
        callbacks = _Callbacks(smooth, clock, self.tick)
        problem = Problem(
            smooth.size,
            len(smooth.row_lower),
            callbacks,
            lower,
            upper,
            *sides,
        )
        # Tolerances are absolute, so an objective in tons must be brought to the size of one in dollars.
        steepest = np.fmax.reduce(np.abs(callbacks.gradient(extended)))
        scaling = {"obj_scaling_factor": float(np.clip(10.0 / steepest, 1.0, 1e8))} if steepest > 0 else {}
        pivots = (
            _NO_PIVOTING if np.bincount(callbacks.jacobianstructure()[0]).max(initial=0) > _LONG_ROW else {}
        )
        for name, value in {**_OPTIONS, **(_WARM if warm else {}), **scaling, **pivots}.items():
            problem.add_option(name, value)
        with _ONE_AT_A_TIME:
            extended, report = problem.solve(extended)
        if callbacks.error:
            raise callbacks.error
        self.iterations += callbacks.iterations
        point = np.clip(np.nan_to_num(extended[: self.program.size]), *box)
        return LocalSolution(point, extended, report["mult_g"])

    def polish(self, start: Floats, clock: Clock) -> Floats | None:
        """A local optimum near ``start``, in its bands and at its integers: feasible, and no worse than that."""
        best = Incumbent(self.program)
        best.offer(start)
        if self.program.derive:
            start = self.program.completed(np.clip(start, self.program.lower, self.program.upper))
        if self.program.is_discrete:
            with suppress(NoOutputLeft):
                rest = LocalSolver(
                    presolve(self.program.settled(np.clip(start, self.program.lower, self.program.upper))),
                    self.tick,
                )
                best.offer(rest.polish(start, clock))
                self.iterations += rest.iterations
            return best.point
        box = nearest_bands(self.program, start)
        for hold in (False, True)[: 1 + self.smooth.has_kinks]:
            if not clock.remaining:
                break
            point = self.solve(start, box, clock, hold=hold).point
            level = self.program.value(point) <= best.value + 1e-9 * abs(best.value)
            if best.offer(point) or (level and worst_violation(self.program, point) <= ACCEPTED_VIOLATION):
                break
        return best.point


def _keeping_errors(callback: Callable[..., Any]) -> Callable[..., Any]:
    """An exception cannot pass through Ipopt, and cyipopt drops the Hessian's. So the first is kept."""

    def call(self: _Callbacks, *arguments: Any) -> Any:
        try:
            return callback(self, *arguments)
        except BaseException as error:
            self.error = self.error or error
            raise

    return call


class _Callbacks:
    """What Ipopt calls. The objective is the last of the smooth program's functions."""

    def __init__(self, smooth: Smooth, clock: Clock, tick: Callable[[], None]) -> None:
        self._functions, self._clock, self._tick = smooth.functions, clock, tick
        self._pattern = pattern = smooth.functions.jacobian_pattern
        self._split = int(np.searchsorted(pattern.rows, smooth.functions.size - 1))
        # Ipopt refuses rows without any derivative, so they get one zero.
        self._flat = not self._split and smooth.functions.size > 1
        self._cache: dict[str, tuple[bytes, Floats]] = {}
        self.iterations = 0
        self.error: BaseException | None = None
        # Asked for here, where an exception reaches the caller. cyipopt takes an empty structure for a missing
        # Hessian, so a linear program gets one zero.
        bends = smooth.functions.hessian_pattern
        self._bends = (bends.rows, bends.columns) if len(bends.rows) else (np.zeros(1, int), np.zeros(1, int))

    def _once(self, what: str, point: Floats) -> Floats:
        """Ipopt asks for the objective and the rows in turn at the same point."""
        key = point.tobytes()
        if self._cache.get(what, (None,))[0] != key:
            self._cache[what] = key, getattr(self._functions, what)(point)
        return self._cache[what][1]

    @_keeping_errors
    def objective(self, point: Floats) -> float:
        return float(self._once("values", point)[-1])

    @_keeping_errors
    def constraints(self, point: Floats) -> Floats:
        return self._once("values", point)[:-1]

    @_keeping_errors
    def gradient(self, point: Floats) -> Floats:
        gradient = np.zeros(len(point))
        gradient[self._pattern.columns[self._split :]] = self._once("jacobian", point)[self._split :]
        return gradient

    @_keeping_errors
    def jacobian(self, point: Floats) -> Floats:
        return np.zeros(1) if self._flat else self._once("jacobian", point)[: self._split]

    def jacobianstructure(self) -> tuple[Any, Any]:
        if self._flat:
            return np.zeros(1, int), np.zeros(1, int)
        return self._pattern.rows[: self._split], self._pattern.columns[: self._split]

    @_keeping_errors
    def hessian(self, point: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        values = self._functions.hessian(point, np.append(multipliers, objective_factor))
        return values if len(values) else np.zeros(1)

    def hessianstructure(self) -> tuple[Any, Any]:
        return self._bends

    @_keeping_errors
    def intermediate(self, _mode: int, iteration: int, *_: float) -> bool:
        self.iterations = iteration
        self._tick()
        return self._clock.remaining > 0 and not self.error
