"""The public DataModules and LightningModules, under a plain Trainer."""

import numpy as np
import pytest
import torch
from lightning import Trainer
from sklearn.metrics import average_precision_score, brier_score_loss, roc_auc_score
from torch import nn

import quakecast
from quakecast import QuakecastError, QuakecastWarning
from quakecast.lightning import (
    EventsData,
    EventsModule,
    IndicatorModule,
    LocationData,
    LocationModule,
    MonthlyData,
    RegressionModule,
    SourcesData,
)
from quakecast.models import FrameNetwork
from tests.samples import QUICK, ROOT, quick, with_other_future

pytestmark = pytest.mark.filterwarnings(
    "ignore::lightning.fabric.utilities.warnings.PossibleUserWarning"
)
MAPS = [*QUICK["cnn_lstm"], "model.prior=smoothed"]


@pytest.fixture
def trainer(tmp_path):
    return Trainer(accelerator="cpu", max_epochs=2, default_root_dir=tmp_path)


@pytest.fixture(scope="module")
def maps(catalog):
    return LocationData(catalog, *MAPS)


def fit_and_reload(trainer, data, kind, module=None):
    """A trained module and its test scores, once its checkpoint has given the same ones."""
    module = module or data.module()
    (before,) = trainer.test(module, data)
    trainer.fit(module, data)
    (scores,) = trainer.test(module, data)
    assert scores != before
    path = trainer.checkpoint_callback.best_model_path
    loaded = kind.load_from_checkpoint(path, weights_only=True)
    assert trainer.test(loaded, data) == [scores]
    return loaded, scores


def test_the_cnn_lstm_scores_the_test_periods_maps(trainer, maps, catalog):
    module, scores = fit_and_reload(trainer, maps, LocationModule)
    by_date = {key: each for batch in trainer.predict(module, maps) for key, each in batch.items()}
    large, labels = catalog.at_least(3.5), []
    for day in maps.issue_days[list(by_date)]:
        inside = (large.days >= day + 10) & (large.days < day + 50)
        places = large.latitude[inside], large.longitude[inside]
        labels.append(np.histogram2d(*places, (12, 15), [(0, 1.2), (-140, -138.5)])[0] > 0)
    cases = np.ravel(labels), torch.stack(list(by_date.values())).ravel()
    assert maps.issue_days[0] == np.datetime64("2017-01-01").astype(int)
    assert scores["test/roc_auc"] == pytest.approx(roc_auc_score(*cases), abs=1e-5)
    assert scores["test/pr_auc"] == pytest.approx(average_precision_score(*cases), abs=1e-5)


def test_the_maps_for_training_know_nothing_of_the_test_period(catalog):
    maps, other = (
        LocationData(each, *MAPS) for each in (catalog, with_other_future(catalog, "2017"))
    )
    for loader in ("train_dataloader", "val_dataloader"):
        for ours, theirs in zip(getattr(maps, loader)(), getattr(other, loader)(), strict=True):
            assert all(map(torch.equal, ours[:4], theirs[:4]))


class Volume(FrameNetwork):
    def __init__(self, in_channels, activation=None):
        super().__init__()
        self.layer = nn.Conv3d(in_channels, 1, (1, 3, 3), padding=(0, 1, 1))

    def forward(self, frames, state):
        return self.layer(frames.transpose(1, 2))[:, 0], ()


def test_a_network_with_conv3d_trains_where_maps_are_channels_last(trainer, maps, monkeypatch):
    monkeypatch.setattr(torch.backends.cpu, "get_cpu_capability", lambda: "AVX512")
    module, _ = fit_and_reload(trainer, maps, LocationModule, maps.module(Volume(maps.channels)))
    assert isinstance(module.network, Volume)


def test_a_network_that_a_checkpoint_cannot_rebuild_is_asked_for(trainer, maps, tmp_path):
    trainer.strategy.connect(maps.module(Volume(maps.channels, lambda each: each)))
    trainer.save_checkpoint(path := tmp_path / "volume.ckpt")
    with pytest.raises(QuakecastError, match=r"Volume's argument activation\. Pass network="):
        LocationModule.load_from_checkpoint(path)
    network = Volume(maps.channels)
    LocationModule.load_from_checkpoint(path, network=network)
    assert torch.equal(network.layer.weight, trainer.lightning_module.network.layer.weight)
    with pytest.raises(QuakecastError, match=r"quakecast\.load_run"):
        LocationModule.load_from_checkpoint(ROOT / "tests/stored/v1/location_cnn/model.ckpt")


@pytest.mark.parametrize("overrides", ["model=recurrent", "model=rbf optimizer=adam"])
def test_an_indicator_network_scores_the_test_months(trainer, catalog, overrides):
    data = MonthlyData(catalog, "data.thresholds=[4.0]", "data.test_start=2015", *overrides.split())
    module, scores = fit_and_reload(trainer, data, IndicatorModule)
    months = np.arange("2015-01", "2020-01", dtype="datetime64[M]")
    ((inputs, _, scored),) = data.test_dataloader()
    labels = np.isin(months, catalog.at_least(4).time.astype("datetime64[M]"))[: scored.sum()]
    probability = module(inputs)[scored].detach()
    assert scores["test/roc_auc"] == pytest.approx(roc_auc_score(labels, probability))
    assert scores["test/brier"] == pytest.approx(brier_score_loss(labels, probability))


def test_the_shear_modulus_mlp_errs_about_as_much_as_magnitudes_spread(trainer, catalog):
    _, scores = fit_and_reload(trainer, SourcesData(catalog, *QUICK["sources"]), RegressionModule)
    assert scores["test/rmse"] == pytest.approx(catalog.magnitude.std(), rel=0.1)
    assert scores["test/mae"] < scores["test/rmse"]


def test_event_net_beats_a_uniform_poisson_process(trainer, catalog):
    _, scores = fit_and_reload(trainer, EventsData(catalog, *QUICK["events"]), EventsModule)
    per_day = len(catalog.between(2012, 2020).at_least(2.8)) / (8 * 365.25)
    assert scores["test/temporal_ll"] > np.log(per_day) - 1
    assert scores["test/spatial_ll"] > -np.log(1.2 * 1.5 * 111.2**2)


@pytest.mark.slow
def test_event_net_scores_as_its_run_does(catalog, catalog_file, tmp_path):
    settings = ["baselines=[]", "model.refit_epochs=0", "trainer.precision=32-true"]
    run = quakecast.train(*quick("events", catalog_file, tmp_path / "run", *settings))
    data = EventsData(catalog, *QUICK["events"], f"init_from={run.folder}")
    (scores,) = Trainer(accelerator="cpu", logger=False).test(data.module(), data)
    for name in ("temporal_ll", "spatial_ll"):
        expected = run.metrics["models"]["event_net"][name]
        assert scores[f"test/{name}"] == pytest.approx(expected, abs=0.02)


def test_what_a_datamodule_cannot_use_is_named(catalog):
    with pytest.raises(QuakecastError, match="read_catalog"):
        MonthlyData("my.csv")
    with pytest.raises(QuakecastError, match="protocol=strict"):
        MonthlyData(catalog, "protocol=paper")
    with pytest.warns(QuakecastWarning, match=r"trainer\.max_epochs here"):
        MonthlyData(catalog, "data.thresholds=[4.0]", "trainer.max_epochs=3")
