"""The two networks of Spichak (2019): rock properties at hypocentres, and magnitudes from them."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from quakecast.arrays import BoolArray, FloatArray
from quakecast.experiments.sources.crust.model import Crust
from quakecast.limits import Count
from quakecast.training.fitter import Fitter
from quakecast.training.regression import OptimizerSettings, Regressor

SPLITS = 5
COORDINATES = "coordinates"
_HELD_NODES = 0.1


def interpolations(
    crust: Crust,
    positions: FloatArray,
    hidden: list[int],
    settings: OptimizerSettings,
    fitter: Fitter,
) -> tuple[dict[str, dict[str, FloatArray]], pd.DataFrame]:
    """Estimate the properties at `positions`, by a network and linearly, with each way's RMSE.

    The errors are on a tenth of the nodes, which neither way sees.
    """
    nodes = crust.nodes
    values = np.column_stack([each[crust.resolved] for each in crust.measured.values()])
    held = np.random.default_rng(fitter.seed).random(len(nodes)) < _HELD_NODES
    network = Regressor([hidden], settings)
    network.fit(nodes[~held], values[~held], fitter.uncontrolled().quiet(), "interpolation")
    hiding = np.zeros_like(crust.resolved)
    hiding[crust.resolved] = held
    linear = np.column_stack([each[hiding] for each in crust.between_neighbours(hiding).values()])
    both = np.isfinite(linear).all(axis=1)
    guesses = {"neural": network(nodes[held])[0], "linear": linear}
    errors = {
        name: np.sqrt(np.square(each - values[held])[both].sum(axis=0) / (both.sum() or np.nan))
        for name, each in guesses.items()
    }
    neural = network(positions)[0].clip(values.min(axis=0), values.max(axis=0))
    estimates = {
        "neural": dict(zip(crust.measured, neural.T, strict=True)),
        "linear": crust.interpolate(positions),
    }
    return estimates, pd.DataFrame(errors, pd.Index(list(crust.measured), name="property"))


class MagnitudeModel(ABC):
    """What `sources` asks of a model of magnitude. The constructor takes the model's settings.

    The model is an ensemble: five members for each rock property, and five for none. `property`
    names the one whose members are scored.
    """

    history: pd.DataFrame | None = None

    def __init__(self, property: str = "G") -> None:
        self.property = property

    @abstractmethod
    def fit(
        self,
        inputs: FloatArray,
        magnitudes: FloatArray,
        *,
        used: BoolArray,
        visible: BoolArray,
        validation: BoolArray,
        fitter: Fitter,
    ) -> None:
        """Train member m on the rows `used[:, m]` and the columns `visible[m]` of `inputs`.

        The `validation` rows are for stopping early, and never for training.
        """

    @abstractmethod
    def predict(self, inputs: FloatArray) -> FloatArray:
        """Predict the magnitude of every row by every member: (members, rows)."""


class MlpMagnitudeModel(MagnitudeModel):
    """The paper's model: perceptrons with one hidden layer of `hidden` nodes."""

    def __init__(self, property: str, hidden: Count, optimizer: OptimizerSettings) -> None:
        super().__init__(property)
        self.hidden, self.optimizer = hidden, optimizer

    def fit(
        self,
        inputs: FloatArray,
        magnitudes: FloatArray,
        *,
        used: BoolArray,
        visible: BoolArray,
        validation: BoolArray,
        fitter: Fitter,
    ) -> None:
        hidden = [[self.hidden]] * len(visible)
        self.ensemble = Regressor(hidden, self.optimizer, visible=visible, starts=SPLITS)
        self.ensemble.fit(
            inputs, magnitudes[:, None], fitter, "magnitudes", used=used, validation=validation
        )
        self.history = self.ensemble.history

    def predict(self, inputs: FloatArray) -> FloatArray:
        return self.ensemble(inputs)[..., 0]
