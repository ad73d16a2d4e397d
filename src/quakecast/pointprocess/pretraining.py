"""Trains the network of `event_net` on several catalogs at once, for use on others."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import torch

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import distance_km
from quakecast.catalog.splits import TimeSplits, steady_start
from quakecast.catalog.statistics import trusted_magnitude
from quakecast.catalog.times import from_days
from quakecast.errors import QuakecastError
from quakecast.pointprocess.history import History
from quakecast.pointprocess.models.module import Training, train_network
from quakecast.pointprocess.models.network import EventNetwork
from quakecast.pointprocess.models.pretrained import profile
from quakecast.pointprocess.models.weights import degree_cells
from quakecast.pointprocess.periods import Period
from quakecast.pointprocess.task import derive_task
from quakecast.terminal import console
from quakecast.training.fitter import Fitter

TRAINING = Training(
    epochs=14,
    steps_per_epoch=208,
    places=2048,
    learning_rate=0.004,
    uniform_learning_rate=0,
    weight_penalty=100,
)
SIZE: dict[str, Any] = {"hidden": 64, "layers": 2}
_VIEWS = 16  # of each catalog
_MOST, _FEWEST, _FEWEST_IF_SMALL = 7000, 1200, 150  # events in a view


def views(catalog: Catalog, rng: np.random.Generator, fewest: int = _FEWEST) -> Iterator[History]:
    """Catalogs like those that users bring, from this one: other cuts, years, parts and paces."""
    if len(catalog) < fewest:
        return
    for _ in range(50 * _VIEWS):
        part = catalog
        if rng.random() < 0.6:  # the surroundings of one event, which are denser than the whole
            centre = rng.integers(len(part))
            distance = distance_km(
                part.latitude, part.longitude, part.latitude[centre], part.longitude[centre]
            )
            part = part[distance <= np.quantile(distance, rng.uniform(0.1, 0.7))]
        later = part.magnitude[rng.integers(len(part) // 4, 3 * len(part) // 4) :]
        cut = round(trusted_magnitude(later) + rng.uniform(-0.3, 0.5), 1)
        part = part.at_least(cut)
        if len(part) < fewest:
            continue
        part = part[part.days >= steady_start(part.days, slowest=2.0)]
        first = rng.integers(max(1, len(part) - _MOST))
        if len(part := part[first : first + _MOST]) < fewest:
            continue
        start, end = part.days[len(part) // 20], part.days[-1] + 1
        splits = TimeSplits(start, (start + end) / 2, (start + 3 * end) / 4, end)
        task = derive_task(part, splits, None, min_magnitude=cut)
        part = task.select(part)
        # Denser networks see the same sequences at a lower cut, and so at a quicker pace.
        pace = 10 ** rng.uniform(-0.6, 0.2)
        part = replace(part, time=from_days(start + pace * (part.days - start)))
        yield History.of(task, part)


def pretrain(
    catalogs: Mapping[str, Catalog],
    training: Training = TRAINING,
    count: int = _VIEWS,
    seed: int = 0,
) -> dict[str, Any]:
    """One set of weights, as `load_weights` gives it, from `count` views of each catalog."""
    periods, profiles = [], []
    for name, catalog in catalogs.items():
        rng = np.random.default_rng(list(name.encode()))
        found = list(islice(views(catalog, rng), count))
        if not (found := found or list(islice(views(catalog, rng, _FEWEST_IF_SMALL), count))):
            raise QuakecastError(
                f"{name} is too small to pretrain on: it needs a steady run of {_FEWEST_IF_SMALL}"
                " events above its magnitude of completeness. Leave it out."
            )
        for history in found:
            periods.append(Period.of(history, history.task.splits.train_start, np.inf))
            profiles.append(profile(history))
    console.print(
        f"Training on {len(periods)} random excerpts of the catalogs, each with its own cut near"
        f" their completeness: {sum(each.events for each in periods):,} events"
    )
    torch.default_generator.manual_seed(seed)
    network = EventNetwork(**SIZE)
    network.standardise_by(
        torch.cat([each.inputs.values[each.weight > 0][::10] for each in periods])
    )
    train_network(
        network,
        periods,
        settings=training,
        fitter=Fitter(seed=seed, verbose=True),
        name="pretraining",
    )
    table = pd.DataFrame(profiles)
    return {
        "weights": network.state_dict(),
        "size": SIZE,
        "catalogs": list(catalogs),
        "cells": np.unique(
            np.concatenate([degree_cells(each) for each in catalogs.values()])
        ).tolist(),
        "ranges": {
            name: [float(column.min()), float(column.max())] for name, column in table.items()
        },
    }
