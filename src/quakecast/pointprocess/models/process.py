"""What the events experiment asks of a model or a baseline.

Every model has the form of ETAS. An event j adds kernels that fade at fixed rates r_k, and after
the latest event i, at a waiting time w,

    λ(t, x) = detection_i(w) · [background_i / area
              + Σ_k gain_ik Σ_j e^(-r_k·(t - t_j)) Σ_c amplitude_jck · f_jc(x)].

Each kernel f_jc integrates to one, so λ(t) needs only the running sums over j, and integrates in
closed form. Models differ in how they set these terms from the events' features.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from quakecast.pointprocess.features.names import column_of
from quakecast.pointprocess.features.running import Features
from quakecast.pointprocess.history import History
from quakecast.pointprocess.task import EventsTask
from quakecast.training.fitter import FitSummary, Fitter

_SECONDS = (0, 1, 2, 4, 8, 16, 32, 64, 128, 300, 900, 3000, 1e4, 3e4, 1e5, 3e5)
BAND_STARTS = np.array(_SECONDS) / 86_400
"""The waiting times, in days, at which `detection` may change. The last band has no end."""


class Inputs(NamedTuple):
    """`Features` as tensors. `inputs["magnitude"]` is one of those in features/names.py."""

    values: Tensor
    shapes: Tensor

    def __getitem__(self, key: Any) -> Any:
        """The (events,) values of the feature of this name. A number indexes the tuple."""
        if isinstance(key, str):
            return self.values[:, column_of(key)]
        return tuple.__getitem__(self, key)

    @classmethod
    def of(cls, features: Features, device: torch.device | str = "cpu") -> "Inputs":
        """On the CPU, these share the arrays' memory."""
        return cls(*(torch.from_numpy(part).to(device) for part in features))


class Triggering(NamedTuple):
    """What each event adds to the intensity, set once, when it occurs.

    A kernel is a power law in an ellipse; kernels.py lists its six numbers. `hidden` is whatever
    the model wants back in `modulation`.
    """

    amplitude: Tensor  # (events, kernels, rates), in events per day
    kernels: Tensor  # (events, kernels, 6)
    hidden: Tensor | None = None


class Modulation(NamedTuple):
    """What scales the intensity from each event until the next.

    `masking` shapes the next magnitude: the expected number of events that would hide one of the
    smallest magnitude, so that 0 leaves Gutenberg-Richter as it is. See magnitudes.py.
    """

    gain: Tensor  # (events, rates)
    background: Tensor  # (events,), in events per day over the region
    detection: Tensor  # (events, bands)
    masking: Tensor  # (events, bands)

    @classmethod
    def constant(cls, sums: Tensor, background: float) -> "Modulation":
        """A steady `background`, in events per day, and nothing else."""
        ones = sums.new_ones(len(sums), len(BAND_STARTS))
        return cls(torch.ones_like(sums), sums.new_full([len(sums)], background), ones, 0 * ones)


class PointProcess(ABC):
    """A model of the events experiment. The constructor takes the task, a fitter and its settings.

    The model's history has the events from `smaller_magnitudes` units below the cut, with their
    depths if `depth` is set.
    """

    smaller_magnitudes = 0.0
    depth = False

    def __init__(self, task: EventsTask, fitter: Fitter) -> None:
        self.task, self.fitter = task, fitter

    @abstractmethod
    def fit(self, history: History, validate: bool) -> FitSummary:
        """Fit to a history that ends at the test start.

        With `validate`, report minus the log-likelihood per event of the validation period.
        """

    @property
    @abstractmethod
    def rates(self) -> Tensor:
        """(rates,) per day, at which the kernels fade."""

    @abstractmethod
    def triggering(self, inputs: Inputs) -> Triggering:
        """Each event's kernels, from its own features alone."""

    @abstractmethod
    def modulation(self, inputs: Inputs, triggering: Triggering, sums: Tensor) -> Modulation:
        """`sums` is (events, rates): all amplitudes so far, faded to just after each event."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """What `fit` learned, as tensors and plain values."""

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """The inverse of `state`."""
