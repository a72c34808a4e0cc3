"""Areas, each with its own balance, and the lines between them. A bus is an area."""

from __future__ import annotations

import math
from collections import Counter
from typing import Annotated

from pydantic import ConfigDict, Field, field_validator, model_validator

from eedmodel.errors import suggestion
from eedmodel.system.demand import Demand
from eedmodel.system.fields import SERIES, NonNegative, Number, Record
from eedmodel.system.losses import Losses


class Area(Record):
    """Its outputs + imports = its demand + loss."""

    name: str = Field(min_length=1)
    demand: Annotated[tuple[Number, ...], Field(min_length=1, description="MW, per period"), SERIES]
    losses: Losses | None = Field(default=None, description="over its own plants, in the schedule's order")


class Line(Record):
    """A lossless line. Its flow is positive in the direction given. In Python, "from" is ``from_``."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    name: str = Field(default="", description="defaults to FROM-TO")
    from_: str = Field(alias="from")
    to: str
    limit: NonNegative | None = Field(default=None, description="MW, either way")
    cost: NonNegative = Field(default=0.0, description="per MWh, either way")
    reactance: Number | None = Field(
        default=None, description="radians per MW. Without one, the flow is free to choose"
    )
    shift: Number = Field(default=0.0, description="radians: flow = (θ_from − θ_to − shift) / reactance")

    @model_validator(mode="after")
    def _flow_is_defined(self) -> Line:
        if self.reactance is not None and abs(self.reactance) < 1e-12:
            raise ValueError("its reactance is 0, so it has no flow. Give a small one, or join its two areas")
        if self.shift and self.reactance is None:
            raise ValueError("it has a shift, which needs a reactance")
        return self


def total_demand(areas: tuple[Area, ...]) -> tuple[float, ...]:
    for area in areas:
        if len(area.demand) != len(areas[0].demand):
            raise ValueError(
                f"the demand of area {area.name} has {len(area.demand)} values and that of {areas[0].name} has "
                f"{len(areas[0].demand)}; each needs one per period"
            )
    return tuple(map(math.fsum, zip(*(area.demand for area in areas), strict=True)))


class Network(Demand):
    areas: tuple[Area, ...] = Field(default=(), description="in place of demand, which is then their sum")
    lines: tuple[Line, ...] = ()

    @field_validator("lines")
    @classmethod
    def _lines_have_names(cls, lines: tuple[Line, ...]) -> tuple[Line, ...]:
        named, seen = [], Counter[str]()
        for line in lines:
            seen[name := line.name or f"{line.from_}-{line.to}"] += 1
            name += f" ({seen[name]})" * (seen[name] > 1 and not line.name)
            named.append(line if name == line.name else line.model_copy(update={"name": name}))
        return tuple(named)

    @model_validator(mode="after")
    def _lines_join_areas(self) -> Network:
        if self.areas:
            total = total_demand(self.areas)
            if len(total) != len(self.demand) or not all(map(math.isclose, total, self.demand)):
                raise ValueError("demand differs from the sum of the areas' demands. Leave it out")
        known = {area.name for area in self.areas}
        for number, line in enumerate(self.lines, 1):
            for end in (line.from_, line.to):
                if end not in known:
                    self._refuse_area(f"line {number} ({line.name})", end)
            if line.from_ == line.to:
                raise ValueError(f"line {number} ({line.name}) leads from {line.to} back to it")
        return self

    def _refuse_area(self, owner: str, name: str | None) -> None:
        if name is None:
            raise ValueError(f"{owner} has no area; where there are areas, each plant needs one")
        advice = suggestion(name, [area.name for area in self.areas]) if self.areas else "There are no areas."
        raise ValueError(f"{owner} names the area {name!r}, which does not exist. {advice}")
