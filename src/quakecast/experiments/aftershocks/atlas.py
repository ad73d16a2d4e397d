"""Makes the atlas from a catalog's events of M ≥ 4.5."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from quakecast.aftershocks.sequence_net.atlas import ATLAS_CUT, CLASSES, COLUMNS, Atlas
from quakecast.aftershocks.sequence_net.tectonics import Tectonics
from quakecast.arrays import BoolArray, IntArray
from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.events import Catalog
from quakecast.neighbours import KDTree
from quakecast.pointprocess.sphere import to_points

_CELL_DEGREES = 0.2
_LAYERS_KM = (15, 28, 42, 60, 90, 140, 250, 450)
_WEEK, _SEQUENCE_DAYS = 7.0, 60.0


def atlas_rows(catalog: Catalog) -> pd.DataFrame:
    """What each event adds to its `cell`, with its `year` and its place."""
    events = catalog.at_least(ATLAS_CUT)
    depth = np.nan_to_num(events.depth, nan=33).clip(0, 700)
    is_mainshock, aftershocks = _mainshocks(events)
    year = events.time.astype("datetime64[Y]").astype(int) + 1970
    # The mean for its magnitude, depth and era, since ComCat listed less before 2004.
    peers = [(events.magnitude.clip(max=7.6) * 5 + 0.01).astype(int), depth > 70, year < 2004]
    logs = pd.Series(np.log1p(aftershocks)).where(is_mainshock)
    surplus = (logs - logs.groupby(peers).transform("mean")).fillna(0).to_numpy()
    kind = np.searchsorted(list(CLASSES.values()), events.magnitude + 1e-6) - 1
    rows = pd.DataFrame(
        {"year": year, "latitude": events.latitude, "longitude": events.longitude, "depth": depth}
    ).assign(events=1.0)
    for number, name in enumerate(CLASSES):
        rows[f"{name}_mainshocks"] = 1.0 * (is_mainshock & (kind == number))
        rows[f"{name}_surplus"] = surplus * (kind == number)
    cell = [rows["latitude"] // _CELL_DEGREES, rows["longitude"] // _CELL_DEGREES]
    return rows.assign(cell=rows.groupby([*cell, np.searchsorted(_LAYERS_KM, depth)]).ngroup())


def atlas_of(rows: pd.DataFrame, tectonics: Tectonics, without: Collection[int] = ()) -> Atlas:
    """From all years but some, so that a training case does not find its own outcome there."""
    rows = rows[~rows["year"].isin(without)]
    cells, years = rows.groupby("cell"), max(rows["year"].nunique(), 1)
    places = cells[["latitude", "longitude", "depth"]].mean().to_numpy(np.float32)
    return Atlas(places, cells[list(COLUMNS)].sum().to_numpy(np.float32), years, tectonics)


def _mainshocks(events: Catalog) -> tuple[BoolArray, IntArray]:
    """Which events lie in no recent larger one's zone, and each event's aftershocks in a week."""
    points, days, zones = (
        to_points(events.latitude, events.longitude),
        events.days,
        zone_km(events.magnitude),
    )
    tree, is_mainshock, counts = (
        KDTree(points),
        np.ones(len(days), bool),
        np.zeros(len(days), np.int64),
    )
    for event in range(len(days)):
        near = np.array(tree.query_ball_point(points[event], zones[event]))
        later = near[(near > event) & (days[near] < days[event] + _SEQUENCE_DAYS)]
        counts[event] = (days[later] < days[event] + _WEEK).sum()
        is_mainshock[later[events.magnitude[later] <= events.magnitude[event]]] = False
    return is_mainshock, counts
