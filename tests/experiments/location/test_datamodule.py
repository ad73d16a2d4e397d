"""Sampled cells, weighted, stand for the whole map."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from quakecast.catalog.grid import Grid
from quakecast.catalog.splits import TimeSplits
from quakecast.experiments.location.chunks import Rank, Sampling
from quakecast.experiments.location.datamodule import LocationDataModule
from quakecast.experiments.location.features.cell_rows import CellRows
from quakecast.experiments.location.features.frames import FrameSource, PriorLogits
from quakecast.experiments.location.features.heatmaps import HeatMaps
from quakecast.experiments.location.features.priors import PriorMaps
from quakecast.experiments.location.forecast_chunks import ForecastChunks, forecast_blocks
from quakecast.experiments.location.task import LocationTask
from quakecast.experiments.location.training_chunks import TrainingChunks, training_days
from quakecast.runs.composition import compose_config
from tests.samples import BOUNDS, events

TASK = LocationTask(Grid.covering(BOUNDS), TimeSplits(10_000, 14_000, 15_000, 16_000), 2.5, 3.0)


def logits_of(maps, changes, moving=False):
    shape = TASK.grid.shape
    return PriorLogits.of(maps, changes, shape=shape, base_rate=0.5, floor=1e-3, moving=moving)


def source_of(placed):
    priors = PriorMaps.held_out(TASK, placed, smooth=True)
    return FrameSource(
        TASK, HeatMaps(["count"], 10, 1.5), placed, logits_of(*vars(priors).values())
    )


def test_weighted_tiles_have_the_positive_share_of_the_whole_map(catalog):
    placed = TASK.grid.place(catalog)
    chunks = TrainingChunks(
        source_of(placed),
        placed.at_least(3),
        Sampling(tile_cells=5, sequences_per_epoch=2500),
        list,
        Rank(),
    )
    positives, cells, count = np.sum(
        [[(c.weight * c.labels).sum(), c.weight.sum(), c.weight.numel()] for c in chunks], axis=0
    )
    assert positives / cells == pytest.approx(
        TASK.labels(placed, TASK.issue_days("train")).mean(), rel=0.1
    )
    assert cells / count == pytest.approx(1, abs=0.1)


def test_no_training_label_reaches_into_the_validation_period():
    task = replace(TASK, splits=TimeSplits(13_900, 14_000, 15_000, 16_000))
    placed = task.grid.place(events([13_970, 14_000], 4, 0.05, [-139.95, -139.85]))
    prior = logits_of(np.full((1, *task.grid.shape), 0.1), np.empty(0))
    source = replace(source_of(placed), task=task, prior=prior)
    sampling = Sampling(
        1, None, chunk_frames=20, chunks_per_sequence=1, sequences_per_epoch=1, flips=False
    )
    (chunk,) = TrainingChunks(source, placed, sampling, list, Rank())
    assert chunk.labels[..., 0, 1].any()
    assert (chunk.weight * chunk.labels).sum(dim=(0, 1))[0, :2].bool().tolist() == [True, False]


def test_each_frame_has_the_moving_prior_of_its_own_date_and_labels_of_lower_magnitudes():
    days = training_days(TASK, 10)
    maps = np.broadcast_to((days / 20_000)[:, None, None], (len(days), *TASK.grid.shape))
    placed = TASK.grid.place(events(12_000, [2.6, 3.2], 0.05, [-139.95, -139.85]))
    source = replace(source_of(placed), prior=logits_of(maps, days[1:], moving=True))
    sampling = Sampling(8, None, 100, 1, sequences_per_epoch=16, flips=False)
    seen = 0
    for chunk in TrainingChunks(source, placed, sampling, list, Rank(), [2.5]):
        dates = (chunk.prior_logit[..., 0, 0].sigmoid() * 20_000).round()
        before = (dates > 11_950) & (dates <= 11_990)
        assert chunk.labels[..., 0, 1].bool().equal(before)
        assert chunk.lower_labels[..., 0, 0, 0].bool().equal(before)
        assert not chunk.labels[..., 0, 0].any()
        seen += before.sum()
    assert seen


@pytest.mark.parametrize(("cap", "most"), [(None, 60), (2, 20), (100, 60)])
def test_a_date_counts_for_no_more_positives_than_its_cap_allows(cap, most):
    """The prior expects 10 positives. One day has 60, and another has 1."""
    days, grid = training_days(TASK, 10), TASK.grid
    north, east = (each.ravel()[:60] for each in np.meshgrid(grid.latitudes, grid.longitudes))
    placed = grid.place(events([11_000] + [12_000] * 60, 3.2, [0.05, *north], [-139.95, *east]))
    maps = np.full((len(days), *grid.shape), 10 / grid.size)
    source = replace(source_of(placed), prior=logits_of(maps, days[1:], moving=True))
    sampling = Sampling(1, None, len(days), 1, sequences_per_epoch=1)
    (chunk,) = TrainingChunks(source, placed, sampling, list, Rank(), surprise_cap=cap)
    counted = (chunk.weight * chunk.labels).sum(dim=(0, 2, 3))
    assert counted[counted > 0] == pytest.approx([1] * 4 + [most] * 4, rel=1e-4)


@pytest.mark.parametrize("recipe", [[], ["recipe=kail2020"]])
def test_no_forecast_has_an_older_memory_than_training_had(recipe):
    model = compose_config(recipe)["model"]
    sampling = Sampling(**model["sampling"])
    blocks = forecast_blocks(TASK, model["frame_days"], sampling, TASK.issue_days("test"))
    oldest = max(len(days) for days, _ in blocks)
    assert sampling.warm_up_frames < oldest <= sampling.chunk_frames * sampling.chunks_per_sequence


def test_processes_share_the_issues_exactly_once(catalog):
    issues = np.array([14_990, 15_000, 15_003.5, 15_100, 15_400, 15_410])
    chunks = partial(
        ForecastChunks, source_of(TASK.grid.place(catalog)), issues, Sampling(block_frames=8)
    )
    shares = [
        [place for chunk in chunks(Rank(rank, 2)) for place in chunk.date_indices if place >= 0]
        for rank in (0, 1)
    ]
    assert all(shares)
    assert sorted(shares[0] + shares[1]) == list(range(6))


def test_weighted_rows_have_the_totals_of_the_whole_maps(catalog):
    placed, issues = TASK.grid.place(catalog), TASK.issue_days("train")
    prior = np.linspace(0.001, 0.1, TASK.grid.size, dtype="float32")
    maps = [(prior, prior[None])] * len(issues)
    rows = CellRows.sample(
        TASK, placed, issues, maps, thresholds=[3.0], rows=8000, surprise_cap=None, seed=0
    )
    assert len(rows.weight) < 0.3 * len(issues) * TASK.grid.size
    assert rows.weight @ rows.labels[:, 0] == TASK.labels(placed, issues).sum()
    assert rows.weight @ rows.inputs[:, 0] == pytest.approx(len(issues) * prior.sum(), rel=0.03)


@pytest.mark.parametrize(("batch_size", "ranks"), [(4, 2), (5, 3), (1, 2)])
def test_processes_take_the_steps_of_one_with_its_mean_loss(catalog, batch_size, ranks):
    placed = TASK.grid.place(catalog)
    sampling = Sampling(batch_size, tile_cells=5, sequences_per_epoch=12)

    def losses(share):
        chunks = TrainingChunks(source_of(placed), placed.at_least(3), sampling, list, share)
        return [(c.weight * (c.labels + c.frames[..., 0] + c.prior_logit)).mean() for c in chunks]

    shares = [losses(Rank(rank, ranks)) for rank in range(ranks)]
    np.testing.assert_allclose(np.mean(shares, axis=0), losses(Rank()), rtol=1e-5)


def data_module(catalog, workers, device="cpu", epoch=0):
    placed = TASK.grid.place(catalog)
    sampling = Sampling(2, tile_cells=5, sequences_per_epoch=10, block_frames=24, workers=workers)
    data = LocationDataModule(source_of(placed), placed, sampling)
    data.trainer = SimpleNamespace(
        global_rank=0,
        world_size=1,
        current_epoch=epoch,
        overfit_batches=0,
        strategy=SimpleNamespace(root_device=torch.device(device)),
    )
    return data


@pytest.mark.parametrize("stage", ["train", "val"])
def test_workers_give_the_same_batches_in_every_epoch(catalog, stage):
    data = data_module(catalog, workers=2)
    loader = getattr(data, f"{stage}_dataloader")()
    assert loader.loader.num_workers == 2
    for epoch in (0, 1):
        data.trainer.current_epoch = epoch
        alone = list(getattr(data_module(catalog, 0, epoch=epoch), f"{stage}_dataloader")())
        assert len(alone) > 4
        torch.testing.assert_close(list(loader), alone, rtol=0, atol=0)


def test_memory_is_pinned_for_a_gpu_alone(catalog):
    loaders = [data_module(catalog, 0, device).train_dataloader() for device in ("cpu", "cuda")]
    assert [each.loader.pin_memory for each in loaders] == [False, True]
