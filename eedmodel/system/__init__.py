"""The data, validated and immutable, with a file per part."""

from eedmodel.system.fields import Cubic, Quadratic
from eedmodel.system.fuels import Fuel
from eedmodel.system.heat import Boiler, Chp, ChpCost
from eedmodel.system.losses import Losses
from eedmodel.system.network import Area, Line
from eedmodel.system.reservoirs import HydroPower, Reservoir
from eedmodel.system.storage import Store
from eedmodel.system.system import System, Unit
from eedmodel.system.thermal import Cost, Emission

__all__ = [
    "Area",
    "Boiler",
    "Chp",
    "ChpCost",
    "Cost",
    "Cubic",
    "Emission",
    "Fuel",
    "HydroPower",
    "Line",
    "Losses",
    "Quadratic",
    "Reservoir",
    "Store",
    "System",
    "Unit",
]
