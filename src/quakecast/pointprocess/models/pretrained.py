"""`pretrained`: the network of `event_net` with weights from other catalogs."""

from typing import Any

import numpy as np

from quakecast.errors import warn
from quakecast.pointprocess.history import History
from quakecast.pointprocess.intensity import validation_loss
from quakecast.pointprocess.models.event_net import EventNet
from quakecast.pointprocess.models.network import EventNetwork
from quakecast.pointprocess.models.weights import SHIPPED, fair_to, load_weights
from quakecast.pointprocess.task import EventsTask
from quakecast.training.fitter import FitSummary, Fitter
from quakecast.training.generators import random_state_kept

_OWN_TITLE = "event_net, with the user's own pretrained weights"
_UNITS = {
    "distance between neighbours": " km",
    "number of events per day": "",
    "b-value": "",
    "span": " days",
}


def profile(history: History) -> dict[str, float]:
    """The figures by which a catalog is like or unlike those of the pretraining."""
    span = float(np.ptp(history.days)) + 1
    values = history.task.unit_km, len(history) / span, history.task.b_value, span
    return dict(zip(_UNITS, values, strict=True))


class Pretrained(EventNet):
    """`model=pretrained`: `event_net` as shipped. Nothing is fitted but the catalog's scales.

    Args:
        task: The region, splits and magnitudes, which a run supplies.
        fitter: Lightning's set-up, the device and the seed, which a run supplies.
        weights: A file from `quakecast pretrain`, in place of the shipped one.

    Examples:
        >>> import quakecast
        >>> run = quakecast.train("experiment=events", "model=pretrained", "baselines=[poisson]")
        >>> run.scores["temporal_ll"].idxmax()
        'pretrained'
    """

    fine_tunes = False

    def __init__(self, task: EventsTask, fitter: Fitter, weights: str | None = None) -> None:
        with random_state_kept():  # the weights that are drawn here get replaced
            super().__init__(task, fitter, weights=weights)
        self.title = _OWN_TITLE if weights else "quakecast's pretrained model"

    def fit(self, history: History, validate: bool) -> FitSummary:
        """Load the weights. To be scored, that is a set which has not seen the catalog's region."""
        sets = load_weights(self.weights)
        self.restore(stored := fair_to(history.catalog, sets) if validate else sets[0])
        if own := self.weights != SHIPPED:
            self.title = f"event_net, pretrained on {', '.join(stored['catalogs'])}"
        for name, value in profile(history).items():
            low, high = stored["ranges"][name]
            if value < low / 1.2 or (value > 1.2 * high and name != "span"):
                warn(
                    f"The catalog is unlike those that the pretrained model knows: its {name} is"
                    f" {value:.3g}{_UNITS[name]}, and theirs were {low:.3g} to {high:,.3g}. Check"
                    " the model on it with: quakecast train experiment=events catalog=file"
                    f" catalog.path=FILE model=pretrained{' model.weights=WEIGHTS' * own}"
                )
        loss = validation_loss(self, history) if validate else None
        return FitSummary(loss, details={"pretrained_on": stored["catalogs"]})

    def state(self) -> dict[str, Any]:
        """A run keeps its own copy, so that later weights do not change its forecasts."""
        return {"size": self.size, "weights": super().state(), "title": self.title}

    def restore(self, state: dict[str, Any]) -> None:
        with random_state_kept():
            self.size, self.network = state["size"], EventNetwork(**state["size"])
        super().restore(state["weights"])
        self.title = state.get("title", self.title)
