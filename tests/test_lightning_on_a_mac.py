"""A plain Trainer picks `mps` on a Mac, which has no float64. These run on a stand-in for it."""

import pytest
import torch
from lightning import Trainer

from quakecast import QuakecastError
from quakecast.lightning import AftershocksData, EventsData, LocationData, MonthlyData, SourcesData
from quakecast.training.tallies import Ratio
from tests.apple_gpu import on_a_mac
from tests.samples import QUICK, slow

pytestmark = pytest.mark.filterwarnings(
    "ignore::lightning.fabric.utilities.warnings.PossibleUserWarning"
)


def test_the_stand_in_refuses_float64_on_the_device_alone():
    with on_a_mac():
        there = 2 * torch.ones(2).to("mps")
        assert (there.device.type, there.cpu().double().tolist()) == ("mps", [2, 2])
        for widen in (there.double, lambda: there.sum(dtype=torch.float64)):
            with pytest.raises(TypeError, match="float64"):
                widen()
        with pytest.raises(TypeError, match="float64"):
            torch.nn.Linear(1, 1).double().to("mps")


def test_a_tally_has_float64_wherever_there_is_any():
    tally = Ratio()
    with on_a_mac():
        tally.to("mps").update(*torch.tensor([3.0, 4.0], device="mps"))
        assert float(tally.compute()) == 0.75
        tally.cpu().reset()
    for numerator in (2.0**24, 1.0):  # whose sum float32 cannot hold
        tally.float().update(torch.tensor(numerator), torch.tensor(0.5))
    assert float(tally.compute()) == 2**24 + 1


@pytest.mark.parametrize(
    ("kind", "overrides"),
    [
        (LocationData, [*QUICK["cnn_lstm"], "model.prior=smoothed"]),
        slow(LocationData, QUICK["cnn_lstm"]),
        slow(SourcesData, QUICK["sources"]),
        slow(AftershocksData, QUICK["aftershocks"]),
    ],
)
def test_a_network_trains_there_and_scores_as_on_the_cpu(catalog, tmp_path, kind, overrides):
    data, few = kind(catalog, *overrides), {"limit_train_batches": 2, "num_sanity_val_steps": 0}
    with on_a_mac() as operations:
        trainer = Trainer(max_epochs=1, default_root_dir=tmp_path, **few)
        trainer.fit(module := data.module(), data)
        path = trainer.checkpoint_callback.best_model_path
        # On a Mac, the checkpoint's tensors take the loaded module straight to the device.
        module = type(module).load_from_checkpoint(path, map_location="cpu").to("mps")
        (scores,) = trainer.test(module, data)
    assert (trainer.strategy.root_device.type, len(operations) > 20) == ("mps", True)
    (expected,) = Trainer(accelerator="cpu", logger=False).test(module, data)
    assert scores == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "overrides"),
    [
        (EventsData, QUICK["events"]),
        (MonthlyData, ["data.thresholds=[4.0]", "model=feedforward"]),
        slow(MonthlyData, ["data.thresholds=[4.0]", "model.optimizer.bits=32"]),
    ],
)
def test_what_needs_float64_names_the_remedy(catalog, kind, overrides):
    data, options = kind(catalog, *overrides), {"fast_dev_run": True, "logger": False}
    module = data.module()
    with on_a_mac():
        with pytest.raises(QuakecastError, match=r'Use Trainer\(accelerator="cpu"\)'):
            Trainer(**options).fit(module, data)
        trainer = Trainer(accelerator="cpu", **options)
    trainer.fit(module, data)
    assert trainer.callback_metrics["val/loss"].isfinite()
