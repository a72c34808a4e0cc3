"""``eed.identify``: which standard system some data is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from eed.api.inputs import read_source
from eedmodel.files.sources import Options
from eedmodel.results.tables import plain
from instances.matching import Match, matches


@dataclass(frozen=True)
class Identification:
    """The shipped systems that the data is, or nearly is, with the best first."""

    matches: list[Match]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return {"format_version": 1, **plain(self)}


def identify(
    system: Any,
    *,
    demand: Any = None,
    columns: str | Sequence[str] | None = None,
    base_mva: float | None = None,
    losses: Any = None,
    loss_base: float | None = None,
    loss_scale: float | None = None,
    copies: int | None = None,
    network: bool = False,
) -> Identification:
    """Compare whatever ``load`` takes with the shipped systems, in any order of units. It needs no demand."""
    reading = read_source(
        system, Options(demand, columns, base_mva, losses, loss_base, loss_scale, copies, network)
    )
    return Identification(matches(reading.system, reading.has_demand))
