"""A convex system, handed straight to Clarabel as sparse matrices, and to PyPSA. Each gives its cost."""

from __future__ import annotations

import logging
import warnings
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

import eed


def _each(records: Any, key: str) -> np.ndarray:
    return np.array([getattr(record, key) for record in records], dtype=float)


def _ceilings(system: eed.System) -> np.ndarray:
    """[period, unit]"""
    return np.transpose([unit.available or [unit.p_max] * len(system.demand) for unit in system.units])


def by_clarabel(system: eed.System) -> float | None:
    """Hourly periods with ramps, or one period on a network, with an angle for each bus."""
    units, periods = system.units, len(system.demand)
    constant, linear, square = (
        _each([u.cost for u in units], key) for key in ("constant", "linear", "quadratic")
    )
    size, extra = periods * len(units), len(system.areas)
    outputs = sparse.eye_array(size, size + extra, format="csr")
    above = [(outputs, _ceilings(system).ravel()), (-outputs, -np.tile(_each(units, "p_min"), periods))]
    if system.areas:
        bus, lines = {area.name: k for k, area in enumerate(system.areas)}, system.lines
        ends = [bus[end] for line in lines for end in (line.from_, line.to)]
        joins = sparse.csr_array((np.tile([1.0, -1.0], len(lines)), ends, 2 * np.arange(len(lines) + 1)))
        # Angles in hundredths of a radian suit its tolerances best.
        flows = sparse.diags_array(0.01 / _each(lines, "reactance")) @ joins
        flows = sparse.hstack([sparse.csr_array((len(lines), size)), flows], "csr")
        driven, limits = _each(lines, "shift") / _each(lines, "reactance"), _each(lines, "limit")
        feeds = sparse.csr_array(
            (np.ones(size), ([bus[u.area] for u in units], range(size))), (extra, size + extra)
        )
        equal = sparse.vstack([feeds - joins.T @ flows, sparse.eye_array(1, size + extra, k=size)])
        sides = np.append([area.demand[0] for area in system.areas] - joins.T @ driven, 0)
        limited = np.flatnonzero(np.isfinite(limits))
        above += [(sign * flows[limited], (limits + sign * driven)[limited]) for sign in (1, -1)]
    else:
        equal, sides = sparse.kron(sparse.eye_array(periods), np.ones((1, len(units)))), system.demand
        steps = outputs[len(units) :] - outputs[: -len(units)]
        above += [
            (s * steps, np.tile(_each(units, key), periods - 1))
            for s, key in ((1, "ramp_up"), (-1, "ramp_down"))
        ]
    matrix = sparse.vstack([equal, *(rows for rows, _ in above)], "csc")
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method = False, "qdldl"  # the faster of its two, here
    solution = clarabel.DefaultSolver(
        sparse.diags_array(np.pad(np.tile(2 * square, periods), (0, extra)), format="csc"),
        np.pad(np.tile(linear, periods), (0, extra)),
        matrix,
        np.concatenate([sides, *(limit for _, limit in above)]),
        [clarabel.ZeroConeT(len(sides)), clarabel.NonnegativeConeT(matrix.shape[0] - len(sides))],
        settings,
    ).solve()
    return solution.obj_val + periods * constant.sum() if str(solution.status) == "Solved" else None


def by_pypsa(system: eed.System, seconds: float) -> float | None:
    """With HiGHS, through its direct interface. PyPSA lets a store charge and discharge at once."""
    import pandas
    import pypsa

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    network, units, stores = pypsa.Network(), system.units, system.storage
    network.set_snapshots(range(len(system.demand)))
    buses, size = [str(area.name) for area in system.balanced], np.maximum(_each(units, "p_max"), 1e-6)
    names = [unit.name for unit in units]
    network.add("Bus", buses)
    network.add(
        "Load", buses, bus=buses, p_set=pandas.DataFrame({str(a.name): a.demand for a in system.balanced})
    )
    network.add(
        "Generator",
        names,
        bus=[str(unit.area) for unit in units],
        p_nom=size,
        p_min_pu=_each(units, "p_min") / size,
        p_max_pu=pandas.DataFrame(_ceilings(system) / size, columns=names),
        marginal_cost=[unit.cost.linear for unit in units],
        marginal_cost_quadratic=[unit.cost.quadratic for unit in units],
        ramp_limit_up=_each(units, "ramp_up") / size,
        ramp_limit_down=_each(units, "ramp_down") / size,
    )
    for store in stores:
        network.add(
            "StorageUnit",
            store.name,
            bus=buses[0],
            p_nom=store.discharge_max,
            p_min_pu=-store.charge_max / store.discharge_max,
            max_hours=store.energy_max / store.discharge_max,
            efficiency_store=store.charge_efficiency,
            efficiency_dispatch=store.discharge_efficiency,
        )
    for kind in ("Line", "Transformer"):
        if lines := [line for line in system.lines if bool(line.shift) == (kind == "Transformer")]:
            limits, reactance = np.nan_to_num(_each(lines, "limit"), nan=1e6), _each(lines, "reactance")
            own = {"x": reactance * limits, "phase_shift": np.degrees(_each(lines, "shift"))}
            ends = {"bus0": [line.from_ for line in lines], "bus1": [line.to for line in lines]}
            network.add(
                kind,
                [line.name for line in lines],
                **ends,
                s_nom=limits,
                **({"x": reactance} if kind == "Line" else own),
            )
    # HiGHS has only an active-set method for quadratic costs. For a linear year, its interior point is the faster.
    method = {"solver": "ipm", "run_crossover": "off"} if len(system.demand) > 1000 else {}
    options = {"time_limit": seconds, "output_flag": False, **method}
    _, condition = network.optimize(solver_name="highs", io_api="direct", solver_options=options)
    constant = len(system.demand) * sum(unit.cost.constant for unit in units)
    return network.objective + constant if condition == "optimal" else None
