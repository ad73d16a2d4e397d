"""The two stages of Spichak (2019): the source domain, then the magnitudes in it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.evaluation.regression import relative_error
from quakecast.experiments.sources.baselines import baseline_maps
from quakecast.experiments.sources.crust.elasticity import all_properties
from quakecast.experiments.sources.features import bodies, property_table, proxy_domains
from quakecast.experiments.sources.models import COORDINATES, SPLITS, MagnitudeModel, interpolations
from quakecast.experiments.sources.task import SourcesTask
from quakecast.terminal import progress
from quakecast.training.fitter import Fitter

_PAPER_PROXIES = ["Vp", "Vs", "G", "Y"]
_NODES_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class DomainStage:
    """The source domain: the rock that resembles that at past hypocentres.

    A proxy is a rock property that tells hypocentres from other rock. `parts` has each proxy's own
    domain, and `body` numbers the connected pieces of their intersection.
    """

    task: SourcesTask
    interpolation: str
    interpolation_errors: pd.DataFrame
    at_events: dict[str, FloatArray]
    properties: pd.DataFrame
    parts: dict[str, BoolArray]
    body: IntArray
    bodies: pd.DataFrame

    @classmethod
    def run(cls, task: SourcesTask, fitter: Fitter) -> Self:
        """Interpolate the properties to the hypocentres, pick the proxies and find the domain."""
        crust, settings = task.crust, task.settings
        estimates, errors = interpolations(
            crust, task.positions, settings.interpolator_hidden, settings.interpolator, fitter
        )
        method = settings.interpolation
        if method == "best":
            neural_wins = (errors["neural"] < errors["linear"]).all()
            method = "neural" if neural_wins or not task.strict else "linear"
        at_events = all_properties(estimates[method])
        at_past = {name: values[task.past] for name, values in at_events.items()}
        properties = property_table(task.at_nodes, crust.volume_km3[crust.resolved], at_past)
        proxies = settings.proxies
        if isinstance(proxies, int):
            proxies = properties.index[:proxies].tolist() if task.strict else _PAPER_PROXIES
        parts = proxy_domains(crust, task.at_nodes, at_past, proxies)
        body, extents = bodies(crust, np.all(list(parts.values()), axis=0))
        return cls(task, method, errors, at_events, properties, parts, body, extents)

    @property
    def volume_share(self) -> float:
        """The domain's share of the resolved crust."""
        crust = self.task.crust
        return float(self.bodies["volume_km3"].sum() / crust.volume_km3[crust.resolved].sum())

    def hits(self, rows: IntArray) -> dict[str, FloatArray]:
        """Whether these events lie in the domain, and in each baseline map: a share from 0 to 1."""
        task = self.task
        rivals = baseline_maps(task.crust, task.nodes[task.past], self.bodies["volume_km3"].sum())
        maps = {"domain": (self.body > 0).astype(float), **rivals}
        return {name: each.flat[task.nodes[rows]] for name, each in maps.items()}


@dataclass(frozen=True, eq=False)
class MagnitudeStage:
    """Predicts magnitudes from the coordinates, alone and with each rock property in turn.

    Each such variant has five members, which learn from their own random four fifths of the past
    events. `unseen`, (past events, 5), marks the fifth that each left out. `members` has each
    variant's (5, events) magnitudes.
    """

    task: SourcesTask
    model: MagnitudeModel
    unseen: BoolArray
    members: dict[str, FloatArray]

    @classmethod
    def run(cls, domain: DomainStage, model: MagnitudeModel, fitter: Fitter) -> Self:
        """Train `model` on the past events, and predict every event."""
        task, past, properties = domain.task, domain.task.past, len(domain.at_events)
        rng = np.random.default_rng(fitter.seed)
        unseen = np.column_stack([rng.permutation(past.sum()) % 5 == 0 for _ in range(SPLITS)])
        visible = np.c_[np.ones((properties + 1, 3)), np.eye(properties + 1, properties)] > 0
        model.fit(
            np.column_stack([task.positions, *domain.at_events.values()])[past],
            task.events.magnitude[past],
            used=np.tile(~unseen, properties + 1),
            visible=visible.repeat(SPLITS, axis=0),
            validation=task.held[past],
            fitter=fitter,
        )
        return cls(task, model, unseen, _variants(model, task.positions, domain.at_events))

    def tested(self, name: str) -> tuple[IntArray, dict[str, FloatArray]]:
        """The scored events, and their magnitudes by the model `name` and its baselines.

        Under `protocol=strict`, the five members' mean predicts later events. Under `paper`, each
        member predicts the fifth that it left out.
        """
        task = self.task
        if task.strict:
            rows = np.flatnonzero(~task.past)
            guesses = {key: each[:, rows].mean(axis=0) for key, each in self.members.items()}
        else:
            member, rows = np.nonzero(self.unseen.T)
            guesses = {key: each[member, rows] for key, each in self.members.items()}
        mean = np.full(len(rows), task.events.magnitude[task.past].mean())
        baselines = {"mean_magnitude": mean, COORDINATES: guesses[COORDINATES]}
        return rows, {name: guesses[self.model.property], **baselines}

    def validation_loss(self) -> float | None:
        """The RMSE on the validation events, which `protocol=paper` does not have."""
        errors = self.members[self.model.property].mean(axis=0) - self.task.events.magnitude
        held = errors[self.task.held]
        return float(np.sqrt(np.square(held).mean())) if self.task.strict else None

    def split_errors(self) -> pd.DataFrame:
        """Score each variant on its five held-out fifths, with the least error first."""
        past = self.task.past
        observed = self.task.events.magnitude[past]
        fifths = self.unseen.T & ~self.task.held[past]
        rows = {}
        for name, members in self.members.items():
            guesses = members[:, past]
            rows[name] = {"rmse": np.sqrt(np.square(guesses - observed)[fifths].mean())}
            for number, (guess, fifth) in enumerate(zip(guesses, fifths, strict=True), 1):
                error = relative_error(guess[fifth], observed[fifth])
                rows[name][f"relative_error_{number}"] = error
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("input").sort_values("rmse")

    def in_crust(self) -> FloatArray:
        """The expected magnitude at every resolved node; NaN at the others."""
        crust = self.task.crust
        expected = np.full(crust.resolved.shape, np.nan)
        nodes, parts = crust.nodes, []
        # In parts, since every member's magnitude at every node could take tens of gigabytes.
        for first in progress(range(0, len(nodes), _NODES_AT_ONCE), "Magnitudes in the crust"):
            rows = slice(first, first + _NODES_AT_ONCE)
            properties = {name: each[rows] for name, each in self.task.at_nodes.items()}
            members = _variants(self.model, nodes[rows], properties)[self.model.property]
            parts.append(members.mean(axis=0))
        expected[crust.resolved] = np.concatenate(parts)
        return expected


def _variants(
    model: MagnitudeModel, positions: FloatArray, properties: dict[str, FloatArray]
) -> dict[str, FloatArray]:
    members = model.predict(np.column_stack([positions, *properties.values()]))
    names = [*properties, COORDINATES]
    return dict(zip(names, members.reshape(len(names), SPLITS, -1), strict=True))
