"""Training cases: a sequence at a past moment, as a user's file shows it, and what followed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from quakecast.arrays import IntArray
from quakecast.catalog.aftershocks import shadow_days, zone_km
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.experiments.events.sequence_training.catalogs import WORLD, Record
from quakecast.experiments.events.sequence_training.counts import TARGETS
from quakecast.pointprocess.sequences.atlas import Atlas
from quakecast.pointprocess.sequences.features import features_of
from quakecast.pointprocess.sequences.laws import reported_share
from quakecast.pointprocess.sequences.model import EARLY_YEARS
from quakecast.pointprocess.sequences.past import Past
from quakecast.pointprocess.sequences.sources import (
    EDGES_DAYS,
    share_in_zones,
    sources_of,
    timing_of,
)
from quakecast.pointprocess.sphere import to_points

Cases = dict[str, Any]
"""Arrays with a row for each case. `features` is itself a dictionary of them."""

EDGES = EDGES_DAYS[EDGES_DAYS < 366]
SIZE_EDGES = np.array([0.0, 0.2, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 10.0])
_MINUTE = 1 / 1440
_SURROUNDINGS_KM = 250.0
_SMALL_EVENTS_FROM = 2004.2  # in ComCat


def anchors(record: Record, density: float, rng: np.random.Generator) -> IntArray:
    """The events after which moments are taken. A large one comes several times."""
    magnitude = record.events.magnitude
    size = magnitude - record.cut
    if record.name == WORLD:
        times = np.interp(magnitude, [4.4, 4.5, 5, 5.5, 6, 6.5], [0, 0.07, 0.3, 1.5, 4, 6.5])
    else:
        times = (size >= 0) * 10 ** (0.85 * size.clip(max=4.5))
        times = (times * min(len(size), 30_000) ** 0.5 * 14 / times.sum()).clip(max=25)
    return np.repeat(np.arange(len(size)), rng.poisson(density * times))


def cases_after(
    record: Record, events: IntArray, atlas_for: Callable[[int], Atlas], rng: np.random.Generator
) -> Iterator[Cases]:
    """One moment after each of the `events`: its sequence, and at times another nearby."""
    for event in events:
        anchor = record.events[event : event + 1]
        near = record.around(event, zone_km(anchor.magnitude[0]) + _SURROUNDINGS_KM)
        past = _view(record, anchor, near, rng)
        days_left = record.events.days[-1] - past.day
        if days_left < 1 or not len(past.events):
            continue
        centre = record.tree.data[event]
        chosen = past.claims(centre[None])
        others = np.flatnonzero(np.linalg.norm(past.points[past.leaders] - centre, axis=1) < 120)
        if len(others) and rng.random() < 0.4:
            chosen = np.union1d(chosen, rng.choice(others, 1))
        if not len(chosen := chosen[chosen >= 0]):
            continue
        year, same = 1970 + past.day / 365.25, np.ones(len(chosen))
        features = features_of(past, atlas := atlas_for(int(year)), chosen)
        early = np.array([max(2013 - year, 0), year < _SMALL_EVENTS_FROM]) * (record.name == WORLD)
        features |= {name: each * same for name, each in zip(EARLY_YEARS, early, strict=True)}
        timing = timing_of(past, EDGES)
        inside = share_in_zones(past, sources_of(past, atlas))
        yield {
            "features": features,
            "offspring": (timing.offspring * inside[..., None])[chosen],
            "log_age": timing.log_age[chosen],
            "shadow": timing.shadow[chosen],
            "year": year * same,
            "world": (record.name == WORLD) * same,
            "scored": np.outer(same, [days <= days_left for days, _ in TARGETS]),
            **_followed(past, chosen, near),
        }


def _view(record: Record, anchor: Catalog, near: Catalog, rng: np.random.Generator) -> Past:
    """The anchor alone, or a file that may be short, cut higher, without depths, or a live feed."""
    world, magnitude, day = record.name == WORLD, anchor.magnitude[0], anchor.days[0]
    cut = record.cut
    if rng.random() < (0.08 if world else 0.7):
        cut += round(rng.uniform(-0.1, 0.6 if world else 1.2), 1)
    cut = max(record.cut - 0.1 * (not world), min(cut, magnitude))
    if rng.random() < 0.12 and not anchor.depth[0] > 70:
        near = near[~(near.depth > 70)]
        near, anchor = (replace(each, depth=each.depth * np.nan) for each in (near, anchor))
    if magnitude > cut + 0.5 and rng.random() < (0.24 if magnitude >= 6 else 0.15):
        return Past(anchor, cut, day, day + _MINUTE, real_time=rng.random() < 0.8)
    ages = [(_MINUTE, 0.03), (0.03, 10.0), (10.0, 3000.0)][rng.choice(3, p=[0.08, 0.68, 0.24])]
    now = day + np.exp(rng.uniform(*np.log(ages)))
    real_time = rng.random() < 0.45
    span = rng.choice(
        [3650, 30, np.exp(rng.uniform(0, 9))],
        p=[0.15, 0.55, 0.3] if real_time else [0.6, 0.05, 0.35],
    )
    start = max(now - span, record.events.days[0])
    if rng.random() < 0.04:  # a list that begins with the earthquake
        start = day
    events = near[(near.days >= start) & (near.days < now)]
    if real_time:
        events = _as_fed(events, now, record.cut, 1.0 if world else rng.uniform(0.1, 1.2), rng)
    if rng.random() < 0.25:
        events = events.at_least(cut)
    return Past(events, cut, start, now, real_time)


def _as_fed(
    events: Catalog, now: float, cut: float, slowness: float, rng: np.random.Generator
) -> Catalog:
    """As a live feed lists them. In half the cases, all but the last day has been revised."""
    age, size = now - events.days, events.magnitude - cut
    share = reported_share(size, age) ** (slowness * rng.lognormal(0, 0.35))
    share[(age > 1) & (rng.random() < 0.5)] = 1
    share[size == size[age < 1].max(initial=1.5)] = 1  # people ask because they know of this one
    error = np.where(age < 1, rng.normal(0, 0.08, len(age)).round(1), 0)
    return replace(events, magnitude=events.magnitude + error)[rng.random(len(age)) < share]


def _followed(past: Past, chosen: IntArray, near: Catalog) -> Cases:
    """The `counts` of the targets, and the `sizes` of a month's events, clear of any shadow."""
    later = near[(near.days >= past.day) & (near.days < past.day + EDGES[-1])].at_least(past.cut)
    owner = past.claims(to_points(later.latitude, later.longitude))
    delay, size = later.days - past.day, later.magnitude - past.cut + MAGNITUDE_TOLERANCE
    counts, sizes = [], []
    for sequence in chosen:
        own, leader = owner == sequence, past.leaders[sequence]
        counts.append([(own & (delay < days) & (size >= least)).sum() for days, least in TARGETS])
        clear = delay + past.age[leader] > shadow_days(past.size[leader])
        sizes.append(np.histogram(size[own & clear & (delay < 30)], SIZE_EDGES)[0])
    return {"counts": np.array(counts), "sizes": np.array(sizes)}


def joined(parts: list[Cases]) -> Cases:
    """All the cases in one, in single precision."""
    return {
        name: joined([part[name] for part in parts])
        if name == "features"
        else np.concatenate([part[name] for part in parts]).astype(np.float32)
        for name in parts[0]
    }
