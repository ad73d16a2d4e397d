"""A trained ensemble of perceptrons, with the scaling of its inputs and outputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import torch

from quakecast.arrays import BoolArray, FloatArray
from quakecast.datamodules.regression import RegressionDataModule, Standardiser
from quakecast.models.mlp import MlpEnsemble
from quakecast.training.fitter import Fitter
from quakecast.training.regression import Descent, RegressionModule


@dataclass(frozen=True, eq=False)
class Regressor:
    network: MlpEnsemble
    hidden: Sequence[Sequence[int]]
    inputs: Standardiser
    targets: Standardiser
    history: pd.DataFrame | None = None

    @classmethod
    def fit(
        cls,
        inputs: FloatArray,
        targets: FloatArray,
        hidden: Sequence[Sequence[int]],
        descent: Descent,
        fitter: Fitter,
        name: str,
        used: BoolArray | None = None,
        visible: BoolArray | None = None,
        held: BoolArray | None = None,
        starts: int | None = None,
    ) -> Self:
        """One member for each entry of `hidden`; by default all see every row and input.

        `used` is (rows, members) and `visible` (members, inputs). The epoch that does best on the
        `held` rows is kept.
        """
        used = np.ones((len(inputs), len(hidden)), bool) if used is None else used
        visible = np.ones((len(hidden), inputs.shape[1]), bool) if visible is None else visible
        data = RegressionDataModule(
            inputs, targets, used, held, descent.steps_per_epoch, descent.batch_size, fitter.seed
        )
        torch.manual_seed(fitter.seed)
        network = MlpEnsemble(hidden, torch.from_numpy(visible), targets.shape[1], starts)
        history = fitter.exact().fit(RegressionModule(network, descent), data, name, descent.epochs)
        return cls(network, hidden, data.inputs, data.targets, history)

    @torch.no_grad()
    def __call__(self, inputs: FloatArray) -> FloatArray:
        """(members, rows, outputs)."""
        return self.targets.undo(
            torch.cat([self.network(part) for part in self.inputs(inputs).split(4096)], dim=1)
        )

    def state(self) -> dict[str, Any]:
        hidden = [list(layers) for layers in self.hidden]
        return {
            "weights": self.network.state_dict(),
            "hidden": hidden,
            "inputs": self.inputs.state(),
            "targets": self.targets.state(),
        }

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        inputs, targets = (
            Standardiser(*map(np.array, state[part])) for part in ("inputs", "targets")
        )
        network = MlpEnsemble(
            state["hidden"], torch.ones(len(state["hidden"]), len(inputs.mean)), len(targets.mean)
        )
        network.load_state_dict(state["weights"])
        return cls(network, state["hidden"], inputs, targets)
