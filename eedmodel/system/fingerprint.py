"""The digest by which stored bounds and studies are found. A newer key counts only away from its default."""

import hashlib
import json
from collections.abc import Iterator
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel

from eedmodel.system.system import Labels, System

# The fields that fingerprints have held from the start, by the name of their owner. Never add to these.
_POLYNOMIAL = "constant linear quadratic"
_ORIGINAL = {
    "system": "demand hours reserve units losses",
    "losses": "B B0 B00 base_mva",
    "units": "p_min p_max cost emission discharge water ramp_up ramp_down p_initial zones",
    "cost": f"{_POLYNOMIAL} valve_amplitude valve_frequency",
    "emission": f"{_POLYNOMIAL} exp_amplitude exp_rate",
    "discharge": _POLYNOMIAL,
}
# The keys of format 2, for each of which ``System.features`` has a word.
_FORMAT_2 = """name area cubic points fuels p_min p_max cost constant areas demand losses lines from_ to limit
heat_demand chp region power power2 heat heat2 power_heat boilers h_min h_max reservoirs volume volume2 discharge
discharge2 volume_discharge volume_min volume_max volume_initial volume_final discharge_min discharge_max
discharge_zones inflow downstream delay head clip_hydro_power spill available must_take reactance shift storage
charge_max energy_max energy_min energy_initial energy_final charge_efficiency discharge_efficiency"""
_FEATURED = {*_FORMAT_2.split(), *_POLYNOMIAL.split()}


def fingerprint(system: System, goal: list[Any]) -> str:
    losses = system.losses.in_megawatts() if system.losses else None
    facts = [system.demand, system.period_hours, system.reserve, _facts(system.units, "units"), losses, *goal]
    for key, owner in (("system", system), ("losses", system.losses)):
        facts += [{key: newer}] if owner and (newer := _newer(owner, key)) else []
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]


def unknown_keys(record: BaseModel, key: str = "system") -> Iterator[str]:
    """The keys in use, at any depth, that no feature of a system stands for."""
    for name, default, known in _telling_fields(type(record), key):
        if (value := getattr(record, name)) == default:
            continue
        if not known:
            yield name
        elif isinstance(value, BaseModel):
            yield from unknown_keys(value, name)
        elif isinstance(value, tuple):
            yield from (found for inner in value for found in unknown_keys(inner, name))


@cache
def _telling_fields(kind: type[BaseModel], key: str) -> list[tuple[str, Any, bool]]:
    """Those that are unknown, or hold records that may have such. Each with its default, and whether it is known."""
    original = _ORIGINAL.get(key, "").split()
    fields = [*((name, None) for name in _ORIGINAL.keys() & original), *_newer_fields(kind, key)]
    return [
        (name, default, known)
        for name, default in fields
        if not (known := name in original or name in _FEATURED)
        or any(_telling_fields(inner, name) for inner in _records_in(kind.model_fields[name].annotation))
    ]


def _records_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if inner := get_args(annotation):
        yield from (record for part in inner for record in _records_in(part))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _facts(value: Any, key: str) -> Any:
    """The value of the field ``key``, as JSON data."""
    if isinstance(value, BaseModel):
        original = {name: _facts(getattr(value, name), name) for name in _ORIGINAL.get(key, "").split()}
        return original | _newer(value, key)
    return [_facts(item, key) for item in value] if isinstance(value, tuple) else value


def _newer(owner: BaseModel, key: str) -> dict[str, Any]:
    return {
        name: _facts(value, f"{key}.{name}")
        for name, default in _newer_fields(type(owner), key)
        if (value := getattr(owner, name)) != default
    }


@cache
def _newer_fields(kind: type[BaseModel], key: str) -> list[tuple[str, Any]]:
    # Within a newer part a name may refer to a unit, so there it counts.
    older = {*_ORIGINAL[key].split(), *Labels.model_fields} if key in _ORIGINAL else ()
    return [(name, field.default) for name, field in kind.model_fields.items() if name not in older]
