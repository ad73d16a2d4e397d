"""The two networks of Spichak (2019): rock properties at hypocentres, and magnitudes from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from quakecast.arrays import BoolArray, FloatArray
from quakecast.crust.model import Crust
from quakecast.forecasters.regressor import Regressor
from quakecast.training.fitter import Fitter
from quakecast.training.regression import Descent

SPLITS = 5
COORDINATES = "coordinates"
_HELD_NODES = 0.1


def interpolations(
    crust: Crust, positions: FloatArray, hidden: list[int], descent: Descent, fitter: Fitter
) -> tuple[dict[str, dict[str, FloatArray]], pd.DataFrame]:
    """The measured properties at `positions`, by a network and linearly, and each way's RMSE.

    The errors are on a tenth of the nodes, which neither way sees.
    """
    nodes = crust.nodes
    values = np.column_stack([each[crust.resolved] for each in crust.measured.values()])
    held = np.random.default_rng(fitter.seed).random(len(nodes)) < _HELD_NODES
    network = Regressor.fit(
        nodes[~held], values[~held], [hidden], descent, fitter.quiet(), "interpolation"
    )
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


@dataclass(frozen=True, eq=False)
class MagnitudeNetworks:
    """For each property, and for none, five networks of it and the coordinates.

    Each of the five learns from its own random four fifths of the events; `unseen` is (events, 5).
    """

    regressor: Regressor
    variants: list[str]
    unseen: BoolArray

    @classmethod
    def fit(
        cls,
        positions: FloatArray,
        properties: Mapping[str, FloatArray],
        magnitudes: FloatArray,
        held: BoolArray,
        hidden: int,
        descent: Descent,
        fitter: Fitter,
    ) -> Self:
        """The `held` events only choose the epoch."""
        rng = np.random.default_rng(fitter.seed)
        variants = [*properties, COORDINATES]
        unseen = np.column_stack([rng.permutation(len(magnitudes)) % 5 == 0 for _ in range(SPLITS)])
        visible = (
            np.c_[np.ones((len(variants), 3)), np.eye(len(variants))[:, :-1]]
            .astype(bool)
            .repeat(SPLITS, axis=0)
        )
        inputs = np.column_stack([positions, *properties.values()])
        used = np.tile(~unseen, len(variants))
        regressor = Regressor.fit(
            inputs,
            magnitudes[:, None],
            [[hidden]] * len(visible),
            descent,
            fitter,
            "magnitudes",
            used,
            visible,
            held,
            SPLITS,
        )
        return cls(regressor, variants, unseen)

    def __call__(
        self, positions: FloatArray, properties: Mapping[str, FloatArray]
    ) -> dict[str, FloatArray]:
        """For each variant, (5, rows) magnitudes."""
        members = self.regressor(np.column_stack([positions, *properties.values()]))
        return dict(
            zip(self.variants, members.reshape(len(self.variants), SPLITS, -1), strict=True)
        )
