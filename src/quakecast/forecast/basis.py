"""What a forecast was made from, as its page and its files state it."""

from dataclasses import dataclass

from quakecast.catalog.events import Catalog

Circle = tuple[float, float, float]
"""A latitude, a longitude and a radius in km."""


@dataclass(frozen=True, eq=False)
class Basis:
    """The `listed` events of the region, which are complete from the magnitude `completeness`.

    `last` is the last event of the whole catalog, and nothing is known from `until_day` on.
    `circle` is the area, if that is one. `source` names the catalog. In a `scenario`, the
    catalog did not list the `mainshock`.
    """

    listed: Catalog
    last: Catalog
    completeness: float
    until_day: float
    real_time: bool = False
    mainshock: Catalog | None = None
    scenario: bool = False
    circle: Circle | None = None
    source: str = ""
