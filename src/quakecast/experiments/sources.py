"""Where in the crust can earthquakes start, and how large? (Spichak, 2019)"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import torch
import xarray as xr

from quakecast.arrays import BoolArray, FloatArray, TimeArray
from quakecast.catalog.events import Catalog
from quakecast.crust.elasticity import all_properties
from quakecast.crust.model import AXES
from quakecast.errors import QuakecastError
from quakecast.evaluation.regression import compare_errors, compare_means, regression_scores
from quakecast.experiments.job import Job, Outcome
from quakecast.experiments.settings import Config, parse
from quakecast.experiments.sources_task import SourcesTask
from quakecast.features.domains import bodies, property_table, proxy_domains, rival_maps
from quakecast.forecasters.sources import COORDINATES, MagnitudeNetworks, interpolations
from quakecast.limits import Count
from quakecast.reporting.sources import SCORE_NOTES, SourcesResults, sources_sections
from quakecast.terminal import console
from quakecast.training.fitter import Fitter
from quakecast.training.regression import Descent

HEADLINE = ("rmse", "mae", "relative_error", "hit_share", "volume_share")
_PAPER_PROXIES = ["Vp", "Vs", "G", "Y"]
_BLOCK_DAYS = 91
_PAPER = (
    "protocol=paper: the domain is scored on the hypocentres that defined it, and random splits put"
    " neighbours on both sides."
)
_TOMOGRAPHY = (
    "A tomographic model may itself be built from the test period's earthquakes, which no split can"
    " undo."
)


@dataclass(frozen=True)
class MagnitudeSettings:
    property: str
    hidden: Count
    optimizer: Descent


def train(job: Job) -> Outcome:
    task = SourcesTask.derive(job.config, job.catalog)
    model = parse(
        MagnitudeSettings,
        {
            key: value
            for key, value in job.config["model"].items()
            if key not in ("name", "experiments")
        },
        "model",
    )
    crust = task.crust
    settings = task.settings
    magnitudes = task.events.magnitude
    split = task.splits.of(task.events.time)
    at_nodes = all_properties(
        {name: values[crust.resolved] for name, values in crust.measured.items()}
    )
    chosen = settings.proxies if isinstance(settings.proxies, list) else []
    if unknown := [name for name in (*chosen, model.property) if name not in at_nodes]:
        raise QuakecastError(
            f"The crust has no property '{unknown[0]}'. Choose from: {', '.join(at_nodes)}."
        )
    console.print(
        f"{len(task.events):,} hypocentres in {crust.resolved.sum():,} resolved nodes. "
        + " ".join(f"data.{key}={date}" for key, date in task.splits.dates().items())
    )

    estimates, errors = interpolations(
        crust, task.positions, settings.interpolator_hidden, settings.interpolator, job.fitter
    )
    method = settings.interpolation
    if method == "best":
        method = (
            "linear" if job.strict and not (errors["neural"] < errors["linear"]).all() else "neural"
        )
    at_events = all_properties(estimates[method])
    past = split != "test" if job.strict else np.ones(len(split), bool)
    at_past = {name: values[past] for name, values in at_events.items()}
    volumes = crust.volume_km3[crust.resolved]
    properties = property_table(at_nodes, volumes, at_past)
    proxies = chosen or (
        properties.index[: settings.proxies].tolist() if job.strict else _PAPER_PROXIES
    )
    domains = proxy_domains(crust, at_nodes, at_past, proxies)
    domain = np.all(list(domains.values()), axis=0)
    numbers, extents = bodies(crust, domain)

    held = (split == "validation")[past] & job.strict
    networks = MagnitudeNetworks.fit(
        task.positions[past],
        at_past,
        magnitudes[past],
        held,
        model.hidden,
        model.optimizer,
        job.fitter,
    )
    members = networks(task.positions, at_events)
    splits = _split_errors(
        {name: each[:, past] for name, each in members.items()},
        magnitudes[past],
        networks.unseen & ~held[:, None],
    )
    # Strictly the five networks vote on later events; the paper has each predict its own fifth.
    member, rows = (
        (slice(None), np.flatnonzero(~past)) if job.strict else np.nonzero(networks.unseen.T)
    )
    guesses = {
        name: (
            members[name][member, rows].mean(axis=0) if job.strict else members[name][member, rows]
        )
        for name in (model.property, COORDINATES)
    }
    guesses = {
        job.model: guesses[model.property],
        "mean_magnitude": np.full(len(rows), magnitudes[past].mean()),
        COORDINATES: guesses[COORDINATES],
    }

    volume = float(crust.volume_km3[domain].sum())
    maps = {"domain": 1.0 * domain, **rival_maps(crust, task.nodes[past], volume)}
    hits = {name: each.flat[task.nodes[rows]] for name, each in maps.items()}
    blocks = (task.events.days[rows] // _BLOCK_DAYS).astype(np.int64)
    scores = {
        name: {
            **regression_scores(each, magnitudes[rows]),
            "relative_error": _relative_error(each, magnitudes[rows]),
        }
        for name, each in guesses.items()
    }
    scores |= {
        name: {"hit_share": each.mean(), "volume_share": volume / volumes.sum()}
        for name, each in hits.items()
    }

    expected = np.full(domain.shape, np.nan, np.float32)
    expected[crust.resolved] = networks(crust.nodes, at_nodes)[model.property].mean(axis=0)
    cubes = {
        "expected_magnitude": np.where(domain, expected, np.nan),
        "body": numbers.astype(np.int32),
        "resolved": crust.resolved,
        **{f"domain_{name}": each for name, each in domains.items()},
    }
    state = {
        "axes": [axis.tolist() for axis in crust.axes],
        "cubes": {name: torch.from_numpy(each) for name, each in cubes.items()},
    }
    dataset = _dataset(state)
    cautions = (
        ["The crust model is simulated."]
        if job.config["crust"]["name"] == "simulated" and not job.config["crust"]["path"]
        else [_TOMOGRAPHY]
    )
    cautions += ["The model has no density, so it is derived from Vp (Brocher, 2005)."] * (
        "density" not in crust.measured
    )
    results = SourcesResults(
        dataset,
        task.events[past],
        at_nodes,
        volumes,
        at_past,
        properties,
        errors,
        method,
        proxies,
        extents,
        splits,
        model.property,
        networks.regressor.history,
    )
    return Outcome(
        question="Where in the crust can earthquakes start, and how large are they there?",
        scores=scores,
        headline=HEADLINE,
        score_notes=SCORE_NOTES[job.strict].format(events=len(set(rows)), **task.splits.dates()),
        comparisons=[
            *compare_means(hits, "share of hypocentres", blocks),
            *compare_errors(guesses, magnitudes[rows], groups=blocks),
        ],
        validation_loss=(
            float(
                np.sqrt(
                    np.square(members[model.property].mean(axis=0) - magnitudes)[
                        split == "validation"
                    ].mean()
                )
            )
            if job.strict
            else None
        ),
        cases={
            **task.splits.dates(),
            "hypocentres": len(task.events),
            "resolved_nodes": crust.resolved.sum(),
        },
        state=state,
        predictions=task.events.to_frame()
        .iloc[rows, :5]
        .assign(**guesses, in_domain=hits["domain"] > 0),
        sections=sources_sections(results),
        cautions=cautions + [_PAPER] * (not job.strict),
        details={
            "proxies": proxies,
            "interpolation": method,
            "interpolation_rmse": errors.to_dict(),
            "bodies": len(extents),
            "split_errors": splits.to_dict("index"),
        },
        files={"domains.nc": dataset, "table1.csv": properties, "bodies.csv": extents},
    )


def forecast(
    config: Config, state: dict[str, Any], catalog: Catalog, times: TimeArray | None, fitter: Fitter
) -> xr.Dataset:
    """The domains and their expected magnitudes, which do not change with time."""
    return _dataset(state)


def _dataset(state: dict[str, Any]) -> xr.Dataset:
    dataset = xr.Dataset(
        {name: (AXES, cube.numpy()) for name, cube in state["cubes"].items()},
        dict(zip(AXES, state["axes"], strict=True)),
    )
    dataset["expected_magnitude"].attrs["long_name"] = (
        "Expected (not largest) magnitude in the source domains"
    )
    dataset["body"].attrs["long_name"] = (
        "Connected body of the source domain, from the largest; 0 outside"
    )
    for axis, unit in zip(AXES, ("km", "degrees_north", "degrees_east"), strict=True):
        dataset[axis].attrs["units"] = unit
    return dataset


def _relative_error(predicted: FloatArray, observed: FloatArray) -> float:
    """The paper's measure, which has no meaning for magnitudes near zero."""
    return (
        float(np.mean(np.abs(predicted - observed) / observed))
        if len(observed) and observed.min() >= 0.5
        else np.nan
    )


def _split_errors(
    members: Mapping[str, FloatArray], magnitudes: FloatArray, unseen: BoolArray
) -> pd.DataFrame:
    """Each variant on its five held-out fifths, from the most to the least telling."""
    rows = {
        name: {
            "rmse": np.sqrt(np.square(each - magnitudes)[unseen.T].mean()),
            **{
                f"relative_error_{number}": _relative_error(guess[fifth], magnitudes[fifth])
                for number, (guess, fifth) in enumerate(zip(each, unseen.T, strict=True), 1)
            },
        }
        for name, each in members.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("input").sort_values("rmse")
