"""Each simulated catalog's own rate, from which its counts below the cut are extrapolated."""

from collections.abc import Callable
from functools import cache

import numpy as np

from quakecast.aftershocks.sequence_net.laws import omori_share
from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.regions import Region
from quakecast.pointprocess.catalogs import SimulatedEvents


def expected_by(
    events: SimulatedEvents,
    productivity: Float32Array,
    direct: FloatArray,
    edges: FloatArray,
    area: Region | None,
) -> Callable[[float], FloatArray]:
    """A function from a day to the number of events that each catalog expects in the area by then.

    That is the offspring of its own `events`, and (catalogs, steps) `direct` ones between `edges`.
    """

    @cache
    def parents() -> Float32Array:
        if area is None:
            return productivity
        return productivity * area.contains(
            events.latitude.astype(float), events.longitude.astype(float)
        )

    @cache
    def expected(day: float) -> FloatArray:
        offspring = parents() * omori_share((day - events.days).clip(min=0))
        passed = ((day - edges[:-1]) / np.diff(edges).clip(min=1e-12)).clip(0, 1)
        return direct @ passed + np.bincount(events.catalog, offspring, len(direct))

    return expected
