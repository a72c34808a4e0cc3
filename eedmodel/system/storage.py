"""Batteries, pumped hydro and other stores of energy."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, model_validator

from eedmodel.system.fields import NonNegative, Plant, Positive, check_order

Efficiency = Annotated[Positive, Field(le=1)]


class Store(Plant):
    """Its output is positive when it discharges. Energy is in MWh, at each period's end."""

    charge_max: NonNegative = Field(description="MW")
    discharge_max: NonNegative = Field(description="MW")
    energy_max: NonNegative
    energy_min: NonNegative = 0.0
    energy_initial: NonNegative | None = Field(default=None, description="defaults to energy_min")
    energy_final: NonNegative | None = Field(
        default=None, description="the least at the end; defaults to energy_initial"
    )
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0

    @model_validator(mode="after")
    def _energies_fit(self) -> Store:
        check_order(self, "energy_min", "energy_max")
        for key, energy in (("energy_initial", self.start), ("energy_final", self.least_at_end)):
            if energy > self.energy_max:
                raise ValueError(f"{key} {energy:g} is above energy_max {self.energy_max:g}. Both are in MWh")
        return self

    @property
    def p_min(self) -> float:
        return 0.0 - self.charge_max

    @property
    def p_max(self) -> float:
        return self.discharge_max

    @property
    def start(self) -> float:
        """``energy_initial``, with its default filled in."""
        return self.energy_min if self.energy_initial is None else self.energy_initial

    @property
    def least_at_end(self) -> float:
        return max(self.energy_min, self.start if self.energy_final is None else self.energy_final)
