"""A system from any source that we read, with the options that say how."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eedmodel.errors import InputError, checked_number, notify
from eedmodel.files.columns import Column, read_heading
from eedmodel.files.frames import as_table
from eedmodel.files.losses import read_losses
from eedmodel.files.profiles import profile_of, to_profile
from eedmodel.files.series import read_values
from eedmodel.files.systems import parse_system, system_data, with_profile
from eedmodel.files.tables import Table, parse_table
from eedmodel.files.text import check_format_version, decode, read_bytes
from eedmodel.files.units import has_unit_header, read_units
from eedmodel.files.workbooks import Sheet, is_workbook, read_sheets, sheet_table
from eedmodel.suspicions import loss_share, suspicions
from eedmodel.system import System

TEXTS = ("name", "description", "source", "notes", "currency", "emission_unit")
_SHEET_WORDS = {
    "about": ("about",),
    "losses": ("loss", "b matrix", "b coef", "bmatrix", "b-", "kron"),
    "demand": ("demand", "load"),
    "units": ("unit", "gen", "plant"),
}


@dataclass(frozen=True)
class Options:
    demand: Any = None
    columns: str | Sequence[str] | None = None
    base_mva: float | None = None
    losses: Any = None
    loss_base: float | None = None
    loss_scale: float | None = None

    def __post_init__(self) -> None:
        for name in ("base_mva", "loss_base", "loss_scale"):
            if getattr(self, name) is not None:
                checked_number(f"--{name.replace('_', '-')}", getattr(self, name), above=1e-12)


@dataclass
class Reading:
    system: System
    columns: list[Column] = field(default_factory=list)
    has_demand: bool = True
    """False for a table of units alone; ``system.demand`` is then a stand-in."""


def read(source: Any, options: Options) -> Reading:
    """``source`` is a System, a path, a dict in the file format, or a table as a data frame, array or dict."""
    profile, place = (
        None if options.demand is None else to_profile(options.demand),
        str(source) if isinstance(source, str | os.PathLike) else "The system",
    )
    found = _open(source, place)
    tables = found if isinstance(found, _Tables) else None
    reading = (
        _from_tables(found, options, profile)
        if isinstance(found, _Tables)
        else Reading(parse_system(found, place))
    )
    if not tables and (options.columns is not None or options.base_mva is not None):
        raise InputError(f"{place} is not a table, so --columns and --base-mva do not apply.")
    system = with_profile(reading.system, profile) if profile else reading.system
    losses = options.losses if options.losses is not None else tables.losses if tables else None
    if losses is not None or options.loss_base or options.loss_scale:
        system = _with_losses(system, losses, options, place)
        if reading.has_demand and (share := loss_share(system)) > 0.5:
            size = "near the whole demand" if share < 1.5 else "more than the whole demand"
            raise InputError(
                f"{place}: losses would be {size} ({share:.0%} of it). If B is per unit, give "
                "--loss-base; if it lacks a factor, --loss-scale."
            )
    if not isinstance(source, System) or options.losses is not None:
        for suspicion in suspicions(system, reading.has_demand):
            notify(f"{place}: {suspicion}")
    reading.system = system
    return reading


@dataclass
class _Tables:
    units: Table
    demand: Table | None = None
    losses: Table | None = None
    texts: dict[str, Any] = field(default_factory=dict)


def _open(source: Any, place: str) -> Mapping[str, Any] | _Tables:
    if isinstance(source, System):
        # model_copy skips validation, so a System is not taken on trust.
        return source.model_dump(warnings=False)
    if isinstance(source, Mapping) and not any(read_heading(str(key)).field == "p_max" for key in source):
        return source
    if not isinstance(source, str | os.PathLike):
        return _Tables(as_table(source, "The table of units", "name"))
    from eedmodel.files import matpower

    raw, path = read_bytes(source), Path(source)
    if is_workbook(raw, place):
        return _from_sheets(read_sheets(raw, place), place, path.stem)
    if raw.startswith(b"MATLAB") or path.suffix.lower() == ".mat":
        return {"name": path.stem, **matpower.from_mat(raw, place)}
    text = decode(raw, place)
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        return system_data(text, place)
    if path.suffix.lower() == ".m" or re.search(r"\bgencost\s*=\s*\[", text):
        return {"name": path.stem, **matpower.from_m(text, place)}
    return _Tables(parse_table(text, place), texts={"name": path.stem})


def _from_sheets(sheets: dict[str, Sheet], place: str, name: str) -> _Tables:
    roles: dict[str, str] = {}
    for title, rows in sheets.items():
        role = next(
            (r for r, words in _SHEET_WORDS.items() if any(word in title.lower() for word in words)), None
        )
        role = "losses" if title.strip().lower() == "b" else role
        if len(sheets) == 1 or (
            role != "about" and any(map(has_unit_header, sheet_table(place, title, rows[:50]).rows))
        ):
            role = "units"
        if role in roles:
            raise InputError(
                f"{place}: the sheets {roles[role]!r} and {title!r} both look like {role}. Keep one."
            )
        if role is not None:
            roles[role] = title
        elif sum(isinstance(value, int | float) for _, row in rows for value in row) > 2:
            raise InputError(
                f"{place}: the sheet {title!r} has numbers but no known role. Name it units, demand "
                "or losses, or remove it."
            )
        else:
            notify(f"{place}: ignored the sheet {title!r}.")
    if "units" not in roles:
        raise InputError(f"{place}: no sheet is named units or has Pmin and Pmax in its header.")
    about = (
        {str(row[0]): row[1] if len(row) > 1 else None for _, row in sheets[roles.pop("about")]}
        if "about" in roles
        else {}
    )
    check_format_version(about, place, newest=1)
    for key in about.keys() - {"format_version", *TEXTS}:
        if isinstance(about[key], int | float):
            raise InputError(f"{place}: the about sheet holds only text, so {key!r} cannot be read there.")
    if others := [repr(key[:30]) for key in about if key not in ("format_version", *TEXTS)]:
        notify(f"{place}: ignored {', '.join(others)} in the about sheet.")
    texts = {"name": name} | {
        key: "" if about[key] is None else str(about[key]) for key in TEXTS if key in about
    }
    return _Tables(
        **{role: sheet_table(place, title, sheets[title]) for role, title in roles.items()}, texts=texts
    )


def _from_tables(tables: _Tables, options: Options, profile: dict[str, Any] | None) -> Reading:
    own = profile_of(tables.demand) if tables.demand else None
    demand = (profile or own or {}).get("demand")
    peak = max(_numbers(demand), default=None)
    found = read_units(tables.units, options.columns, options.base_mva, peak)
    data = {**found.texts, **tables.texts, **(own or {"demand": [0.0]}), "units": found.units}
    return Reading(parse_system(data, tables.units.place, found.lines), found.columns, demand is not None)


def _numbers(values: Any) -> list[float]:
    """The finite numbers in what was given as a demand. Anything else in it is refused later, with its place."""
    values = values.tolist() if hasattr(values, "tolist") else values
    return [
        value
        for value in (values if isinstance(values, list | tuple) else [values])
        if isinstance(value, int | float)
    ]


def _with_losses(system: System, source: Any, options: Options, place: str) -> System:
    if isinstance(source, str | os.PathLike):
        place, source = str(source), read_values(source, _SHEET_WORDS["losses"], several=True)
    if source is None and system.losses is None:
        raise InputError(
            f"{place} has no losses for --loss-base or --loss-scale to apply to. Give them with --losses."
        )
    scale = options.loss_scale or 1.0
    if source is None or isinstance(source, Mapping):
        given = system.losses if source is None else source.get("losses", source)
        checked = parse_system({**dict(system), "losses": given}, place).losses
        losses = checked.model_dump() if checked else {}
        losses["B"] = [[value * scale for value in row] for row in losses.get("B", ())]
    else:
        table = source if isinstance(source, Table) else as_table(source, "The losses")
        losses = read_losses(table, system.unit_names, scale, options.loss_base)
    if options.loss_base:
        if (stated := losses.get("base_mva")) not in (None, options.loss_base):
            notify(f"{place}: --loss-base {options.loss_base:g} replaces its own base of {stated:g} MVA.")
        losses["base_mva"] = options.loss_base
    return parse_system({**dict(system), "losses": losses}, place)
