"""`cnn_lstm`, `cnn`, `unet`, and any other network over heat maps."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import torch
from scipy.special import logit

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.errors import QuakecastError
from quakecast.experiments.location.chunks import Sampling
from quakecast.experiments.location.datamodule import LocationDataModule
from quakecast.experiments.location.features.frames import FrameSource, PriorLogits
from quakecast.experiments.location.features.heatmaps import CHANNELS, FADING_DAYS, HeatMaps, Tile
from quakecast.experiments.location.features.lasting import LASTING, LastingMaps, snapshot_days
from quakecast.experiments.location.features.priors import PriorMaps
from quakecast.experiments.location.forecast_chunks import (
    forecast_blocks,
    frames_per_forecast_chunk,
    validation_days,
)
from quakecast.experiments.location.models.calibration import CalibratedForecaster
from quakecast.experiments.location.models.etas import EtasForecaster
from quakecast.experiments.location.models.frame_network import FrameNetwork
from quakecast.experiments.location.models.linear_terms import LinearTerms
from quakecast.experiments.location.models.network_module import LocationModule, Objective
from quakecast.experiments.location.models.standardiser import Standardiser
from quakecast.experiments.location.task import LocationTask
from quakecast.experiments.location.training_chunks import training_days
from quakecast.limits import Count, NonNegative, Positive, Share
from quakecast.training.controls import Start
from quakecast.training.fitter import FitSummary, Fitter, best_epoch
from quakecast.training.precision import exact_float32

# Memory for one cell of one frame, in round figures for networks of the shipped sizes.
_TRAINED_CELL_BYTES, _FORECAST_CELL_BYTES = 3000, 1500


class NetworkForecaster(CalibratedForecaster):
    """`model=cnn_lstm`, `cnn` and `unet`: trains any `FrameNetwork`, and forecasts by it.

    A new run takes its values from conf/model/base/heat_maps.yaml. The defaults here are those of
    configs that were stored before a setting existed.

    Args:
        task: As in `Forecaster`.
        fitter: As in `Forecaster`.
        network: Builds the network from `in_channels`.
        channels: The maps in a frame, by the names that the YAML file explains.
        frame_days: The days that one frame covers.
        residual: Add the network's output to the prior's log-odds. If false, it is added to those
            of the base rate, the share of positive cells.
        prior: "etas" for its forecast on each date, or a fixed map: "smoothed" or "frequency".
        prior_strength: Multiplies the prior's log-odds, relative to the base rate.
        prior_floor: The lowest prior, as a share of the base rate.
        class_weight: How much more a positive cell counts in the loss. It is divided out of the
            probabilities.
        learning_rate: The network's, at its peak.
        weight_decay: The optimizer's.
        anneal: Let the learning rate rise briefly, and then fall as a cosine.
        epochs: The most to train for, unless `trainer.max_epochs` is set.
        patience: The epochs without a better validation loss before stopping. None never stops
            early.
        sampling: The sizes of the batches, tiles and chunks, which the YAML file explains.
        etas: The settings of the `EtasForecaster` that is the prior.
        linear_terms: Add a weighted sum of the fading counts to the prior, and one of all channels
            to the output.
        quiet_below: Cells whose ETAS prior is below this many times the base rate get no residual.
        auxiliary_steps: Also learn the magnitudes this far below the target.
        shrinkage: The penalty that keeps the residual small, with the ETAS prior.
        start_calibrated: Start from the prior or the base rate, whatever the class weight. If
            false, the network must learn that shift.
        calibration_years: As in `EtasForecaster`.
        standardise: Give the network each channel with a mean of 0 and a spread of 1.
        linear_learning_rate: Of the linear terms. None takes `learning_rate`.
        network_shrinkage: With the ETAS prior, the network's own part has a further penalty of this
            / training positives, so a small catalog gets a stronger one.
        surprise_cap: With the ETAS prior, a forecast date counts for at most this many times its
            expected positives. None sets no cap.

    Examples:
        >>> import quakecast
        >>> small = ["catalog=demo", "catalog.bounds=[-1,0,-138,-137]", "baselines=[]"]
        >>> brief = ["model.sampling.sequences_per_epoch=32", "trainer.max_epochs=1"]
        >>> quakecast.train("model=cnn", "model.prior=smoothed", *small, *brief)
        Run(location: cnn on a simulated catalog)
    """

    fine_tunes = True

    def __init__(
        self,
        task: LocationTask,
        fitter: Fitter,
        network: Callable[..., FrameNetwork],
        channels: Sequence[str] = ("magnitude", "count"),
        frame_days: Positive = 10,
        residual: bool = True,
        prior: Literal["etas", "smoothed", "frequency"] = "smoothed",
        prior_strength: NonNegative = 1.0,
        prior_floor: Share = 0.02,
        class_weight: Positive = 1.0,
        learning_rate: Positive = 3e-3,
        weight_decay: NonNegative = 0.0,
        anneal: bool = True,
        epochs: Count = 8,
        patience: Count | None = None,
        sampling: Sampling = Sampling(),  # noqa: B008
        *,
        etas: Mapping[str, Any] | None = None,
        linear_terms: bool = False,
        quiet_below: NonNegative = 0.0,
        auxiliary_steps: Sequence[Positive] = (),
        shrinkage: NonNegative = 0.0,
        start_calibrated: bool = True,
        calibration_years: Positive | None = None,
        standardise: bool = False,
        linear_learning_rate: Positive | None = None,
        network_shrinkage: NonNegative = 0.0,
        surprise_cap: Positive | None = None,
    ) -> None:
        super().__init__(task, fitter, calibration_years)
        if not channels:
            raise QuakecastError("model.channels must name at least one channel.")
        if unknown := set(channels) - set(known := (*CHANNELS, *LASTING, "prior")):
            raise QuakecastError(
                f"model.channels has {sorted(unknown)}. Choose from: {', '.join(known)}."
            )
        self.sees_prior = "prior" in channels
        self.heat_maps = HeatMaps([name for name in channels if name in CHANNELS], frame_days, 0.0)
        self.lasting = [name for name in channels if name in LASTING]
        self.etas = EtasForecaster(task, fitter, **(etas or {})) if prior == "etas" else None
        self.prior, self.prior_floor = prior, prior_floor
        self.prior_strength = prior_strength if residual else 0.0
        self.quiet_below, self.auxiliary_steps = quiet_below, auxiliary_steps
        self.start_calibrated, self.surprise_cap = start_calibrated, surprise_cap
        self.objective = Objective(
            class_weight, shrinkage, learning_rate, weight_decay, anneal, linear_learning_rate
        )
        self.network_shrinkage = network_shrinkage
        self.epochs, self.patience, self.sampling = epochs, patience, sampling
        local = {*FADING_DAYS, *(name for name, kind in LASTING.items() if not kind.width)}
        names = [*self.heat_maps.channels, *self.lasting]
        counts = [place for place, name in enumerate(names) if name in local]
        self.linear = LinearTerms(len(channels), counts) if linear_terms else None
        self.standardiser = Standardiser(len(channels)) if standardise else None
        torch.manual_seed(fitter.seed)
        self.network = network(in_channels=len(channels))

    def allow_leak(self) -> None:
        self.all_days = True
        if self.etas:  # the leak is that of a fixed map
            self.etas, self.prior = None, "smoothed"

    def fit(self, events: GridEvents) -> FitSummary:
        data, positives = self.prepare(events)
        # Gradients are not clipped. The large ones are those of the rare positives, so clipping
        # would make every forecast too low.
        module = self.module(positives)
        history = self.fitter.fit(module, data, "network", self.epochs, self.patience)
        return FitSummary(history=history, details={"best_epoch": best_epoch(history)})

    def prepare(self, events: GridEvents) -> tuple[LocationDataModule, list[float]]:
        """Fit the prior and the inputs' scales.

        Args:
            events: As in `fit`.

        Returns:
            The DataModule, and the `positives` for `module`.
        """
        task, train = self.task, self.task.issue_days("train")
        if self.etas:
            self.etas.fit(events)
        else:
            build = PriorMaps.from_all_days if self.all_days else PriorMaps.held_out
            self.priors = build(task, events, smooth=self.prior == "smoothed")
        positives = task.positive_windows(events, train).sum()
        self.base_rate = float(positives / len(train) / task.grid.size)
        inputs = events.at_least(task.input_magnitude).between(*task.splits.span("train"))
        self.heat_maps = replace(self.heat_maps, zero_magnitude=float(inputs.magnitude.min()) - 1)
        lower = task.lower_magnitudes(task.complete_from(inputs), self.auxiliary_steps)
        counts = [positives, *(task.positive_windows(events, train, each).sum() for each in lower)]

        days = [
            training_days(task, self.heat_maps.frame_days),
            self.frame_ends(validation_days(task)),
        ]
        source = self.source(events, np.concatenate(days))
        if scaled := self._scaled_parts().values():
            dates = days[0][np.linspace(0, len(days[0]) - 1, 9)[1:].astype(int)]
            maps = source.build(dates, Tile(0, 0, *task.grid.shape), dates[-1])
            for part in scaled:
                part.standardise_by(*map(torch.from_numpy, maps))
        if start := self.fitter.start:
            self._take_weights(start)
        data = LocationDataModule(
            source,
            events,
            self.sampling,
            self.fitter.seed,
            lower_magnitudes=lower,
            surprise_cap=self.surprise_cap,
        )
        return data, counts

    def _take_weights(self, start: Start) -> None:
        """Start from an earlier run's weights.

        The network keeps the input scales that it learned with. The linear terms get new ones.
        """
        start.load(self.network, start.state["weights"])
        if self.standardiser:
            start.load(self.standardiser, start.state.get("standardiser", {}))
        if self.linear:
            start.load(self.linear, start.state.get("linear", {}), only={"log_mix", "slopes"})

    def uncalibrated(self, events: GridEvents, issue_days: FloatArray) -> Float32Array:
        source = self.source(events, self.frame_ends(issue_days))
        data = LocationDataModule(source, events[:0], self.sampling, issue_days=issue_days)
        maps = np.empty((len(issue_days), *self.task.grid.shape), np.float32)
        for batch in self.fitter.predict(self.module(), data):
            for place, probability in batch.items():
                maps[place] = probability.numpy()
        return maps

    def expected_counts(
        self, events: GridEvents, issue_days: FloatArray, probability: Float32Array
    ) -> Float32Array:
        counts = self.etas.expected_counts if self.etas else super().expected_counts
        return counts(events, issue_days, probability)

    def module(self, positives: Sequence[float] = (1,)) -> LocationModule:
        """Wrap the network in what Lightning needs to train and run it.

        Args:
            positives: The training period's number of positive cells at the target magnitude, and
                then at each lower one. Only training needs them.

        Returns:
            The LightningModule, which shares this model's weights.
        """
        base, start = self.base_rate, 0.0
        if not self.start_calibrated:  # the weighted logits start from the prior's alone, or from 0
            start = -math.log(self.objective.class_weight)
            start -= 0 if self.prior_strength else float(logit(base))
        # The loss is a mean, so a penalty of a fixed worth is smaller for a larger catalog.
        penalty = self.network_shrinkage / float(max(positives))
        quiet, objective = None, replace(self.objective, network_penalty=penalty)
        if not (self.etas and self.prior_strength):  # other priors miss every new sequence
            objective = replace(objective, shrinkage=0.0, network_penalty=0.0)
        elif self.quiet_below:
            quiet = float(logit(base)) + self.prior_strength * math.log(self.quiet_below)
        return LocationModule(
            self.network,
            base,
            objective,
            standardiser=self.standardiser,
            linear=self.linear,
            quiet_logit=quiet,
            start_logit=start,
            lower_ratios=[count / positives[0] for count in positives[1:]],
        )

    @exact_float32()
    def source(self, events: GridEvents, frame_days: FloatArray) -> FrameSource:
        """Set up the network's inputs.

        Args:
            events: As in `predict`.
            frame_days: (frames,) times at which frames may end, in days since 1970.

        Returns:
            What builds those frames and their priors, on any tile of the grid.
        """
        task = self.task
        maps: Iterable[FloatArray | Float32Array]
        if self.etas:
            days = np.unique(frame_days)
            maps = (-np.expm1(-rate) for rate in self.etas.clusters(events, days))
            changes = days[1:] - 1e-9  # so that rounding cannot put a date on the map before
        else:
            maps, changes = self.priors.maps, self.priors.changes
        prior = PriorLogits.of(
            maps,
            changes,
            shape=task.grid.shape,
            base_rate=self.base_rate,
            floor=self.prior_floor,
            moving=self.etas is not None,
        )
        inputs = events.at_least(max(task.input_magnitude, self.heat_maps.zero_magnitude))
        lasting = None
        if self.lasting:
            start, unit = task.splits.train_start, task.target_magnitude - 1
            lasting = LastingMaps(self.lasting, task.grid, inputs, start, unit)
        return FrameSource(
            task, self.heat_maps, inputs, prior, self.prior_strength, self.sees_prior, lasting
        )

    @property
    def memory_days(self) -> float:
        own = self.heat_maps.reach_days + self.heat_maps.frame_days * self.sampling.warm_up_frames
        lasting = [LASTING[name].days for name in self.lasting]
        return max(own, *lasting, self.etas.memory_days if self.etas else self.calibration_days())

    def fitting_bytes(self, events: GridEvents) -> float:
        sampling, task = self.sampling, self.task
        tile = math.prod(min(size, sampling.tile_cells or size) for size in task.grid.shape)
        frames = sampling.batch_size * sampling.chunk_frames
        needed = max(frames * tile * _TRAINED_CELL_BYTES, self.predicting_bytes(events))
        if not self.etas:
            return needed
        dates = (task.splits.test_start - task.splits.train_start) / self.heat_maps.frame_days
        return max(self.etas.fitting_bytes(events), needed + 4 * dates * task.grid.size)

    def predicting_bytes(self, events: GridEvents) -> float:
        cells = self.task.grid.size
        needed = cells * frames_per_forecast_chunk(cells) * _FORECAST_CELL_BYTES
        days = events.days[-1] - self.task.splits.train_start
        snapshots = 1 + days / snapshot_days(self.task.grid)
        needed += 4 * cells * len(self.lasting) * snapshots
        etas = self.etas.predicting_bytes(events) if self.etas else 0
        return needed + etas + self.calibration_bytes()

    def state(self) -> dict[str, Any]:
        own = {
            "weights": self.network.state_dict(),
            "base_rate": self.base_rate,
            "zero_magnitude": self.heat_maps.zero_magnitude,
            **{name: part.state_dict() for name, part in self._scaled_parts().items()},
        }
        if self.etas:
            return {**own, "etas": self.etas.state()}
        maps, changes = torch.from_numpy(self.priors.maps), torch.from_numpy(self.priors.changes)
        return {**own, "prior_maps": maps, "prior_changes": changes}

    def restore(self, state: dict[str, Any]) -> None:
        self.network.load_state_dict(state["weights"])
        for name, part in self._scaled_parts().items():
            part.load_state_dict(state[name])
        self.base_rate = state["base_rate"]
        self.heat_maps = replace(self.heat_maps, zero_magnitude=state["zero_magnitude"])
        if self.etas:
            self.etas.restore(state["etas"])
        else:
            self.priors = PriorMaps(state["prior_maps"].numpy(), state["prior_changes"].numpy())

    def frame_ends(self, issue_days: FloatArray) -> FloatArray:
        """List the frames that lead up to some forecasts.

        Args:
            issue_days: (dates,) issue times, in days since 1970.

        Returns:
            (frames,) times at which they end, in days since 1970.
        """
        blocks = forecast_blocks(self.task, self.heat_maps.frame_days, self.sampling, issue_days)
        return np.concatenate([days for days, _ in blocks])

    def _scaled_parts(self) -> dict[str, LinearTerms | Standardiser]:
        """The parts whose scales come from the training maps, by their names in a checkpoint."""
        parts: dict[str, LinearTerms | Standardiser | None] = {
            "linear": self.linear,
            "standardiser": self.standardiser,
        }
        return {name: part for name, part in parts.items() if part}
