"""Rewrites the model card's ablations: python results/ablations.py ../shared/data.

Each variant is trained three times, without one fold of four years between 2007 and 2018, and
scored on the training cases of that fold. Nothing after 2018 is read.
"""

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import torch
from pages import PAGES, rewrite
from torch import Tensor, nn

import quakecast
from quakecast.aftershocks.sequence_net.encoder import SummaryMlp, linear
from quakecast.aftershocks.sequence_net.parameters import Tails
from quakecast.aftershocks.sequence_net.sites import CONTEXT
from quakecast.aftershocks.sequence_net.weights import build_network
from quakecast.catalog.times import to_days, to_time
from quakecast.experiments.aftershocks.cases import TrainingCases
from quakecast.experiments.aftershocks.loss import WEEK, LossWeights
from quakecast.experiments.aftershocks.module import AftershocksModule, Training
from quakecast.lightning import AftershocksData
from quakecast.models import SequenceBatch, SequenceEncoder
from quakecast.processes import in_processes
from quakecast.reporting.tables import to_markdown
from quakecast.training.network_module import annealed
from quakecast.training.precision import flushed_denormals

FOLDS = [[float(to_days(to_time(year + n))) for n in (0, 4)] for year in (2007, 2011, 2015)]
MEMBERS, SETTINGS = 2, Training(epochs=4)
TECTONIC_CELLS = slice(8, 19)  # the columns of a cell that tell of boundaries and slabs


class EventSums(SequenceEncoder):
    """The shipped perceptron, which also gets sums over a small network of each listed event."""

    def __init__(self, event_features: int, summary_features: int, hidden: int = 16) -> None:
        mlp = SummaryMlp(event_features, summary_features + 2 * hidden)
        super().__init__(mlp.width)
        self.each = nn.Sequential(linear(event_features, hidden), nn.SiLU(), linear(hidden, hidden))
        self.mlp, self.hidden = mlp, hidden

    def forward(self, batch: SequenceBatch) -> Tensor:
        values = nn.functional.softplus(2 * self.each(batch.events[batch.mask]) - 1)
        sums = values.new_zeros(len(batch.mask), self.hidden)
        sums = sums.index_add(0, batch.mask.nonzero()[:, 0], values)
        means = sums / (batch.mask.sum(dim=1, keepdim=True) + 2)
        return self.mlp(batch._replace(summary=torch.cat([batch.summary, sums.log1p(), means], 1)))


VARIANTS: dict[str, dict[str, Any]] = {
    "The shipped recipe": {},
    "The same with another seed": {"seed": 1},
    "Without plate boundaries and slabs": {"without": "tectonic"},
    "Without the signs of a swarm": {"without": "unrest"},
    "Without the terms for one row and for the place": {"without": ("lone", "place")},
    "With a network over the events": {"encoder": EventSums},
    "With spreads down to 0.1, not 0.35": {"tails": Tails(least_spread=0.1)},
}


def without_features(cases: TrainingCases, start: str | tuple[str, ...]) -> TrainingCases:
    cases = cases.with_features([name for name in cases.features if not name.startswith(start)])
    if start != "tectonic":
        return cases
    cells, kept = cases.place_cells.clone(), [not name.startswith(start) for name in CONTEXT]
    cells[..., TECTONIC_CELLS] = 0
    return replace(cases, place_cells=cells, place_context=cases.place_context * torch.tensor(kept))


def trained(cases: TrainingCases, rows: Tensor, variant: dict[str, Any]) -> AftershocksModule:
    encoder, tails = variant.get("encoder", SummaryMlp), variant.get("tails", Tails())
    network = build_network(encoder, MEMBERS, cases.features, tails, map_hidden=32)
    network.standardise_by(cases.summary[rows])
    module, mapped = (
        AftershocksModule(network, SETTINGS, LossWeights()),
        cases.with_places(rows, np.inf),
    )
    optimizer = torch.optim.AdamW(module.parameter_groups(), SETTINGS.learning_rate)
    steps = len(rows) // SETTINGS.batch_size
    schedule = annealed(optimizer, steps * SETTINGS.epochs)
    # The map is the same unless the variant reaches it.
    places = SETTINGS.map_batch_size * (
        variant.keys() <= {"seed"} or "tectonic" in variant.values()
    )
    for _ in range(SETTINGS.epochs):
        orders = torch.stack([rows[torch.randperm(len(rows))] for _ in range(MEMBERS)])
        for some in orders.split(SETTINGS.batch_size, dim=1)[:steps]:
            drawn = mapped[torch.randint(len(mapped), (places,))]
            batch = cases.batch(some.flatten(), drawn, np.inf, network.reads_events)
            optimizer.zero_grad()
            (module.training_loss(batch.cases) + module.map_losses(batch).mean()).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 2)
            optimizer.step()
            schedule.step()
    module.has_map = bool(places)
    return module.eval()


def fold_scores(whole: TrainingCases, job: int) -> dict[str, float]:
    """Sums over the fold's first weeks after shallow mainshocks in the world's catalog."""
    variant, (start, end) = [*VARIANTS.values()][job // len(FOLDS)], FOLDS[job % len(FOLDS)]
    torch.manual_seed(100 * variant.get("seed", 0) + job % len(FOLDS))
    cases = without_features(whole, variant.get("without", "?"))
    module = trained(
        cases,
        torch.cat([cases.between(-np.inf, start - 30), cases.between(end + 8, np.inf)]),
        variant,
    )
    rows = cases.between(start, end)
    given = dict(zip(whole.features, whole.summary[rows].T, strict=True))
    large = (given["cut"] == 4.5) & (given["magnitude_above_cut"] > 1.25) & (given["log_age"] < 2)
    large &= (given["log_depth"] < np.log(80)) & cases.background[rows, 0].isnan()
    sums = dict.fromkeys(("error", "lone map", "lone maps", "later map", "later maps"), 0.0)
    with torch.no_grad():
        for kind, chosen in (
            ("lone", given["log_span"] < 0.01),
            ("later", given["log_span"] >= 0.01),
        ):
            for some in rows[large & chosen].split(256):
                batch = cases.batch(some, cases.with_places(some, np.inf), np.inf, True)
                outputs = module.network.together(batch.cases.sequences)
                crps = module.scores(outputs, batch.cases).crps * batch.cases.scored
                sums["error"] += float(crps[:, WEEK : WEEK + 2].sum())
                if module.has_map and batch.places:
                    sums[f"{kind} map"] -= float(module.map_losses(batch).sum())
                    sums[f"{kind} maps"] += len(batch.places.context)
    return sums


def main(data: str) -> None:
    world = quakecast.read_catalog(f"{data}/world/comcat.csv.gz")
    cases = AftershocksData(world, "catalog=world", f"data_dir={data}").cases
    with flushed_denormals():
        jobs = len(VARIANTS) * len(FOLDS)
        folds = pd.DataFrame(in_processes(partial(fold_scores, cases), jobs, None, "Training"))
    sums = folds.groupby(np.repeat(list(VARIANTS), len(FOLDS)), sort=False).sum()
    table = pd.DataFrame(
        {"error of the counts": (sums["error"] / sums["error"].iloc[0]).map("{:.3f}".format)}
    )
    for kind, title in (("lone", "map of a lone mainshock"), ("later", "later maps")):
        gain = sums[f"{kind} map"] / sums[f"{kind} maps"]
        table[title] = (gain - gain.iloc[0]).map("{:+.3f}".format).where(gain.notna(), "")
    print(to_markdown(table := table.rename_axis("variant")))
    rewrite(PAGES, {"aftershocks_ablations": table}.get)


if __name__ == "__main__":
    main(*sys.argv[1:])
