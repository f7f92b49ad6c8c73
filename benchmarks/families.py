"""Layered matrices as application codes assemble them.

Each generator is called as ``make(n, seed)``. The unknowns grow as n², from n = 8 on, and by default number 120,000 to 250,000.
"""

from collections.abc import Callable
from functools import partial

import elements
import extruded
import volumes
from family import Family

__all__ = ["FAMILIES", "Family"]

FAMILIES: dict[str, Callable[..., Family]] = {
    "reservoir": volumes.reservoir,
    "ocean": volumes.ocean,
    "ocean_identity": volumes.ocean_identity,
    "groundwater": volumes.groundwater,
    "boundary_layer": extruded.boundary_layer,
    "cubed_sphere": extruded.cubed_sphere,
    "lat_lon": extruded.lat_lon,
    "transport_2": partial(volumes.transport, peclet=2),
    "transport_20": partial(volumes.transport, peclet=20),
    "prisms": elements.prisms,
    "prisms_by_layers": elements.prisms_by_layers,
    "terrain": elements.terrain,
    "ice": elements.ice,
}
