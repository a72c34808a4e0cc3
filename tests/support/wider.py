"""Format 2's formulas written out again on the file's own JSON, and random systems with its parts."""

import copy
from itertools import pairwise

import numpy as np

from tests.support import plain
from tests.support.random_systems import _unit, _walk

PARTS = ("cubic", "points", "fuels", "heat", "reservoirs", "areas")
PLANNING = ("available", "storage", "reactances")
"""Drawn only when asked for."""


def as_data(system):
    return system.model_dump(mode="json", exclude_defaults=True)


def curve_cost(cost, origin, p):
    value = plain.unit_cost({"cost": cost, "p_min": origin}, p) + cost.get("cubic", 0) * p**3
    if points := cost.get("points"):
        k = min(max(np.searchsorted([x for x, _ in points], p) - 1, 0), len(points) - 2)
        (x0, y0), (x1, y1) = points[k : k + 2]
        value += y0 + (y1 - y0) * (p - x0) / (x1 - x0)
    return value


def unit_cost(unit, p):
    if not unit.get("fuels"):
        return curve_cost(unit.get("cost", {}), unit["p_min"], p)
    able = [fuel for fuel in unit["fuels"] if fuel["p_min"] - 1e-6 <= p <= fuel["p_max"] + 1e-6]
    return min((curve_cost(fuel["cost"], fuel["p_min"], p) for fuel in able), default=np.inf)


def chp_cost(unit, p, h):
    terms = {"constant": 1, "power": p, "power2": p * p, "heat": h, "heat2": h * h, "power_heat": p * h}
    return sum(value * terms[key] for key, value in unit.get("cost", {}).items())


def distance_to_region(corners, p, h):
    """0 inside, by the parity of a ray's crossings."""
    inside, distances = False, []
    for a, b in zip(np.array(corners, float), np.roll(corners, -1, axis=0), strict=True):
        if (a[1] > h) != (b[1] > h) and p < a[0] + (h - a[1]) * (b[0] - a[0]) / (b[1] - a[1]):
            inside = not inside
        share = np.clip(((p, h) - a) @ (b - a) / max((b - a) @ (b - a), 1e-300), 0, 1)
        distances.append(np.linalg.norm(a + share * (b - a) - (p, h)))
    return 0.0 if inside else min(distances)


def water(data, discharge, spill, hours):
    """The volumes and the power, each [period, reservoir]."""
    plants, release = data["reservoirs"], discharge + spill
    volumes, powers = np.zeros((2, *discharge.shape))
    for k, plant in enumerate(plants):
        volume = plant["volume_initial"]
        for t, length in enumerate(hours):
            feeders = [
                (j, r.get("delay", 0)) for j, r in enumerate(plants) if r.get("downstream") == plant["name"]
            ]
            arrivals = sum(release[t - delay, j] for j, delay in feeders if t >= delay)
            start, volume = volume, volume + length * (plant["inflow"][t] - release[t, k] + arrivals)
            v, q = volume if data["head"] == "end" else start, discharge[t, k]
            terms = {
                "volume2": v * v,
                "discharge2": q * q,
                "volume_discharge": v * q,
                "volume": v,
                "discharge": q,
            }
            power = sum(value * terms.get(key, 1) for key, value in plant["power"].items())
            volumes[t, k], powers[t, k] = volume, max(power, 0) if data["clip_hydro_power"] else power
    return volumes, powers


def _plants(data):
    return [plant for key in ("units", "chp", "reservoirs", "storage") for plant in data.get(key, [])]


def spare(data, schedule):
    rooms = (
        np.minimum(np.minimum(unit["p_max"], unit.get("available", np.inf)) - p, unit.get("ramp_up", np.inf))
        for unit, p in zip(data["units"], schedule.T, strict=False)
    )
    return sum(rooms)


def _initial(store):
    return store.get("energy_initial", store.get("energy_min", 0))


def energies(data, schedule):
    """[period, store]"""
    stores, hours = data.get("storage", []), np.array(data.get("hours") or [1.0] * len(schedule))
    levels = np.zeros((len(schedule), len(stores)))
    for k, store in enumerate(stores):
        p = schedule[:, k - len(stores)]
        gains = np.where(
            p < 0, -p * store.get("charge_efficiency", 1), -p / store.get("discharge_efficiency", 1)
        )
        levels[:, k] = _initial(store) + np.cumsum(hours * gains)
    return levels


def lawful_flows(data, flow):
    """The flows that have angles, and bring each area what these do. Those on tie lines stay."""
    own = [k for k, line in enumerate(data.get("lines", [])) if "reactance" in line]
    lines, lawful = [data["lines"][k] for k in own], flow.copy()
    if own:
        ends = np.array(
            [[(a["name"] == n["from"]) - (a["name"] == n["to"]) for a in data["areas"]] for n in lines]
        )
        x, shift = np.array([[[line["reactance"]], [line.get("shift", 0)]] for line in lines]).transpose(
            1, 0, 2
        )
        angles = np.linalg.lstsq(ends.T @ (ends / x), ends.T @ (flow[:, own].T + shift / x), rcond=1e-12)[0]
        lawful[:, own] = ((ends @ angles - shift) / x).T
    return lawful


def _served(data, area, schedule, flow):
    plants = _plants(data)
    own = schedule[:, [k for k, p in enumerate(plants) if area is data or p["area"] == area["name"]]]
    served = own.sum(axis=1) - plain.loss(area, own[:, : len(area.get("losses", {}).get("B", []))])
    for line, power in zip(data.get("lines", []), flow.T, strict=True):
        served += power * ((line["to"] == area["name"]) - (line["from"] == area["name"]))
    return served


def judge(data, solution):
    """The cost, the emission and the worst violation of a solution given as a mapping of tables."""
    schedule = np.array(solution["schedule"], float)
    hours = np.array(data.get("hours") or [1.0] * len(schedule))
    heat, discharge, flow = (
        np.array(solution.get(key) if solution.get(key) is not None else [[]] * len(hours), float)
        for key in ("heat", "discharge", "flow")
    )
    units, chp, reservoirs = (data.get(key, []) for key in ("units", "chp", "reservoirs"))
    cost, emission, broken = np.zeros(len(hours)), np.zeros(len(hours)), [0.0]

    def within(values, low, high, zones=()):
        broken.extend([*(low - values), *(values - high)])
        broken.extend(depth for a, b in zones for depth in np.minimum(values - a, b - values))

    for unit, p in zip(units, schedule.T, strict=False):
        within(p, unit["p_min"], unit["p_max"], unit.get("zones", ()))
        steps = np.nan_to_num(np.diff(p, prepend=unit.get("p_initial", np.nan)))
        if "available" in unit:
            within(p, unit["available"] if unit.get("must_take") else -np.inf, unit["available"])
        within(steps, -unit.get("ramp_down", np.inf) * hours, unit.get("ramp_up", np.inf) * hours)
        cost += [unit_cost(unit, output) for output in p]
        emission += plain.unit_emission(unit, p)
    if data.get("reserve"):
        within(spare(data, schedule), np.array(data["reserve"]), np.inf)
    for unit, p, h in zip(chp, schedule.T[len(units) :], heat.T, strict=False):
        broken.extend(distance_to_region(unit["region"], *point) for point in zip(p, h, strict=True))
        cost += chp_cost(unit, p, h)
    for boiler, h in zip(data.get("boilers", []), heat.T[len(chp) :], strict=True):
        within(h, boiler["h_min"], boiler["h_max"])
        cost += curve_cost(boiler.get("cost", {}), 0, h)
    broken.extend(abs(heat.sum(axis=1) - data.get("heat_demand", 0)))
    if reservoirs:
        spill = np.array(solution["spill"], float) if data["spill"] else 0 * discharge
        volumes, powers = water(data, discharge, spill, hours)
        stated = schedule[:, len(units) + len(chp) :][:, : len(reservoirs)]
        broken.extend([*-spill.ravel(), *abs(powers - stated).ravel()])
        for r, v, q, p in zip(reservoirs, volumes.T, discharge.T, powers.T, strict=True):
            within(v, r["volume_min"], r["volume_max"])
            within(v[-1:], r["volume_final"], r["volume_final"])
            within(q, r["discharge_min"], r["discharge_max"], r.get("discharge_zones", ()))
            within(p, r["p_min"], r["p_max"])
    stores, levels = data.get("storage", []), energies(data, schedule)
    for store, p, e in zip(stores, schedule.T[len(schedule.T) - len(stores) :], levels.T, strict=True):
        within(p, -store["charge_max"], store["discharge_max"])
        within(e, store.get("energy_min", 0), store["energy_max"])
        within(e[-1:], store.get("energy_final", _initial(store)), np.inf)
    if solution.get("energy") is not None:
        broken.extend(abs(levels - solution["energy"]).ravel())
    broken.extend(abs(flow - lawful_flows(data, flow)).ravel())
    for line, power in zip(data.get("lines", []), flow.T, strict=True):
        within(abs(power), 0, line.get("limit", np.inf))
        cost += line.get("cost", 0) * abs(power)
    for area in data.get("areas") or [data]:
        broken.extend(abs(_served(data, area, schedule, flow) - area["demand"]))
    return float(hours @ cost), float(hours @ emission), max(broken)


def _reshaped_cost(unit, parts, rng):
    low, high = unit["p_min"], unit["p_max"]

    def varied():
        cost = {**unit["cost"], "constant": rng.uniform(0, 200), "linear": rng.uniform(6, 12)}
        if "cubic" in parts and rng.random() < 0.7:
            cost["cubic"] = rng.normal(0, 3e-5)
        if "points" in parts and rng.random() < 0.7:
            places = np.sort(rng.uniform(low - 10, high + 10, rng.integers(2, 5)))
            cost["points"] = [[float(x), float(3 * x + rng.uniform(0, 20))] for x in places]
        return cost

    if "fuels" in parts and rng.random() < 0.8:
        edges = [low - rng.choice([0, 7]), *np.sort(rng.uniform(low, high, rng.integers(1, 3))), high]
        unit["fuels"] = [
            {"p_min": float(a), "p_max": float(b + rng.choice([0, 0, 15])), "cost": varied()}
            for a, b in pairwise(edges)
        ]
        del unit["cost"]
    else:
        unit["cost"] = varied()


def _chp(rng, periods):
    """A star-shaped region, and points in it."""
    count = rng.integers(3, 8)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.45, count)) / count
    spokes = rng.uniform(8, 50, count)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    ranges = {
        "power": (6, 14),
        "power2": (0, 0.04),
        "heat": (1, 5),
        "heat2": (0, 0.03),
        "power_heat": (0, 0.04),
    }
    cost = {key: rng.uniform(*ends) for key, ends in ranges.items()}
    points = 55 + spokes[rng.integers(count, size=periods)] * rng.uniform(0, 0.95, (periods, 1))
    return {"region": (55 + spokes).round(2)[:: rng.choice([1, -1])].tolist(), "cost": cost}, points


def _add_reservoirs(data, solution, rng):
    hours, count = data["hours"], int(rng.integers(1, 4))
    data |= {"head": str(rng.choice(["start", "end"])), "clip_hydro_power": bool(rng.random() < 0.6)}
    data["spill"] = bool(rng.random() < 0.3)
    discharge = rng.uniform(6, 20, (len(hours), count))
    spill = rng.uniform(0, 2, discharge.shape) * data["spill"]
    formula = {
        "volume2": -0.002,
        "discharge2": -0.3,
        "volume_discharge": 0.015,
        "volume": 0.7,
        "discharge": 7,
    }
    data["reservoirs"] = [
        {
            "name": f"H{k + 1}",
            "power": {key: value * rng.uniform(0.9, 1.1) for key, value in formula.items()}
            | {"constant": rng.uniform(-60, -20)}
            | ({"volume2": 0.001} if rng.random() < 0.15 else {}),
            "volume_initial": 120.0,
            "discharge_min": 5.0,
            "discharge_max": float(rng.choice([20, 30])),
            "inflow": rng.uniform(0, 12, len(hours)).tolist(),
        }
        | ({"downstream": f"H{count}", "delay": int(rng.integers(3))} if k + 1 < count else {})
        for k in range(count)
    ]
    volumes, powers = water(data, discharge, spill, hours)
    for plant, v, q, p in zip(data["reservoirs"], volumes.T, discharge.T, powers.T, strict=True):
        plant |= {"volume_min": v.min() - rng.uniform(0, 20), "volume_max": v.max() + rng.uniform(0, 20)}
        plant |= {"volume_final": v[-1], "p_min": min(p.min() - 1, 0), "p_max": p.max() + rng.uniform(1, 40)}
        zone = rng.uniform(6, 16) + np.array([0, 2])
        if rng.random() < 0.5 and not ((zone[0] < q) & (q < zone[1])).any():
            plant["discharge_zones"] = [zone.tolist()]
    solution |= {"discharge": discharge, "spill": spill if data["spill"] else None}
    solution["schedule"] = np.hstack([solution["schedule"], powers])


def _margin(rng, most, size=None):
    """Often none, so that the planted solution lies on the limit."""
    return rng.uniform(0, most, size) * (rng.random(size) < 0.7)


def _add_availability(data, solution, rng):
    """Derate some units, and add wind or sun, whose price may be negative."""
    periods = len(data["hours"])
    for unit, p in zip(data["units"], solution["schedule"].T, strict=True):
        if (chance := rng.random()) < 0.35:
            must = chance < 0.07
            unit |= {"available": (p + _margin(rng, 60, periods) * (not must)).tolist(), "must_take": must}
    for _ in range(rng.integers(1, 3)):
        size, must = rng.uniform(20, 120), rng.random() < 0.3
        available = size * rng.uniform(-0.2, 1.1, periods).clip(0, 1 if must else None)
        used = np.minimum(available, size) * (1 if must else 1 - _margin(rng, 1, periods))
        cost = {"linear": float(rng.choice([0, 0, 2, -15]))}
        unit = {"p_min": 0, "p_max": size, "cost": cost, "available": available.tolist(), "must_take": must}
        data["units"].append(unit | {"emission": {}})
        solution["schedule"] = np.column_stack([solution["schedule"], used])


def _add_storage(data, solution, rng):
    hours, data["storage"] = np.array(data["hours"]), []
    if rng.random() < 0.3:  # every unit is paid to run, so that wasting energy would pay
        for unit in data["units"]:
            for part in unit.get("fuels") or [unit]:
                part["cost"] = part.get("cost", {}) | {"linear": -rng.uniform(10, 30)}
    for k in range(rng.integers(1, 3)):
        store = {"name": f"S{k + 1}", "charge_max": rng.uniform(5, 50), "discharge_max": rng.uniform(5, 50)}
        for key in ("charge_efficiency", "discharge_efficiency") if rng.random() < 0.75 else ():
            store |= {key: rng.uniform(0.7, 0.98)} if rng.random() < 0.8 else {}
        least = np.minimum(store["charge_max"], solution["schedule"].sum(axis=1).clip(0) / 2)
        size, level, power = rng.uniform(20, 150), 0.0, []
        for length, low in zip(hours, least, strict=True):  # it turns back when it has drifted far
            most = store["discharge_max"] * (level > -size / 2)
            power.append(rng.uniform(-low * (level < size / 2), most) * (rng.random() < 0.85))
            level -= length * power[-1]
        data["storage"].append(store)
        solution["schedule"] = np.column_stack([solution["schedule"], power])
        levels = np.append(0, energies(data, solution["schedule"])[:, -1])
        floor = float(rng.choice([0, 0, 10]))
        levels += floor + _margin(rng, 20) - levels.min()
        store |= {"energy_min": floor, "energy_max": levels.max() + _margin(rng, 20)}
        store |= {"energy_initial": levels[0]} if levels[0] != floor else {}
        if levels[-1] < levels[0] or rng.random() < 0.5:
            store["energy_final"] = max(levels[-1] - _margin(rng, 10), 0)


def _add_network(data, solution, buses, rng):
    """A tree in each island, more lines that close loops or run in parallel, and tie lines anywhere."""
    names = [f"B{k + 1}" for k in range(buses or rng.integers(2, 7))]
    for plant in _plants(data):
        plant["area"] = str(rng.choice(names))
    cut = rng.integers(2, len(names)) if names[2:] and rng.random() < 0.3 else 0
    ends = []
    for island in filter(None, (names[:cut], names[cut:])):
        tree = [(name, island[rng.integers(k)]) for k, name in enumerate(island) if k]
        ends += tree + tree[: rng.integers(2)]
        ends += [rng.choice(island, 2, replace=False) for _ in range(rng.integers(len(island)))]
    lines = [
        {"from": str(a), "to": str(b), "reactance": rng.uniform(4e-4, 2e-3)}
        | ({"shift": rng.uniform(-0.03, 0.03)} if rng.random() < 0.15 else {})
        for a, b in (pair[:: rng.choice([1, -1])] for pair in ends)
    ]
    if rng.random() < 0.2:
        lines[rng.integers(len(lines))]["reactance"] = -rng.uniform(2e-5, 1e-4)
    for _ in range(rng.choice([0, 0, 1, 2])):
        lines.append(dict(zip(("from", "to"), map(str, rng.choice(names, 2, replace=False)), strict=True)))
    data |= {
        "areas": [{"name": name} for name in names],
        "lines": [lines[k] for k in rng.permutation(len(lines))],
    }
    solution["flow"] = lawful_flows(data, rng.normal(0, 25, (len(data["hours"]), len(lines))))
    for line, flow in zip(data["lines"], solution["flow"].T, strict=True):
        line |= {"limit": abs(flow).max() + _margin(rng, 20)} if rng.random() < 0.75 else {}
        line |= {"cost": 0.8} if rng.random() < 0.1 else {}


def random_wider(seed, parts=None, periods=None, units=None, ramps=True, buses=None):
    """The system's data, the options for eed.solve, and a feasible solution. ``buses`` goes with reactances."""
    rng = np.random.default_rng([seed, 14])
    parts = parts or [str(part) for part in rng.choice(PARTS, rng.integers(1, 4), replace=False)]
    coupled = "reservoirs" in parts or "storage" in parts
    periods = periods or int(rng.integers(2, 5) if coupled else rng.choice([1, 1, 2, 3]))
    hours, fleet = [float(rng.choice([1, 1, 0.5, 2])) for _ in range(periods)], []
    for _ in range(units or rng.integers(2, 5)):
        fleet.append(copy.deepcopy(fleet[-1]) if fleet and rng.random() < 0.25 else _unit(rng))
        if fleet[-2:] != [fleet[-1]] * 2:
            _reshaped_cost(fleet[-1], parts, rng)
    for unit in fleet if not ramps or rng.random() < 0.5 else ():
        unit.pop("ramp_up", None), unit.pop("ramp_down", None)
    data = {"format_version": 2, "units": fleet, "hours": hours}
    solution = {"schedule": np.array([_walk(unit, hours, (0.0, 1.0), rng) for unit in fleet]).T}
    if "available" in parts:
        _add_availability(data, solution, rng)
    if rng.random() < 0.25:
        data["reserve"] = (spare(data, solution["schedule"]) * rng.uniform(0.9, 1)).tolist()
    if "heat" in parts:
        drawn = [_chp(rng, periods) for _ in range(rng.integers(1, 3))]
        drawn += [copy.deepcopy(drawn[0])] * (rng.random() < 0.3)
        cost = {"linear": rng.uniform(2, 9), "quadratic": 0.03, "cubic": 1e-4 * ("cubic" in parts)}
        data["chp"] = [unit for unit, _ in drawn]
        data["boilers"] = [{"h_min": 0, "h_max": 40, "cost": cost}] * int(rng.integers(2))
        solution["schedule"] = np.column_stack([solution["schedule"], *(points[:, 0] for _, points in drawn)])
        boiling = rng.uniform(0, 40, (periods, len(data["boilers"])))
        solution["heat"] = np.column_stack([*(points[:, 1] for _, points in drawn), boiling])
        data["heat_demand"] = solution["heat"].sum(axis=1).tolist()
    if "reservoirs" in parts:
        _add_reservoirs(data, solution, rng)
    if "storage" in parts:
        _add_storage(data, solution, rng)
    plants, flow = _plants(data), np.zeros((periods, 0))
    if "reactances" in parts:
        _add_network(data, solution, buses, rng)
        flow = solution["flow"]
    elif "areas" in parts:
        names = ["A", "B", "C"][: rng.integers(2, 4)]
        for plant in plants:
            plant["area"] = str(rng.choice(names))
        ends = [("A", "B"), ("C", "B"), ("A", "C")][: rng.integers(2, 4) if "C" in names else 1]
        data["areas"], flow = [{"name": name} for name in names], rng.uniform(-8, 8, (periods, len(ends)))
        data["lines"] = [
            {"from": a, "to": b, "cost": float(rng.choice([0, 0.8]))}
            | ({"limit": rng.uniform(8, 40)} if rng.random() < 0.8 else {})
            for a, b in ends
        ]
        solution["flow"] = flow
    for area in data.get("areas") or [data]:
        size = sum(area is data or plant["area"] == area["name"] for plant in plants)
        if size and rng.random() < 0.4:
            matrix = rng.normal(0, 1, (size, size))
            matrix = matrix @ matrix.T / size if rng.random() < 0.7 else matrix
            area["losses"] = {
                "B": (3e-4 / size * matrix).tolist(),
                "B0": rng.normal(0, 0.005, size).tolist(),
                "B00": 0.3,
            }
        area["demand"] = _served(data, area, solution["schedule"], flow).tolist()
    demands = np.array([area["demand"] for area in data.get("areas") or [data]])
    if (demands if set(parts).isdisjoint(PLANNING) else demands.sum(axis=0) - 1e-6).min() < 0:
        return random_wider(seed + 10**6, parts, periods, units, ramps, buses)
    options = {"objective": str(rng.choice(["cost", "cost", "cost", "emission", "ceed"]))}
    if options["objective"] == "ceed":
        options["penalty"] = rng.uniform(0.2, 3)
    if rng.random() < 0.2:
        options = {"objective": "cost", "emission_cap": judge(data, solution)[1] + rng.choice([0.01, 20])}
    return data, options, solution


def random_planning(seed, **sizes):
    """With one or more of the planning parts, and at times one of the others."""
    rng = np.random.default_rng([seed, 15])
    parts = [*rng.choice(PLANNING, rng.integers(1, 4), replace=False), *rng.choice(PARTS, rng.integers(2))]
    return random_wider(seed, list(map(str, parts)), **sizes)


def value_of(data, options, solution):
    """The objective; inf where the solution is not feasible."""
    cost, emission, broken = judge(data, solution)
    cap = options.get("emission_cap", np.inf)
    if broken > 2e-6 or emission > cap + 1e-8 * abs(cap):
        return np.inf
    return {"cost": cost, "emission": emission, "ceed": cost + options.get("penalty", 0) * emission}[
        options["objective"]
    ]
