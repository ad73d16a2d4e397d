"""How large a region one flat map can hold, and a part that does fit."""

import math

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds

MOST_DISTORTION = 0.25
MOST_DEGREES_WIDE = 180
_PART_DEGREES = 20


def distortion(bounds: Bounds) -> float:
    """The largest relative error of an east-west distance, at the middle latitude's scale."""
    south, north = max(bounds.south, -90), min(bounds.north, 90)
    nearest_equator = min(max(0, south), north)
    scales = np.cos(np.radians([south, north, nearest_equator]))
    return float(np.abs(scales / math.cos(math.radians((south + north) / 2)) - 1).max())


def too_wide(bounds: Bounds) -> str | None:
    """Say why a region does not fit on one flat map; None if it does."""
    if (error := distortion(bounds)) > MOST_DISTORTION:
        reason = (
            f"true east-west distances differ from the map's by up to {error:.0%} (the limit is"
            f" {MOST_DISTORTION:.0%})"
        )
    elif bounds.east - bounds.west > MOST_DEGREES_WIDE:
        reason = (
            f"it spans over {MOST_DEGREES_WIDE}° of longitude, so the map's east and west edges"
            " are closer on the globe than on the map"
        )
    else:
        return None
    return f"The region {bounds} is too wide for one flat map, whatever its cells: {reason}."


def busiest_part(catalog: Catalog, bounds: Bounds) -> Bounds:
    """Find a part of the region that fits on a flat map, around its most active square degree."""
    inside = catalog.within(bounds)
    points = np.c_[inside.latitude, bounds.unwrap(inside.longitude)]
    squares, counts = np.unique(np.floor(points), axis=0, return_counts=True)
    north, east = np.median(points[(np.floor(points) == squares[counts.argmax()]).all(1)], axis=0)
    for half in _PART_DEGREES / 2 * 0.8 ** np.arange(20):
        part = Bounds(
            max(bounds.south, math.floor(10 * (north - half)) / 10),
            min(bounds.north, math.ceil(10 * (north + half)) / 10),
            max(bounds.west, math.floor(east - _PART_DEGREES / 2)),
            min(bounds.east, math.ceil(east + _PART_DEGREES / 2)),
        )
        if not too_wide(part):
            break
    return part
