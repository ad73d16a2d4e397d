"""A burst of small events, at a place that no prior knows, has a large one some time later."""

import numpy as np
import pytest

import quakecast
from tests.samples import events, quick, slow, write_catalog

pytestmark = pytest.mark.filterwarnings("ignore:data.input_magnitude admits")


def planted_scores(folder, delay_days, model, *settings):
    rng = np.random.default_rng(0)
    days = rng.uniform(12_700, 18_200, 500)
    north, east = rng.uniform(0, 1.2, 500), rng.uniform(-140, -138.5, 500)
    planted = events(
        (days + np.array([[0], [0.1], [0.2], [delay_days]])).ravel(),
        np.repeat([2.8, 2.9, 3.0, 4.0], 500) + rng.exponential(0.1, 2000),
        np.tile(north, 4),
        np.tile(east, 4) + rng.normal(0, 0.002, 2000),
    )
    path = write_catalog(planted, folder / "planted.csv")
    return quakecast.train(*quick(model, path, folder / model, *settings)).scores


# The linear terms would find the precursor without the network, so they are left out.
LEARNERS = {
    "cnn_lstm": [
        "model.linear_terms=false",
        "model.network_shrinkage=0",
        "model.quiet_below=0",
        "model.sampling.sequences_per_epoch=120",
        "model.learning_rate=0.02",
    ],
    "etas_net": ["model.mix=false", "model.steps_per_epoch=60", "model.learning_rate=0.03"],
}


@pytest.mark.parametrize("model", LEARNERS)
def test_a_precursor_is_learned(tmp_path, model):
    scores = planted_scores(tmp_path, 45, model, *LEARNERS[model], "baselines=[etas]")
    assert scores.loc[model, "pr_auc"] > 0.5
    assert scores.loc["smoothed", "pr_auc"] < 0.1
    assert scores.loc[model, "information_gain"] > scores.loc["etas", "information_gain"] + 0.5


@pytest.mark.parametrize("model", ["cnn_lstm", slow("etas_net")])
def test_a_dead_network_does_not_learn_it(tmp_path, model):
    dead = [*LEARNERS[model][:-1], "model.learning_rate=1e-12", "baselines=[etas]"]
    scores = planted_scores(tmp_path, 45, model, *dead)
    assert scores.loc[model, "pr_auc"] < 0.15
    assert scores.loc[model, "information_gain"] < scores.loc["etas", "information_gain"] + 0.5


@pytest.mark.slow
def test_only_a_memory_finds_a_precursor_older_than_any_channel_reaches(tmp_path):
    """When the window holds the large event, the burst is 45 to 85 days old; a frame has 20."""
    settings = [
        "model.frame_days=20",
        "data.issue_every_days=20",
        "model.channels=[magnitude,count]",
        "model.prior=smoothed",
        "model.quiet_below=0",
        "model.auxiliary_steps=[]",
        "baselines=[]",
        "model.network.hidden_channels=8",
        "model.learning_rate=0.02",
        "model.epochs=1",
        "model.sampling.sequences_per_epoch=500",
        "model.sampling.chunk_frames=10",
        "model.sampling.chunks_per_sequence=1",
        "model.sampling.warm_up_frames=5",
        "model.sampling.block_frames=5",
    ]
    with_memory = planted_scores(tmp_path, 95, "cnn_lstm", *settings)
    without = planted_scores(tmp_path, 95, "cnn", *settings, "model.network.history=2")
    assert with_memory.loc["cnn_lstm", "pr_auc"] > 0.4
    assert without.loc["cnn", "pr_auc"] < 0.15


def test_the_level_holds_when_most_batches_have_no_positive(tmp_path):
    """Only the few batches with one push the forecast up, so they must keep their full weight."""
    rng = np.random.default_rng(0)
    place = rng.uniform(0, 1.2, 1000), rng.uniform(-140, -138.5, 1000)
    steady = events(np.linspace(12_700, 18_200, 1000), 3.5 + rng.exponential(0.4, 1000), *place)
    settings = [
        "data.cell_degrees=0.03",
        "data.issue_every_days=40",
        "model.frame_days=40",
        "model.prior=smoothed",
        "model.residual=false",
        "model.calibration_years=null",
        "model.channels=[count]",
        "model.epochs=1",
        "model.learning_rate=0.002",
        "model.sampling.sequences_per_epoch=100",
        "model.sampling.batch_size=1",
        "model.sampling.tile_cells=3",
    ]
    path = write_catalog(steady, tmp_path / "steady.csv")
    scores = quakecast.train(*quick("cnn", path, tmp_path / "run", *settings)).scores.loc["cnn"]
    assert scores["expected"] / scores["observed"] == pytest.approx(1, abs=0.5)  # 0.04 if clipped
