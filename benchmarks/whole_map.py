"""A trained CNN-LSTM's whole-map forecasts, beside the plain build with the same weights.

Takes a run folder: python benchmarks/whole_map.py runs/results/japan/cnn_lstm_0
"""

import sys
from functools import partial

import torch
from measuring import seconds_in_turn
from plain_lstm import PlainLstm

from quakecast import load_run
from quakecast.experiments.location.chunks import Chunk, Rank
from quakecast.experiments.location.forecast_chunks import ForecastChunks
from quakecast.experiments.location.models.network_module import LocationModule
from quakecast.experiments.location.trained import restore
from quakecast.runs.catalogs import load_catalog
from quakecast.runs.records import read_config
from quakecast.training.fitter import Fitter
from quakecast.training.precision import choose_layout, flushed_denormals

DATES = 36


@torch.inference_mode()
def probabilities(module: LocationModule, chunks: list[Chunk]) -> torch.Tensor:
    return torch.cat([module(chunk)[0].sigmoid() for chunk in chunks])


def main(folder: str) -> None:
    run = load_run(folder)
    task, forecasters = restore(run.config, run._checkpoint["state"], Fitter())
    model, days = forecasters["cnn_lstm"], task.issue_days("test")[:DATES]
    source = model.source(
        task.grid.place(load_catalog(read_config(run.folder))), model.frame_ends(days)
    )
    chunks = list(ForecastChunks(source, days, model.sampling, Rank()))
    plain, ours = model.module().eval(), model.module().eval()
    plain.network = PlainLstm(model.network)
    ours.network.to(memory_format=choose_layout(torch.device("cpu"), mixed=False))
    logits = torch.cat([chunk.prior_logit[0] for chunk in chunks])
    print(f"{len(logits)} maps, {(logits >= ours.quiet_logit).float().mean():.0%} of cells active")
    work = [partial(probabilities, each, chunks) for each in (plain, ours)]
    slow, quick = seconds_in_turn(work, turns=10)
    difference = (work[0]() / work[1]() - 1).abs().max()
    print(f"plain {slow:.2f} s, ours {quick:.2f} s, {slow / quick:.1f}×; within {difference:.0e}")


if __name__ == "__main__":
    with flushed_denormals():
        main(sys.argv[1])
