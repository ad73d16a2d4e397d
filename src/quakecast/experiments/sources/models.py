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
    own = fitter.uncontrolled().quiet().for_side_fit(network.optimizer.epochs)
    network.fit(nodes[~held], values[~held], own, "interpolation")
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
    """The base of a model for `sources`, which predicts a magnitude from a place and its rock.

    The model is an ensemble: five members for each rock property, and five for none. A subclass's
    constructor takes the settings in its YAML file.

    Args:
        property: The rock property whose members are scored. "G" is the shear modulus.

    Attributes:
        history: The learning curves for the report, if `fit` sets them.

    Examples:
        >>> import numpy as np
        >>> from quakecast.models import MagnitudeModel
        >>> class Means(MagnitudeModel):
        ...     def fit(self, inputs, magnitudes, *, used, validation, **unused):
        ...         self.means = [magnitudes[rows].mean() for rows in used.T & ~validation]
        ...
        ...     def predict(self, inputs):
        ...         return np.outer(self.means, np.ones(len(inputs)))
        >>> used = np.array([[True, False], [True, True], [True, True]])
        >>> model, last = Means(), np.array([False, False, True])
        >>> model.fit(np.zeros((3, 4)), np.array([3.0, 4.0, 5.0]), used=used, validation=last)
        >>> model.predict(np.zeros((1, 4)))
        array([[3.5],
               [4. ]])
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
        """Train every member.

        Args:
            inputs: (events, 3 + properties): each hypocentre's depth in km, latitude and
                longitude, and then the rock's properties there, unscaled.
            magnitudes: (events,) magnitudes to learn.
            used: (events, members). Member m learns from the rows `used[:, m]`.
            visible: (members, 3 + properties). Member m sees the columns `visible[m]`.
            validation: (events,), true for the rows that are for stopping early, and never for
                training.
            fitter: The seed and the Trainer's settings, for a model that trains by Lightning.
        """

    @abstractmethod
    def predict(self, inputs: FloatArray) -> FloatArray:
        """Predict by every member.

        Args:
            inputs: (rows, 3 + properties), as in `fit`.

        Returns:
            (members, rows) magnitudes.
        """


class MlpMagnitudeModel(MagnitudeModel):
    """`model=mlp` of `sources`: the perceptrons of Spichak (2019), with one hidden layer.

    Args:
        property: The rock property that is an input beside the coordinates, in the members that are
            scored. "G" is the shear modulus.
        hidden: The nodes in the hidden layer.
        optimizer: The optimizer's `name`, `learning_rate` and so on, as in
            conf/model/base/mlp_sources.yaml.

    Examples:
        >>> import quakecast
        >>> small = ["catalog=demo", "data.interpolator.steps_per_epoch=10"]
        >>> brief = ["model.hidden=4", "model.optimizer.steps_per_epoch=10", "trainer.max_epochs=1"]
        >>> quakecast.train("experiment=sources", "model=mlp", *small, *brief)
        Run(sources: mlp on a simulated catalog)
    """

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
