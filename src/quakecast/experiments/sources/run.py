"""Where in the crust can earthquakes start, and how large? (Spichak, 2019)"""

from typing import Any

import numpy as np
import torch
import xarray as xr

from quakecast.arrays import TimeArray
from quakecast.catalog.events import Catalog
from quakecast.crust.model import AXES
from quakecast.evaluation.regression import (
    compare_errors,
    compare_means,
    regression_scores,
    relative_error,
)
from quakecast.experiments.job import Job, Outcome
from quakecast.experiments.settings import Config, as_overrides, parse
from quakecast.experiments.sources.stages import DomainStage, MagnitudeStage
from quakecast.experiments.sources.task import MagnitudeSettings, SourcesTask
from quakecast.reporting.sources import SCORE_NOTES, SourcesResults, sources_sections
from quakecast.terminal import console
from quakecast.training.fitter import Fitter

HEADLINE = ("rmse", "mae", "relative_error", "hit_share", "volume_share")
_BLOCK_DAYS = 91
_PAPER = (
    "protocol=paper: the domain is scored on the hypocentres that defined it, and random splits put"
    " neighbours on both sides."
)
_TOMOGRAPHY = (
    "A tomographic model may itself be built from the test period's earthquakes, which no split can"
    " undo."
)
_DENSITY = "The model has no density, so it is derived from Vp (Brocher, 2005)."


def train(job: Job) -> Outcome:
    model = parse(MagnitudeSettings, job.config["model"], "model")
    task = SourcesTask.derive(job.config, job.catalog, job.strict)
    task.check_properties(model.property)
    dates, nodes = task.splits.dates(), task.crust.resolved.sum()
    console.print(f"{len(task.events):,} hypocentres in {nodes:,} resolved nodes")
    console.print(as_overrides(**dates))

    domain = DomainStage.run(task, job.fitter)
    magnitudes = MagnitudeStage.run(domain, model, job.fitter)
    rows, guesses = magnitudes.tested(job.model)
    hits, events = domain.hits(rows), task.events.to_frame().iloc[rows, :5]
    observed = task.events.magnitude[rows]
    quarters = (task.events.days[rows] // _BLOCK_DAYS).astype(np.int64)
    scores = {name: regression_scores(each, observed) for name, each in guesses.items()}
    for name, each in guesses.items():
        scores[name]["relative_error"] = relative_error(each, observed)
    for name, each in hits.items():
        scores[name] = {"hit_share": each.mean(), "volume_share": domain.volume_share}

    state = _state(domain, magnitudes)
    results = _results(domain, magnitudes, _dataset(state))
    cautions = ["The crust model is simulated." if task.simulated else _TOMOGRAPHY]
    cautions += [_DENSITY] * ("density" not in task.crust.measured) + [_PAPER] * (not job.strict)
    return Outcome(
        question="Where in the crust can earthquakes start, and how large are they there?",
        scores=scores,
        headline=HEADLINE,
        score_notes=SCORE_NOTES[job.strict].format(events=len(set(rows)), **dates),
        comparisons=[
            *compare_means(hits, "share of hypocentres", quarters),
            *compare_errors(guesses, observed, groups=quarters),
        ],
        validation_loss=magnitudes.validation_loss(),
        cases={**dates, "hypocentres": len(task.events), "resolved_nodes": nodes},
        state=state,
        schedule=None,
        predictions=events.assign(**guesses, in_domain=hits["domain"] > 0),
        sections=sources_sections(results),
        cautions=cautions,
        details={
            "proxies": results.proxies,
            "interpolation": domain.interpolation,
            "interpolation_rmse": domain.interpolation_errors.to_dict(),
            "bodies": len(domain.bodies),
            "split_errors": results.split_errors.to_dict("index"),
        },
        files={
            "domains.nc": results.dataset,
            "table1.csv": domain.properties,
            "bodies.csv": domain.bodies,
        },
    )


def forecast(
    config: Config, state: dict[str, Any], catalog: Catalog, times: TimeArray, fitter: Fitter
) -> xr.Dataset:
    """The domains and their expected magnitudes, which depend on no time and no recent event."""
    return _dataset(state)


def _state(domain: DomainStage, magnitudes: MagnitudeStage) -> dict[str, Any]:
    crust = domain.task.crust
    expected = np.where(domain.body > 0, magnitudes.in_crust(), np.nan)
    cubes = {
        "expected_magnitude": expected.astype(np.float32),
        "body": domain.body.astype(np.int32),
        "resolved": crust.resolved,
        **{f"domain_{name}": each for name, each in domain.parts.items()},
    }
    tensors = {name: torch.from_numpy(each) for name, each in cubes.items()}
    return {"axes": [axis.tolist() for axis in crust.axes], "cubes": tensors}


def _dataset(state: dict[str, Any]) -> xr.Dataset:
    cubes = {name: (AXES, cube.numpy()) for name, cube in state["cubes"].items()}
    dataset = xr.Dataset(cubes, dict(zip(AXES, state["axes"], strict=True)))
    dataset["expected_magnitude"].attrs["long_name"] = "Expected (not largest) magnitude"
    dataset["body"].attrs["long_name"] = "Body of the source domain, from the largest; 0 outside"
    for axis, unit in zip(AXES, ("km", "degrees_north", "degrees_east"), strict=True):
        dataset[axis].attrs["units"] = unit
    return dataset


def _results(
    domain: DomainStage, magnitudes: MagnitudeStage, dataset: xr.Dataset
) -> SourcesResults:
    task = domain.task
    return SourcesResults(
        dataset=dataset,
        past=task.events[task.past],
        at_nodes=task.at_nodes,
        volumes=task.crust.volume_km3[task.crust.resolved],
        at_hypocentres=task.of_past(domain.at_events),
        properties=domain.properties,
        interpolation_errors=domain.interpolation_errors,
        interpolation=domain.interpolation,
        proxies=list(domain.parts),
        bodies=domain.bodies,
        split_errors=magnitudes.split_errors(),
        input_property=magnitudes.input_property,
        history=magnitudes.networks.regressor.history,
    )
