"""`sequence_net` in the experiment: trained anew or from earlier weights, or as it ships."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import torch

from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.model import SequenceNet
from quakecast.aftershocks.sequence_net.parameters import Tails
from quakecast.aftershocks.sequence_net.weights import (
    build_network,
    restore,
    shipped_model,
    shipped_state,
    state_of,
    untrained,
    upgraded,
)
from quakecast.errors import QuakecastError
from quakecast.experiments.aftershocks.atlas import atlas_of, atlas_rows
from quakecast.experiments.aftershocks.case_making import make_cases
from quakecast.experiments.aftershocks.cases import TrainingCases
from quakecast.experiments.aftershocks.datamodule import CaseDataModule
from quakecast.experiments.aftershocks.forecaster import AftershockForecaster, Answer
from quakecast.experiments.aftershocks.guards import check_sequences_apart
from quakecast.experiments.aftershocks.loss import LossWeights
from quakecast.experiments.aftershocks.module import AftershocksModule, Training
from quakecast.experiments.aftershocks.protocol import Case
from quakecast.experiments.aftershocks.task import AftershockTask
from quakecast.limits import Count
from quakecast.terminal import console
from quakecast.training.cache import cached_fit
from quakecast.training.checkpoints import fingerprint
from quakecast.training.fitter import FitSummary, Fitter

_LEFT_OUT_YEARS = 3  # of the atlas, from a case's own on: its aftershocks would give it away
_FEWEST_CASES = {"training": 100, "validation": 20}


class ShippedForecaster(AftershockForecaster):
    """`model=shipped`: the weights of `quakecast.simulate`, which are scored and not trained.

    Args:
        task: The experiment's catalog, splits and scoring settings. A run supplies it.
        fitter: Unused, since nothing is trained. A run supplies it.

    Examples:
        >>> import quakecast
        >>> small = ["catalog=demo", "data.scoring.min_mainshock=6", "baselines=[]"]
        >>> quakecast.train("experiment=aftershocks", "model=shipped", *small)
        Run(aftershocks: shipped on a simulated catalog)
    """

    @cached_property
    def model(self) -> SequenceNet:
        """The network with its atlas, which simulates the forecasts."""
        return shipped_model()

    @property
    def learned_until_day(self) -> float:  # type: ignore[override]
        """The end of what the weights learned from, in days since 1970."""
        return self.model.learned_until_day

    def forecast(self, case: Case, magnitudes: list[float], with_map: bool) -> Answer:
        forecast = self.issued(self.model, case)
        counts = [forecast.counts(forecast.options.days, each) for each in magnitudes]
        return Answer(counts, forecast.map if with_map else None)

    def identity(self) -> object:
        return self.model.weights

    def state(self) -> dict[str, Any]:
        """A run keeps its own copy, so that later weights do not change its forecasts."""
        return shipped_state()


class SequenceNetForecaster(ShippedForecaster):
    """`model=sequence_net`: trains copies of any `SequenceEncoder`, and forecasts by them.

    conf/model/base/sequences.yaml explains the keys within `training`, `loss` and `tails`.

    Args:
        task: The experiment's catalog, splits and scoring settings. A run supplies it.
        fitter: The seed, the Trainer's settings and any weights to start from. A run supplies it.
        network: Builds an encoder from `event_features` and `summary_features`.
        members: The copies of the network, which train apart and forecast together.
        refit: Train anew with the validation period, before the test.
        training: The epochs, batch sizes, learning rate, weight decay and input noise.
        fine_tuning: In place of `training`, in a run with `init_from`.
        loss: The weight of each score and each count in the loss.
        tails: The limits on the spread of a sequence's productivity.
        map_hidden: The width of the map's network.
        without: Features to leave out of the summary, by how their names begin, such as "tectonic".

    Examples:
        >>> import quakecast
        >>> small = ["catalog=demo", "data.density=0.2", "data.scoring.min_mainshock=6"]
        >>> brief = ["model.members=1", "model.refit=false", "trainer.max_epochs=1", "baselines=[]"]
        >>> quakecast.train("experiment=aftershocks", "model=sequence_net", *small, *brief)
        Run(aftershocks: sequence_net on a simulated catalog)
    """

    fine_tunes = True

    def __init__(
        self,
        task: AftershockTask,
        fitter: Fitter,
        network: Callable[..., Any],
        members: Count = 6,
        refit: bool = True,
        training: Training | None = None,
        fine_tuning: Training | None = None,
        loss: LossWeights | None = None,
        tails: Tails | None = None,
        map_hidden: Count = 32,
        without: Sequence[str] = (),
    ) -> None:
        # On a CPU, these small networks gain nothing from 16 bits.
        if fitter.options.get("precision", "auto") == "auto" and fitter.device.type == "cpu":
            fitter = replace(fitter, options={**fitter.options, "precision": "32-true"})
        super().__init__(task, fitter)
        self.encoder, self.members, self.refits = network, members, refit
        self.settings = (fine_tuning if fitter.start else training) or Training()
        self.weights, self.epochs = loss or LossWeights(), self.settings.epochs
        self.tails, self.map_hidden, self.without = tails or Tails(), map_hidden, tuple(without)
        self.earlier = None
        if start := fitter.start:
            state = upgraded(start.state)
            start.load(untrained(state, network), state["weights"])  # it names what differs
            self.earlier = restore(state, network)

    def fit(self) -> FitSummary:
        history, data = self._train("sequence_net", self.task.splits.validation_start)
        self.epochs, losses = len(history), history.get("val/loss")
        details = {
            "training_cases": len(data.train_rows),
            "validation_cases": len(data.validation_rows),
        }
        return FitSummary(None if losses is None else float(losses.min()), history, details)

    def refit(self) -> bool:
        """Train anew from the same first weights, for as many epochs as the first fit ran."""
        if self.refits:
            options = {**self.fitter.options, "max_epochs": self.epochs}
            self.fitter = replace(self.fitter, options=options, loggers=())
            self._train("refit", np.inf)
        return self.refits

    def identity(self) -> object:
        return None

    def state(self) -> dict[str, Any]:
        return state_of(self.model) | {"fine_tuned": self.earlier is not None}

    def prepare(self, validation_day: float) -> tuple[AftershocksModule, CaseDataModule]:
        """Set up a fit.

        Args:
            validation_day: Where the validation cases start, in days since 1970. With infinity,
                there are none.

        Returns:
            The untrained LightningModule, and its DataModule.
        """
        seed = self.fitter.seed
        torch.default_generator.manual_seed(seed)  # torch.manual_seed would reach CUDA too
        if self.earlier:
            network = deepcopy(self.earlier.network).train()
        else:
            shape = self.members, self._features(), self.tails, self.map_hidden
            network = build_network(self.encoder, *shape)
        cases = self._cases.with_features(network.features)
        data = CaseDataModule(
            cases,
            validation_day,
            members=len(network.heads),
            batch_size=self.settings.batch_size,
            map_batch_size=self.settings.map_batch_size,
            with_events=network.reads_events,
            seed=seed,
        )
        for (period, fewest), rows in zip(
            _FEWEST_CASES.items(), (data.train_rows, data.validation_rows), strict=True
        ):
            if len(rows) < fewest and np.isfinite(validation_day):
                raise QuakecastError(
                    f"The {period} period gives {len(rows)} cases, and needs {fewest}. Move"
                    " the splits, or raise data.density."
                )
        if not self.earlier:
            network.standardise_by(cases.summary[data.train_rows])
        return AftershocksModule(network, self.settings, self.weights, seed), data

    def cases_of(self, first_day: float, end_day: float) -> TrainingCases:
        """Make the cases that follow the events of a period, or take them from the cache.

        Args:
            first_day: The period's start, in days since 1970.
            end_day: Its end, likewise.

        Returns:
            Their inputs and outcomes. Their atlas ends with the training period.
        """
        task, earlier = self.task, self.earlier
        settings, catalogs = task.settings, task.training_catalogs(end_day)
        rows = lru_cache(lambda: self._atlas_rows(task.splits.validation_start))

        @lru_cache(64)
        def atlas_for(year: int) -> Atlas:
            left_out = range(year, year + _LEFT_OUT_YEARS)
            return earlier.atlas if earlier else atlas_of(rows(), task.tectonics, left_out)

        key = (
            [(each.events.fingerprint(), each.cut, each.worldwide) for each in catalogs],
            (settings.density, settings.swarms, settings.seed, settings.degradations),
            fingerprint(
                [torch.tensor(task.tectonics.boundaries), torch.tensor(task.tectonics.slabs)]
            ),
            earlier.weights if earlier else task.splits.validation_start,
        )
        with cached_fit("cases", key, np.array(first_day), model=None, most=4) as stored:
            stored.update(stored or make_cases(catalogs, atlas_for, settings, first_day))
        return TrainingCases(**stored)

    @cached_property
    def _cases(self) -> TrainingCases:
        return self.cases_of(-np.inf, self.task.splits.test_start)

    def _features(self) -> list[str]:
        names = self._cases.features
        for start in self.without:
            if not any(name.startswith(start) for name in names):
                raise QuakecastError(
                    f"model.without: no feature's name begins with '{start}'. They are:"
                    f" {', '.join(names)}."
                )
        return [name for name in names if not name.startswith(self.without)]

    def _atlas_rows(self, end_day: float) -> Any:
        return atlas_rows(self.task.catalog[self.task.catalog.days < end_day])

    def _train(self, name: str, validation_day: float) -> tuple[Any, CaseDataModule]:
        module, data = self.prepare(validation_day)
        sample = data.cases.sequences(data.train_rows[:: len(data.train_rows) // 32], True)
        check_sequences_apart(module.network, sample)
        console.print(f"Training on {len(data.train_rows):,} cases")
        history = self.fitter.fit(module, data, name, self.epochs, gradient_clip_val=2)
        check_sequences_apart(module.network, sample)
        end_day = min(validation_day, self.task.splits.test_start)
        if earlier := self.earlier:
            self.model = SequenceNet(
                module.network, earlier.atlas, max(end_day, earlier.learned_until_day)
            )
        else:
            atlas = atlas_of(self._atlas_rows(end_day), self.task.tectonics)
            self.model = SequenceNet(module.network, atlas, end_day)
        return history, data
