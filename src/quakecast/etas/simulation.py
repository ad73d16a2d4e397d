"""The branching process that ETAS defines."""

import math
from typing import NamedTuple

import numpy as np

from quakecast.arrays import FloatArray, IntArray
from quakecast.errors import QuakecastError
from quakecast.etas.parameters import EtasParameters

MOST_SIMULATED_EVENTS = 50_000_000


class PlaneEvents(NamedTuple):
    """Events on a plane. `family` is any label, which offspring inherit."""

    days: FloatArray
    north_km: FloatArray
    east_km: FloatArray
    magnitude: FloatArray
    family: IntArray


def simulate_offspring(
    parents: PlaneEvents,
    parameters: EtasParameters,
    end_day: float,
    rng: np.random.Generator,
    start_day: float = -math.inf,
) -> PlaneEvents:
    """The direct offspring that `parents` have between the two days."""
    first = parameters.omori_cdf(start_day - parents.days)
    last = parameters.omori_cdf(end_day - parents.days)
    counts = rng.poisson(parameters.productivity(parents.magnitude) * (last - first))
    if counts.sum() > MOST_SIMULATED_EVENTS:
        raise QuakecastError(
            f"The ETAS cascade explodes with {parameters}. Lower the branching ratio."
        )
    parent = np.repeat(np.arange(len(counts)), counts)
    size = len(parent)
    spread = parameters.spread_km2(parents.magnitude[parent])
    with np.errstate(over="ignore"):
        distance = np.sqrt(spread * ((1 - rng.random(size)) ** (1 / (1 - parameters.q)) - 1)).clip(
            0, 1e6
        )
    angle = rng.uniform(0, 2 * np.pi, size)
    return PlaneEvents(
        parents.days[parent] + parameters.draw_delays(rng.uniform(first[parent], last[parent])),
        parents.north_km[parent] + distance * np.sin(angle),
        parents.east_km[parent] + distance * np.cos(angle),
        parameters.draw_magnitudes(size, rng),
        parents.family[parent],
    )


def simulate_cascade(
    roots: PlaneEvents, parameters: EtasParameters, end_day: float, rng: np.random.Generator
) -> PlaneEvents:
    """`roots`, then every generation of their descendants before `end_day`."""
    generations = [roots]
    while len(generations[-1].days):
        generations.append(simulate_offspring(generations[-1], parameters, end_day, rng))
    return PlaneEvents(*map(np.concatenate, zip(*generations, strict=True)))
