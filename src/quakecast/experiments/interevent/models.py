"""Choosing bands and a network for the time to the next main event, and validating that choice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
import torch

from quakecast.arrays import FloatArray
from quakecast.errors import QuakecastError
from quakecast.features.rates import band_choices, band_rates
from quakecast.forecasters.regressor import Regressor
from quakecast.models.band_search import search_errors
from quakecast.models.fuzzy_rbf import FuzzyRbf, leave_one_out
from quakecast.training.fitter import Fitter
from quakecast.training.regression import Descent

MOST_CHOICES = 2_000_000


class Selection(NamedTuple):
    """The best edges and partition, and the least leave-one-out RMSE for each column of targets."""

    edges: list[int]
    partitions: int
    errors: FloatArray


@dataclass(frozen=True)
class Search:
    """Over one to `bands` adjoining bands, or over the partitions alone if `fixed` is set."""

    bands: int
    partitions: Sequence[int]
    fixed: bool = False

    def __call__(self, lagged: FloatArray, targets: FloatArray) -> Selection:
        """`targets` is (cases, columns); the first column decides."""
        if math.comb(lagged.shape[2], self.bands + 1) > MOST_CHOICES and not self.fixed:
            raise QuakecastError(
                "That is too many choices of bands. Lower data.bands, or raise data.magnitude_step."
            )
        groups = (
            [np.arange(lagged.shape[2])[None]]
            if self.fixed
            else [band_choices(lagged, count + 1) for count in range(self.bands)]
        )
        found = []
        for choices in filter(len, groups):
            errors, partitions = search_errors(lagged, choices, np.array(self.partitions), targets)
            best = errors[:, 0].argmin()
            found.append(
                Selection(choices[best].tolist(), int(partitions[best]), errors.min(axis=0))
            )
        if not found:
            raise QuakecastError(
                "No smaller event lies between the main events. Lower data.min_magnitude."
            )
        return min(found, key=lambda each: each.errors[0])._replace(
            errors=np.min([each.errors for each in found], axis=0)
        )


@dataclass(frozen=True, eq=False)
class IntervalModel:
    """A network on chosen bands. `held_out` are its leave-one-out predictions of its own cases."""

    edges: list[int]
    network: FuzzyRbf | Regressor
    held_out: FloatArray
    size: str

    @classmethod
    def rbf(cls, lagged: FloatArray, years: FloatArray, selection: Selection) -> Self:
        inputs = torch.tensor(band_rates(lagged, selection.edges))
        targets = torch.tensor(years)
        network = FuzzyRbf(selection.partitions).fit(inputs, targets)
        size = f"{selection.partitions} fuzzy sets, {len(network.centres)} centres"
        return cls(
            selection.edges,
            network,
            leave_one_out(inputs, targets, selection.partitions).numpy(),
            size,
        )

    @classmethod
    def mlp(
        cls,
        lagged: FloatArray,
        years: FloatArray,
        edges: list[int],
        widths: Sequence[int],
        descent: Descent,
        fitter: Fitter,
        name: str,
    ) -> Self:
        """Two hidden layers, of the `widths` with the least leave-one-out error."""
        inputs = band_rates(lagged, edges)
        sizes = list(product(widths, repeat=2))
        cases = len(years)
        hidden = [size for size in sizes for _ in range(cases)]
        used = np.tile(~np.eye(cases, dtype=bool), len(sizes))
        folds = Regressor.fit(
            inputs, years[:, None], hidden, descent, fitter.quiet(), f"{name}_folds", used
        )
        held_out = folds(inputs).reshape(len(sizes), cases, cases).diagonal(axis1=1, axis2=2)
        best = int(np.square(held_out - years).sum(axis=1).argmin())
        network = Regressor.fit(inputs, years[:, None], [sizes[best]], descent, fitter, name)
        return cls(edges, network, held_out[best], "layers of {} and {}".format(*sizes[best]))

    def __call__(self, lagged: FloatArray) -> FloatArray:
        return self.from_rates(band_rates(lagged, self.edges))

    def from_rates(self, rates: FloatArray) -> FloatArray:
        """Years to the next main event."""
        return (
            self.network(rates)[0, :, 0]
            if isinstance(self.network, Regressor)
            else self.network(torch.tensor(rates)).numpy()
        )

    def state(self) -> dict[str, Any]:
        network = (
            {"mlp": self.network.state()}
            if isinstance(self.network, Regressor)
            else {"rbf": self.network.state_dict()}
        )
        return {
            "edges": self.edges,
            "held_out": self.held_out.tolist(),
            "size": self.size,
            **network,
        }

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        network: FuzzyRbf | Regressor = (
            Regressor.restore(state["mlp"]) if "mlp" in state else FuzzyRbf.restore(state["rbf"])
        )
        return cls(state["edges"], network, np.array(state["held_out"]), state["size"])


class ShuffledControl(NamedTuple):
    """The search's best leave-one-out R² on the true targets, and on each shuffle of them."""

    true_r2: float
    shuffled_r2: FloatArray

    @property
    def p_value(self) -> float:
        return float(1 + (self.shuffled_r2 >= self.true_r2).sum()) / (1 + len(self.shuffled_r2))
