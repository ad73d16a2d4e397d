"""Where in the crust can earthquakes start, and how large? (Spichak, 2019)"""

from typing import Any

import numpy as np
import torch
import xarray as xr

from quakecast.arrays import TimeArray
from quakecast.catalog.events import Catalog
from quakecast.evaluation.regression import (
    compare_errors,
    compare_means,
    regression_scores,
    relative_error,
)
from quakecast.experiments.sources.crust.model import AXES
from quakecast.experiments.sources.models import MagnitudeModel
from quakecast.experiments.sources.pairing import BLOCK_DAYS
from quakecast.experiments.sources.report import SCORE_NOTES, sources_sections
from quakecast.experiments.sources.stages import DomainStage, MagnitudeStage
from quakecast.experiments.sources.task import SourcesTask
from quakecast.runs.experiment import Experiment, Job, Outcome
from quakecast.runs.settings import Config, as_overrides, factory
from quakecast.terminal import console, working

HEADLINE = ("rmse", "mae", "relative_error", "hit_share", "volume_share")
_QUESTION = "Where in the crust can earthquakes start, and how large are they there?"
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
    """Find the source domain, fit the magnitudes in it, and score both beside their baselines."""
    model = factory(job.config["model"], MagnitudeModel)()
    task = SourcesTask.derive(job.config, job.catalog, job.strict)
    task.check_properties(model.property)
    dates, nodes = task.splits.dates(), task.crust.resolved.sum()
    console.print(f"{len(task.events):,} hypocentres in {nodes:,} resolved nodes")
    console.print(as_overrides(**dates))
    console.print(task.check_memory())

    with working("Finding the source domain"):
        domain = DomainStage.run(task, job.fitter)
    with working("Fitting magnitudes"):
        magnitudes = MagnitudeStage.run(domain, model, job.fitter)
    cases = {**dates, "hypocentres": len(task.events), "resolved_nodes": nodes}
    loss, state = magnitudes.validation_loss(), _state(domain, magnitudes)
    if job.trial:
        return Outcome.of_trial(_QUESTION, loss, cases=cases, state=state)

    rows, guesses = magnitudes.tested(job.model)
    with working("Mapping the baselines"):
        hits = domain.hits(rows)
    events = task.events.to_frame().iloc[rows, :5]
    observed = task.events.magnitude[rows]
    quarters = (task.events.days[rows] // BLOCK_DAYS).astype(np.int64)
    scores = {name: regression_scores(each, observed) for name, each in guesses.items()}
    for name, each in guesses.items():
        scores[name]["relative_error"] = relative_error(each, observed)
    for name, each in hits.items():
        scores[name] = {"hit_share": each.mean(), "volume_share": domain.volume_share}

    dataset = _dataset(state)
    cautions = ["The crust model is simulated." if task.simulated else _TOMOGRAPHY]
    cautions += [_DENSITY] * ("density" not in task.crust.measured) + [_PAPER] * (not job.strict)
    with working("Drawing the report"):
        sections = sources_sections(domain, magnitudes, dataset)
    return Outcome(
        question=_QUESTION,
        scores=scores,
        headline=HEADLINE,
        score_notes=SCORE_NOTES[job.strict].format(events=len(set(rows)), **dates),
        comparisons=[
            *compare_means(hits, "share of hypocentres", quarters),
            *compare_errors(guesses, observed, groups=quarters),
        ],
        validation_loss=loss,
        cases=cases,
        state=state,
        schedule=None,
        predictions=events.assign(**guesses, in_domain=hits["domain"] > 0),
        sections=sections,
        cautions=cautions,
        details={
            "proxies": list(domain.parts),
            "interpolation": domain.interpolation,
            "interpolation_rmse": domain.interpolation_errors.to_dict(),
            "bodies": len(domain.bodies),
            "split_errors": magnitudes.split_errors().to_dict("index"),
        },
        files={"domains.nc": dataset, "table1.csv": domain.properties, "bodies.csv": domain.bodies},
    )


def forecast(
    config: Config, state: dict[str, Any], catalog: Catalog, times: TimeArray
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


EXPERIMENT = Experiment(train, forecast)
