"""A unit whose ceiling changes by period: wind, solar, or a derated plant."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, StrictBool, model_validator

from eedmodel.system.fields import SERIES, NonNegative, Record


class Availability(Record):
    available: Annotated[tuple[NonNegative, ...] | None, SERIES] = Field(
        default=None, description="MW, per period: the most that it can give"
    )
    must_take: StrictBool = Field(default=False, description="true: it gives all that is available")

    @model_validator(mode="after")
    def _must_take_has_a_profile(self) -> Availability:
        if self.must_take and self.available is None:
            raise ValueError("must_take needs available, the MW to take in each period")
        return self
