"""Models of the time to the next main event, from the rates in chosen magnitude bands."""

from abc import ABC, abstractmethod
from itertools import product
from typing import Annotated, Any

import numpy as np
import torch
from annotated_types import MinLen
from numpy.typing import ArrayLike

from quakecast.arrays import FloatArray
from quakecast.experiments.interevent.features import band_rates
from quakecast.experiments.interevent.fuzzy_rbf import FuzzyRbf, leave_one_out
from quakecast.limits import Count
from quakecast.training.fitter import Fitter
from quakecast.training.regression import OptimizerSettings, Regressor

_LONGEST_YEARS = 5000


def issued(years: ArrayLike) -> FloatArray:
    """Clip predicted intervals, since a network can give negative or huge ones."""
    return np.clip(years, 0, _LONGEST_YEARS)


class IntervalModel(ABC):
    """What `interevent` asks of a model. The constructor takes the model's settings.

    `fit` must set `held_out`, its leave-one-out predictions of its own cases, and `size`, a few
    words that describe the fitted model. The task sets `edges`, the indices of the bands' edges
    among the candidate magnitudes, and `periods`, the number of past intervals.
    """

    held_out: FloatArray
    size: str = ""
    edges: list[int]
    periods: int

    @abstractmethod
    def fit(
        self, rates: FloatArray, years: FloatArray, *, partitions: int, fitter: Fitter, name: str
    ) -> None:
        """Learn `years` from (cases, inputs) rates. `partitions` is the band search's choice."""

    @abstractmethod
    def predict(self, rates: FloatArray) -> FloatArray:
        """The years to the next main event."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """What `fit` learned, as tensors and plain values."""

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """The inverse of `state`."""

    def __call__(self, lagged: FloatArray) -> FloatArray:
        """Predict from the rates above every edge, as `Intervals.lagged` gives them."""
        return issued(self.predict(self.inputs(lagged)))

    def inputs(self, lagged: FloatArray) -> FloatArray:
        """The rates in the model's own bands and periods."""
        return band_rates(lagged[:, : self.periods], self.edges)


class FuzzyRbfModel(IntervalModel):
    """The paper's model: a radial basis function network with centres from fuzzy means."""

    def fit(
        self, rates: FloatArray, years: FloatArray, *, partitions: int, fitter: Fitter, name: str
    ) -> None:
        inputs, targets = torch.tensor(rates), torch.tensor(years)
        self.network = FuzzyRbf(partitions).fit(inputs, targets)
        self.held_out = leave_one_out(inputs, targets, partitions).numpy()
        self.size = f"{partitions} fuzzy sets, {len(self.network.centres)} centres"

    def predict(self, rates: FloatArray) -> FloatArray:
        return self.network(torch.tensor(rates)).numpy()

    def state(self) -> dict[str, Any]:
        return {"rbf": self.network.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        self.network = FuzzyRbf.restore(state["rbf"])


class MlpIntervalModel(IntervalModel):
    """The paper's comparison: two hidden layers, of the `widths` best by leave-one-out error."""

    def __init__(
        self, widths: Annotated[list[Count], MinLen(1)], optimizer: OptimizerSettings
    ) -> None:
        self.sizes, self.optimizer = list(product(widths, repeat=2)), optimizer

    def fit(
        self, rates: FloatArray, years: FloatArray, *, partitions: int, fitter: Fitter, name: str
    ) -> None:
        sizes, cases, targets = self.sizes, len(years), years[:, None]
        folds = Regressor([size for size in sizes for _ in range(cases)], self.optimizer)
        used = np.tile(~np.eye(cases, dtype=bool), len(sizes))
        folds.fit(rates, targets, fitter.quiet(), f"{name}_folds", used=used)
        held_out = folds(rates).reshape(len(sizes), cases, cases).diagonal(axis1=1, axis2=2)
        best = int(np.square(held_out - years).sum(axis=1).argmin())
        self.network = Regressor([sizes[best]], self.optimizer).fit(rates, targets, fitter, name)
        self.held_out, self.size = held_out[best], "layers of {} and {}".format(*sizes[best])

    def predict(self, rates: FloatArray) -> FloatArray:
        return self.network(rates)[0, :, 0]

    def state(self) -> dict[str, Any]:
        return {"mlp": self.network.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self.network = Regressor.restore(state["mlp"])
