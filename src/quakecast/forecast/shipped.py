"""Sets the shipped model up on a catalog that no run has seen."""

from dataclasses import asdict, astuple, replace
from typing import Any

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import usual_silence_days
from quakecast.catalog.regions import Region
from quakecast.catalog.splits import TimeSplits, steady_start
from quakecast.catalog.statistics import trusted_magnitude
from quakecast.catalog.times import day_of
from quakecast.errors import QuakecastError, warn
from quakecast.pointprocess.history import History
from quakecast.pointprocess.models.pretrained import Pretrained
from quakecast.pointprocess.task import derive_task
from quakecast.runs.schedule import Schedule
from quakecast.runs.settings import Config
from quakecast.terminal import console
from quakecast.training.fitter import Fitter

FEWEST_EVENTS = 30
_PLENTY, _USUAL_CUT = 10_000, 2.5
_CONFIG: Config = {
    "experiment": "events",
    "protocol": "strict",
    "model": {"_target_": "quakecast.models.Pretrained", "name": "pretrained"},
    "baselines": [],
    "baseline": {},
    "catalog": {"name": "pretraining", "title": "13 catalogs from outside California"},
}


def shipped_run(
    known: Catalog, min_magnitude: float | None, region: Region | None
) -> dict[str, Any]:
    """A checkpoint's content. Whatever is None is derived from the `known` events, and printed."""
    known = region.select(known) if region else known
    _need_events(known, "in the region")
    if min_magnitude is None:
        min_magnitude = _default_cut(known)
    _need_events(events := known.at_least(min_magnitude), f"of M ≥ {min_magnitude:g}")
    first, last = float(events.days[0]), float(events.days[-1])
    if len(events) >= 500:
        # By days with an event, so that one great sequence does not make the rest look sparse.
        first = steady_start(np.unique(np.floor(events.days)), slowest=2.0)
        events = events[events.days >= first]
    splits = TimeSplits(first, last + 1, last + 2, last + 3)
    task = replace(
        derive_task(events, splits, region, min_magnitude=min_magnitude), auxiliary_start=first
    )
    history = History.of(task, task.select(known))
    console.print(
        f"Using {len(history):,} events from {day_of(history.catalog.time[0])}, with b ="
        f" {task.b_value:.2f}: --min-magnitude {min_magnitude:g} --bounds"
        f" {' '.join(f'{edge:g}' for edge in astuple(task.region.bounds))}"
    )
    recent = events[events.days > last - 30]
    largest = recent[np.argsort(recent.magnitude)[-1:]]
    if largest.magnitude[0] > min_magnitude + 2 and not len(task.region.select(largest)):
        warn(
            f"The M {largest.magnitude[0]:g} of {day_of(largest.time[0])} lies far from the other"
            " events, and is left out. To take it in, widen --bounds."
        )
    model = Pretrained(task, Fitter())
    model.fit(history, validate=False)
    schedule = Schedule("m", 1, first, usual_silence_days(history.catalog))
    state = {"task": task.to_dict(), "models": {"pretrained": model.state()}}
    return {"config": _CONFIG, "state": state, "schedule": asdict(schedule)}


def _default_cut(known: Catalog) -> float:
    """The completeness of the later half; higher where events abound, as they all get simulated."""
    cut = round(trusted_magnitude(known.magnitude[len(known) // 2 :]), 2)
    while cut < _USUAL_CUT - 0.05 and len(known.at_least(cut + 0.1)) >= _PLENTY:
        cut = round(cut + 0.1, 2)
    return cut if len(known.at_least(cut)) >= FEWEST_EVENTS else float(known.magnitude.min())


def _need_events(events: Catalog, which: str) -> None:
    if len(events) < FEWEST_EVENTS:
        raise QuakecastError(
            f"The pretrained model needs {FEWEST_EVENTS} events {which} before the forecast, and"
            f" the catalog has {len(events)}. Give one that starts earlier or goes to lower"
            " magnitudes."
        )
