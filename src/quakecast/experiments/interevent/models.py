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
    """The base of a model for `interevent`, which predicts the years to the next main event.

    Its inputs are the yearly rates of smaller events, in some bands of magnitude and some past
    intervals. The constructor takes the settings in the model's YAML file.

    Attributes:
        held_out: (cases,) years, each predicted from the other cases. `fit` must set it.
        size: A few words that describe the fitted model. `fit` must set it.
        edges: The indices of the bands' edges among the candidate magnitudes. The run sets it.
        periods: The number of past intervals. The run sets it.

    Examples:
        >>> import numpy as np
        >>> from quakecast.models import IntervalModel
        >>> class Mean(IntervalModel):
        ...     def fit(self, rates, years, **unused):
        ...         self.mean, self.size = float(years.mean()), "one number"
        ...         self.held_out = (years.sum() - years) / (len(years) - 1)
        ...
        ...     def predict(self, rates):
        ...         return np.full(len(rates), self.mean)
        ...
        ...     def state(self):
        ...         return {"mean": self.mean}
        ...
        ...     def restore(self, state):
        ...         self.mean = state["mean"]
        >>> model = Mean()
        >>> model.fit(np.ones((3, 2)), np.array([1.0, 2.0, 6.0]))
        >>> model.predict(np.ones((1, 2))), model.held_out
        (array([3.]), array([4. , 3.5, 1.5]))
    """

    held_out: FloatArray
    size: str = ""
    edges: list[int]
    periods: int

    @abstractmethod
    def fit(
        self, rates: FloatArray, years: FloatArray, *, partitions: int, fitter: Fitter, name: str
    ) -> None:
        """Learn the intervals, and set `held_out` and `size`.

        Args:
            rates: (cases, periods × bands) events per year, with the latest period first.
            years: (cases,) years until the next main event.
            partitions: The number of fuzzy sets for each input, as the band search chose it.
            fitter: The seed and the Trainer's settings, for a model that trains by Lightning.
            name: Labels this fit's progress and checkpoints.
        """

    @abstractmethod
    def predict(self, rates: FloatArray) -> FloatArray:
        """Predict the intervals.

        Args:
            rates: (cases, periods × bands) events per year.

        Returns:
            (cases,) years until the next main event. The run clips them to between 0 and 5,000.
        """

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Give what `fit` learned.

        Returns:
            Tensors and plain values, for the checkpoint.
        """

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """Take back a fit, in place of fitting.

        Args:
            state: What `state` returned.
        """

    def __call__(self, lagged: FloatArray) -> FloatArray:
        """Predict from the rates above every edge, as `Intervals.lagged` gives them."""
        return issued(self.predict(self.inputs(lagged)))

    def inputs(self, lagged: FloatArray) -> FloatArray:
        """Select the model's own bands and periods.

        Args:
            lagged: (cases, past intervals, candidate magnitudes) events per year, at or above each
                magnitude.

        Returns:
            (cases, periods × bands) events per year, as `predict` takes them.
        """
        return band_rates(lagged[:, : self.periods], self.edges)


class FuzzyRbfModel(IntervalModel):
    """`model=fuzzy_rbf`: a radial basis function network with centres from fuzzy means.

    This is the model of Alexandridis et al. (2014). It has no settings of its own, and is solved
    without a Trainer.

    Examples:
        >>> import numpy as np
        >>> from quakecast.models import FuzzyRbfModel
        >>> rates = np.linspace(10, 50, 30)[:, None]
        >>> model = FuzzyRbfModel()
        >>> model.fit(rates, 100 / rates[:, 0], partitions=7, fitter=None, name="example")
        >>> model.predict(np.array([[25.0]])).round()
        array([4.])
    """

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
    """`model=mlp` of `interevent`: the perceptron that Alexandridis et al. (2014) compare with.

    Args:
        widths: The numbers of nodes that each of its two hidden layers tries. The pair with the
            least leave-one-out error is kept.
        optimizer: The optimizer's `name`, `learning_rate` and so on, as in
            conf/model/base/mlp_interevent.yaml.

    Examples:
        >>> import quakecast
        >>> small = ["catalog=demo", "data.decluster=null", "data.bands=1", "data.shuffles=19"]
        >>> brief = ["model.widths=[5]", "model.optimizer.steps_per_epoch=5"]
        >>> quakecast.train("experiment=interevent", "model=mlp", *small, *brief)
        Run(interevent: mlp on a simulated catalog)
    """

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
