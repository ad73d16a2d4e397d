"""Link declustering (Reasenberg, 1985), with ZMAP's parameters."""

import numpy as np

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.declustering.neighbours import Bands, epicentral_km, find_near
from quakecast.catalog.events import Catalog
from quakecast.compiling import njit
from quakecast.errors import QuakecastError


def reasenberg(
    catalog: Catalog,
    look_ahead: bool = True,
    tau_min_days: float = 1.0,
    tau_max_days: float = 10.0,
    confidence: float = 0.95,
    xk: float = 0.5,
    xmeff: float = 1.5,
    rfact: float = 10.0,
    epicentre_error_km: float = 1.5,
    depth_error_km: float = 2.0,
) -> BoolArray:
    """Which events are unclustered, or the largest of their cluster (the first, among equals).

    Without `look_ahead`, a link takes effect when its later event happens, and an event is kept
    if it is its cluster's largest at that moment. An unknown depth adds no distance.
    """
    shortest_km = min(rfact, epicentre_error_km, depth_error_km)
    if not (0 < tau_min_days <= tau_max_days and 0 < confidence < 1 and shortest_km >= 0):
        raise QuakecastError(
            "Reasenberg needs 0 < tau_min_days ≤ tau_max_days, 0 < confidence < 1, and no negative"
            " distance."
        )
    waiting = np.array([tau_min_days, tau_max_days, -np.log1p(-confidence), xk, xmeff], float)
    reach = np.array([rfact, epicentre_error_km, depth_error_km], float)
    bands = Bands.of(catalog, height_km=3.0)
    return _link(bands, catalog.days, catalog.depth, catalog.magnitude, waiting, reach, look_ahead)


@njit(cache=True)
def _link(
    bands: Bands,
    days: FloatArray,
    depth: FloatArray,
    magnitude: FloatArray,
    waiting: FloatArray,
    reach: FloatArray,
    look_ahead: bool,
) -> BoolArray:
    tau_min, tau_max, log_miss, xk, xmeff = waiting
    rfact, epicentre_error, depth_error = reach
    crack_km = 0.011 * 10 ** (0.4 * magnitude)
    # A forest in which each cluster's root is its largest event.
    parent = np.arange(len(days))
    found = np.empty(len(days), np.int64)
    kept = np.zeros(len(days), np.bool_)
    # Links that wait for their later event, as a chain of (earlier event, previous link) for each.
    links, latest = [(0, -1)], np.full(len(days), -1)
    for event in range(len(days)):
        link = latest[event]
        while link >= 0:
            _merge(parent, magnitude, event, links[link][0])
            link = links[link][1]
        largest = _root(parent, event)
        kept[event], tau = largest == event, tau_min
        if largest != event:
            excess = max(0.0, (1 - xk) * magnitude[largest] - xmeff)
            tau = log_miss * (days[event] - days[largest]) / 10 ** (2 * (excess - 1) / 3)
            tau = min(max(tau, tau_min), tau_max)
        for zone in range(2 if tau > tau_min else 1):
            centre = largest if zone else event
            radius = crack_km[largest] if zone else rfact * crack_km[event]
            last_day = days[event] + tau
            count = find_near(bands, centre, radius + epicentre_error, days[event], last_day, found)
            for other in found[:count]:
                if other <= event or _root(parent, other) == _root(parent, event):
                    continue
                if latest[other] >= 0 and _root(parent, links[latest[other]][0]) == largest:
                    continue
                across = max(epicentral_km(bands, centre, other) - epicentre_error, 0.0)
                down = abs(depth[centre] - depth[other]) - depth_error
                if across**2 + (down**2 if down > 0 else 0.0) > radius**2:
                    continue
                if look_ahead:
                    _merge(parent, magnitude, event, other)
                else:
                    links.append((event, latest[other]))
                    latest[other] = len(links) - 1
    return parent == np.arange(len(days)) if look_ahead else kept


@njit(cache=True)
def _root(parent: IntArray, event: int) -> int:
    while parent[event] != event:
        parent[event] = parent[parent[event]]
        event = parent[event]
    return event


@njit(cache=True)
def _merge(parent: IntArray, magnitude: FloatArray, event: int, other: int) -> None:
    first, second = _root(parent, event), _root(parent, other)
    first, second = min(first, second), max(first, second)
    if magnitude[first] >= magnitude[second]:
        parent[second] = first
    else:
        parent[first] = second
