"""`event_net`: a neural point process in the form of ETAS."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch

from quakecast.errors import QuakecastError, warn
from quakecast.limits import Count, NonNegative, Whole
from quakecast.pointprocess.history import History
from quakecast.pointprocess.models.decoder import PARTS, Part
from quakecast.pointprocess.models.module import FINE_TUNING, FROM_SCRATCH, Training
from quakecast.pointprocess.models.network import EventNetwork
from quakecast.pointprocess.models.trained import TrainedProcess
from quakecast.pointprocess.models.weights import SHIPPED, fair_to, load_weights, unseen_by
from quakecast.pointprocess.task import EventsTask
from quakecast.pointprocess.terms import Inputs, Triggering
from quakecast.training.fitter import Fitter


class EventNet(TrainedProcess):
    """`model=event_net`: a perceptron over each event's features sets the terms of an ETAS.

    Args:
        task: The region, splits and magnitudes, which a run supplies.
        fitter: Lightning's set-up, the device and the seed, which a run supplies.
        pretraining: Whether to start from shipped weights that have not seen the region.
        hidden: The nodes in each layer.
        layers: The number of layers.
        parts: What the perceptron sets, of productivity, width, centre, elongation, gain and
            detection.
        smaller_magnitudes: The model also sees events down to so many units below the cut.
        depth: Whether it sees depths.
        refit_epochs: The epochs of further training, with the validation period.
        training: The settings under `model.training`, which conf/model/event_net.yaml explains.
        from_scratch: Those that apply where there are no weights to start from.
        weights: A file from `quakecast pretrain`, in place of the shipped one.

    Examples:
        >>> import quakecast
        >>> quick = "trainer.max_epochs=1", "model.training.steps_per_epoch=2", "baselines=[]"
        >>> run = quakecast.train("experiment=events", "model=event_net", *quick)
        >>> "japan" in run.metrics["details"]["event_net"]["pretrained_on"]
        True
    """

    fit_name = "event_net"
    network: EventNetwork

    def __init__(
        self,
        task: EventsTask,
        fitter: Fitter,
        pretraining: bool = True,
        hidden: Count = 64,
        layers: Count = 2,
        parts: Sequence[Part] = PARTS,
        smaller_magnitudes: NonNegative = 0.0,
        depth: bool = False,
        refit_epochs: Whole = 3,
        training: Training = FINE_TUNING,
        from_scratch: Training = FROM_SCRATCH,
        weights: str | None = None,
    ) -> None:
        super().__init__(task, fitter)
        self.smaller_magnitudes, self.depth = smaller_magnitudes, depth
        self.pretraining, self.refit_epochs = pretraining, refit_epochs
        self.training, self.from_scratch = training, from_scratch
        self.weights = Path(weights).expanduser() if weights else SHIPPED
        self.size = {"hidden": hidden, "layers": layers}
        torch.default_generator.manual_seed(fitter.seed)  # torch.manual_seed would reach CUDA too
        self.network = EventNetwork(hidden, layers, parts)

    def _starting_weights(self, history: History) -> dict[str, Any] | None:
        if earlier := self.fitter.start:
            earlier.load(self.network, earlier.state)
            if own := earlier.settings.get("weights"):
                warn(
                    f"The run of init_from began with {own}. If those weights saw this region, the"
                    " scores may be hindsight."
                )
            elif earlier.settings.get("pretraining") and not unseen_by(
                history.catalog, load_weights()[:1]
            ):
                warn(
                    "The run of init_from began with shipped weights, which may have seen this"
                    " region, so the scores may be hindsight. Train that run with"
                    " model.pretraining=false."
                )
            return {"weights": earlier.state, "catalogs": [earlier.catalog]}
        if not self.pretraining:
            if self.weights != SHIPPED:
                raise QuakecastError("model.weights needs model.pretraining=true.")
            return None
        choose = unseen_by if self.weights == SHIPPED else fair_to
        if (start := choose(history.catalog, load_weights(self.weights))) is None:
            warn("Every pretraining has seen this region, so event_net starts from random weights.")
        elif start["size"] != self.size:
            warn(
                f"The pretrained weights are for {start['size']['layers']} layers of"
                f" {start['size']['hidden']} nodes, so event_net starts from random weights."
            )
            return None
        return start

    def triggering(self, inputs: Inputs) -> Triggering:
        if self.network.rates.device != inputs.values.device:
            self.network.to(inputs.values.device)
        return self.network.triggering(inputs, self.network.encode(inputs), self.task.unit_km)
