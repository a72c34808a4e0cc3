"""The tables of a solution beside its schedule, and results as JSON data."""

import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np

# Each is an attribute and a JSON key of any solution, and None where the system has no use for it.
TABLE_NAMES = ("heat", "discharge", "spill", "volume", "energy", "flow", "fuel")


@dataclass(frozen=True, eq=False, kw_only=True)
class Tabled:
    _tables: dict[str, tuple[list[str], Any]] = field(default_factory=dict, repr=False)
    """By name: the columns, and the values as [period][column]."""

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("_tables", ()):
            return self._tables[name][1]
        if name in TABLE_NAMES:
            return None
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _beside(self) -> tuple[list[str], list[list[Any]]]:
        """Those tables side by side: headings such as "heat C1", and a row per period."""
        header = [f"{name} {column}" for name, (columns, _) in self._tables.items() for column in columns]
        rows = zip(*(plain(values) for _, values in self._tables.values()), strict=True)
        return header, [[value for part in row for value in part] for row in rows]


def plain(value: Any) -> Any:
    """``value`` as JSON data, with null for what is not finite."""
    if is_dataclass(value):
        found = {f.name: getattr(value, f.name) for f in fields(value) if f.name not in ("data", "_tables")}
        if isinstance(value, Tabled):
            found |= {name: getattr(value, name) for name in (*TABLE_NAMES, *value._tables)}
        return plain(found)
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind == "f" and np.isfinite(value).all()
        return value.tolist() if finite else plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
