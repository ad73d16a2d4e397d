"""Refuses a `NextEventDensity` whose densities do not integrate to one, or that sees the future.

Either fault would raise its score without making it a better forecast.
"""

from itertools import product

import numpy as np
import torch

from quakecast.arrays import FloatArray, IntArray
from quakecast.errors import UnsoundModelError
from quakecast.neighbours import KDTree
from quakecast.pointprocess.densities import Densities
from quakecast.pointprocess.guards import leak_between_events
from quakecast.pointprocess.models.reading import read_at_once
from quakecast.pointprocess.terms import Events

_TRIED = 8
# A sum over squares may miss a narrow peak, but finds no false one.
_MOST_MASS, _LEAST_MASS = 1.01, 0.95
_SHORTEST_DAYS, _PLANE_KM, _FINEST_KM = 1e-36, 2.0**20, 0.002
_CELL_SHARE = 5e-4
_QUARTERS = np.array(list(product((-1, 1), repeat=2)))


def check_normalised(densities: Densities) -> None:
    """Integrate both densities after a few of the catalog's events, the largest among them."""
    history, name = densities.history, type(densities.network).__name__
    latest = np.linspace(len(history) // 2, len(history) - 1, _TRIED).astype(int)
    latest[0] = history.catalog.magnitude.argmax()
    shortest = np.full(_TRIED, _SHORTEST_DAYS)
    _check_mass(
        np.exp(densities.log_survival(latest, shortest, nodes=32_769)),
        f"{name}.log_time_density",
        "It must be per day: from a density of ln(wait_days), subtract wait_days.log().",
    )
    waits = np.geomspace(1e-4, 10, _TRIED)
    _check_mass(
        np.array([place_mass(densities, *each) for each in zip(latest, waits, strict=True)]),
        f"{name}.log_place_density",
        "It must be per km²: if you divide the places by a scale, subtract twice its logarithm.",
    )


def place_mass(densities: Densities, latest: int, wait_days: float) -> float:
    """The density's integral over the plane, by Gauss's rule on squares that halve where needed.

    A square is divided if it holds much of the mass, or lies by an earlier epicentre or the map's
    centre, where a narrow peak could hide between its nodes. An overflow to NaN counts as zero.
    """
    points = densities.history.points[: latest + 1]
    recent = KDTree(np.r_[densities.on_map(points[-100:]), [[0, 0]]])
    earlier = KDTree(densities.on_map(points[:: len(points) // 1000 + 1]))
    centres, size, total = np.zeros((1, 2)), _PLANE_KM, 0.0
    while len(centres):
        nodes = (centres[:, None] + size / 12**0.5 * _QUARTERS).reshape(-1, 2)
        same = np.ones(len(nodes), int)
        with np.errstate(over="ignore"):
            density = np.exp(densities.log_place(latest * same, wait_days * same, nodes))
        density[np.isnan(density)] = 0
        mass = size**2 * density.reshape(-1, 4).mean(axis=1)
        divided = mass > _CELL_SHARE * max(1, total + mass.sum())
        divided |= recent.query(centres)[0] < size
        if size > densities.history.task.unit_km:
            divided |= earlier.query(centres)[0] < size
        divided &= size > _FINEST_KM
        total += mass[~divided].sum()
        centres, size = (centres[divided, None] + size / 4 * _QUARTERS).reshape(-1, 2), size / 2
    return total


@torch.no_grad()
def check_density_causal(name: str, densities: Densities) -> None:
    """Change later events, and check that the encodings and scores of earlier ones hold."""
    network, events = densities.network, Events.of(densities.history, densities.hidden.device)

    def outputs(rows: IntArray) -> list[FloatArray]:
        some = events.take(rows)
        hidden = read_at_once(network, some, densities.context)
        before, wait = torch.cat([hidden[:1], hidden[:-1]]), some.gap_days.clamp(min=1e-9)
        time = network.log_time_density(before, wait)
        place = network.log_place_density(before, wait, network.place_km(some))
        return [each.double().cpu().numpy() for each in (hidden, time, place)]

    if change := leak_between_events(outputs, densities.history):
        raise UnsoundModelError(
            f"{name} sees the future, so it is not scored: its outputs for earlier events moved by"
            f' up to {change:.2%} when only later events were changed. Look for padding="same",'
            " attention without a causal mask, a layer that runs backward in time, or a mean or"
            " norm over all rows."
        )


def _check_mass(masses: FloatArray, method: str, advice: str) -> None:
    largest, usual = masses.max(), np.median(masses)
    if not (largest <= _MOST_MASS and usual >= _LEAST_MASS):
        found = usual if largest <= _MOST_MASS else largest
        if found < 1:
            advice += " A peak far narrower than the events' spacing may also have been missed."
        raise UnsoundModelError(
            f"{method} integrates to {found:.3g} and not to 1, so it is not scored. {advice}"
        )
