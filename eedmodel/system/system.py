"""A power system, put together from its parts. These classes define the file formats."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence, Sized
from typing import Any, Literal, NamedTuple

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from eedmodel import limits
from eedmodel.system.availability import Availability
from eedmodel.system.demand import Demand
from eedmodel.system.fields import Plant, Record
from eedmodel.system.fuels import Fuels
from eedmodel.system.heat import Chp, Heat
from eedmodel.system.hydro import Hydro
from eedmodel.system.losses import Losses
from eedmodel.system.network import Area, Network, total_demand
from eedmodel.system.reserve import Reserve
from eedmodel.system.reservoirs import Cascade, Reservoir
from eedmodel.system.storage import Store

NEWEST_FORMAT = 2
# The kinds of plant, and the letter from which a missing name is made.
PLANT_LETTERS = {"units": "G", "chp": "C", "boilers": "B", "reservoirs": "H", "storage": "S"}
_FORMAT_2 = {"cubic costs", "cost points", "fuels", "heat", "reservoirs", "areas"}
_FORMAT_2 |= {"availability", "storage", "reactances"}


class Unit(Availability, Hydro, Fuels):
    """A generator, on in every period."""


class Balanced(NamedTuple):
    """What shares one power balance: an area, or else the whole system."""

    name: str | None
    demand: tuple[float, ...]
    losses: Losses | None
    columns: list[int]
    """Its plants' columns in the schedule."""


class Labels(Record):
    """What has no bearing on the optimum."""

    format_version: Literal[1, 2] = Field(default=1, description="2 where a key of that format is in use")
    name: str = ""
    description: str = ""
    source: str = ""
    notes: str = ""
    currency: str = ""
    emission_unit: str = ""
    times: tuple[str, ...] | None = Field(default=None, description="a time stamp for each period")


class System(Network, Cascade, Heat, Reserve, Demand, Labels):
    """Generators, and the demand that they serve in each period."""

    units: tuple[Unit, ...] = ()
    losses: Losses | None = None
    storage: tuple[Store, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _size_is_within_limits(cls, data: Any) -> Any:
        if isinstance(data, dict):
            data = _with_total_demand(data)
            periods, units = (
                _length(data.get("demand")),
                sum(_length(data.get(key, ())) for key in PLANT_LETTERS),
            )
            network = _length(data.get("areas", ())) + _length(data.get("lines", ()))
            sizes = {
                "units": (units, limits.UNITS),
                "areas and lines": (network, limits.NETWORK),
                "balances and flows (areas and lines × periods)": (network * periods, 2 * limits.OUTPUTS),
                "periods": (periods, limits.PERIODS),
                "outputs (units × periods)": (units * periods, limits.OUTPUTS),
                "loss terms (units² × periods)": (
                    units**2 * periods * bool(data.get("losses")),
                    limits.LOSS_TERMS,
                ),
            }
            for what, (size, limit) in sizes.items():
                if size > limit:
                    raise ValueError(f"{size:,} {what}; the limit is {limit:,}")
        return data

    @field_validator(*PLANT_LETTERS)
    @classmethod
    def _plants_have_names(cls, plants: tuple[Plant, ...], info: ValidationInfo) -> tuple[Plant, ...]:
        letter = PLANT_LETTERS[str(info.field_name)]
        return tuple(
            plant if plant.name else plant.model_copy(update={"name": f"{letter}{position}"})
            for position, plant in enumerate(plants, 1)
        )

    @model_validator(mode="after")
    def _parts_fit_together(self) -> System:
        if not self.plants:
            raise ValueError("units is missing or empty" + ", and boilers give no power" * bool(self.boilers))
        if self.reserve and not self.units:
            raise ValueError("it has reserve, which only units can hold, but no units")
        everyone = [*self.plants, *self.boilers]
        for kind, items in (("units", everyone), ("areas", self.areas), ("lines", self.lines)):
            for name, count in Counter(item.name for item in items).items():
                if count > 1:
                    raise ValueError(f"{count} {kind} are named {name!r}; names must differ")
        known: set[str | None] = {area.name for area in self.areas} or {None}
        for plant in [*self.plants, *(boiler for boiler in self.boilers if boiler.area is not None)]:
            if plant.area not in known:
                self._refuse_area(plant.name, plant.area)
        self._check_periods("times", self.times)
        for unit in self.units:
            self._check_periods(f"the available of {unit.name}", unit.available)
        if self.areas and self.losses:
            raise ValueError("where there are areas, losses belong to each area, over its own plants")
        wide = self.is_wide
        for area, _, losses, columns in self.balanced:
            if losses:
                size = min(len(losses.B), len(columns)) if wide and losses.B else len(columns)
                losses._check_size(size, f"area {area}: losses" if area else "losses")
        vars(self)["format_version"] = 1 + (wide or self.times is not None)
        return self

    def during(self, periods: Sequence[int]) -> System:
        """The same plants in only these periods, counted from 0."""

        def cut(record: Any, *keys: str) -> Any:
            series = {key: values for key in keys if (values := getattr(record, key))}
            return record.model_copy(
                update={key: tuple(own[t] for t in periods) for key, own in series.items()}
            )

        inner = {"areas": "demand", "units": "available", "reservoirs": "inflow"}
        records = {kind: tuple(cut(item, key) for item in getattr(self, kind)) for kind, key in inner.items()}
        return cut(self, "demand", "hours", "reserve", "heat_demand", "times").model_copy(update=records)

    @property
    def is_wide(self) -> bool:
        """Whether its problem has a part that format 1 lacks."""
        return not _FORMAT_2.isdisjoint(self.features)

    @property
    def plants(self) -> tuple[Unit | Chp | Reservoir | Store, ...]:
        """Whatever gives power, in the order of a schedule's columns."""
        return (*self.units, *self.chp, *self.reservoirs, *self.storage)

    @property
    def shape(self) -> tuple[int, int]:
        """(periods, plants): the shape of a schedule."""
        return len(self.demand), len(self.units) + len(self.chp) + len(self.reservoirs) + len(self.storage)

    @property
    def unit_names(self) -> list[str]:
        """The columns of a schedule."""
        return [plant.name for plant in self.plants]

    @property
    def tables(self) -> dict[str, list[str]]:
        """The tables of numbers that make up a solution, with their columns."""
        found: dict[str, Any] = {
            "schedule": self.plants,
            "heat": self.chp + self.boilers,
            "discharge": self.reservoirs,
            "spill": self.reservoirs if self.spill else (),
            "volume": self.reservoirs,
            "energy": self.storage,
            "flow": self.lines,
        }
        return {name: [item.name for item in items] for name, items in found.items() if items}

    @property
    def balanced(self) -> list[Balanced]:
        """The areas, or the system as one."""
        if not self.areas:
            return [Balanced(None, self.demand, self.losses, list(range(self.shape[1])))]
        found = {area.name: Balanced(area.name, area.demand, area.losses, []) for area in self.areas}
        for column, plant in enumerate(self.plants):
            found[str(plant.area)].columns.append(column)
        return list(found.values())

    @property
    def has_losses(self) -> bool:
        return self.losses is not None or any(area.losses for area in self.areas)

    @property
    def has_emission(self) -> bool:
        return any(unit.emits for unit in self.units)

    @property
    def features(self) -> list[str]:
        """The parts of the model that this system uses."""
        costs = [unit.cost for unit in self.units] + [f.cost for unit in self.units for f in unit.fuels]
        present = {
            "valve points": any(unit.has_valve_points for unit in self.units),
            "emission": self.has_emission,
            "losses": self.has_losses,
            "ramps": any(unit.ramp_up is not None or unit.ramp_down is not None for unit in self.units),
            "zones": any(unit.zones for unit in self.units)
            or any(r.discharge_zones for r in self.reservoirs),
            "hydro": any(unit.water is not None for unit in self.units),
            "reserve": self.reserve is not None,
            "cubic costs": any(cost.cubic for cost in costs) or any(b.cost.cubic for b in self.boilers),
            "cost points": any(cost.points for cost in costs),
            "fuels": len(costs) > len(self.units),
            "heat": self.heat_demand is not None,
            "reservoirs": bool(self.reservoirs),
            "areas": bool(self.areas),
            "reactances": any(line.reactance is not None for line in self.lines),
            "availability": any(unit.available is not None for unit in self.units),
            "storage": bool(self.storage),
        }
        return [name for name, used in present.items() if used]


def _length(value: Any) -> int:
    return len(value) if isinstance(value, Sized) and getattr(value, "ndim", True) else 1


def _with_total_demand(data: dict[str, Any]) -> dict[str, Any]:
    if data.get("demand") is not None or not (isinstance(data.get("areas"), list | tuple) and data["areas"]):
        return data
    try:
        areas = tuple(map(Area.model_validate, data["areas"]))
    except ValidationError:  # it comes again, with its place, when the field is read
        return {**data, "demand": 0}
    return {**data, "areas": areas, "demand": total_demand(areas)}
