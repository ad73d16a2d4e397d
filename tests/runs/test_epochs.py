"""`trainer.max_epochs` sets the length of the model's training in every experiment."""

import pytest

import quakecast
from quakecast.errors import QuakecastWarning
from quakecast.runs.composition import compose_config
from quakecast.runs.runner import settled
from quakecast.training.fitter import Fitter
from tests.samples import quick, slow

MLP = "model=mlp model.widths=[2] model.optimizer.steps_per_epoch=1 protocol=paper"


@pytest.mark.parametrize(
    ("name", "settings", "others"),
    [
        ("monthly", "model=feedforward", {}),
        slow("yearly", "model=feedforward", {}),
        slow("interevent", MLP, {}),
        slow("sources", "", {"interpolation": 1}),
        slow("cnn", "", {}),
        slow("etas_net", "baselines=[]", {}),
        slow("aftershocks", "", {}),
        slow(
            "events",
            "model=gru baselines=[decoder_only] baseline.decoder_only.refit_epochs=2",
            {"network_refit": 1, "decoder_only/network_refit": 2},
        ),
    ],
)
def test_every_fit_has_that_many_epochs_unless_its_own_are_fewer(
    name, settings, others, catalog_file, tmp_path, monkeypatch
):
    lengths, fit = {}, Fitter.fit

    def counted(self, module, data, name, *more, **options):
        history = fit(self, module, data, name, *more, **options)
        baseline = self.checkpoints and self.checkpoints.name != "checkpoints"
        lengths[f"{self.checkpoints.name}/{name}" if baseline else name] = len(history)
        return history

    monkeypatch.setattr(Fitter, "fit", counted)
    overrides = quick(name, catalog_file, tmp_path, *settings.split(), "trainer.max_epochs=4")
    own_epochs = ("model.epochs", "model.training.epochs", "model.optimizer.epochs")
    quakecast.train(*(each for each in overrides if not each.startswith(own_epochs)))
    assert {name: length for name, length in lengths.items() if length != 4} == others
    assert 4 in lengths.values()


def test_a_models_own_epochs_are_not_dropped_in_silence():
    overrides = ["model.epochs=9", "trainer.max_epochs=2"]
    with pytest.warns(QuakecastWarning, match=r"Nothing reads model\.epochs=9"):
        settled(compose_config(overrides), overrides)


def test_a_model_without_epochs_says_so(catalog_file, tmp_path):
    with pytest.warns(QuakecastWarning, match=r"Nothing reads trainer\.max_epochs"):
        quakecast.train(*quick("yearly", catalog_file, tmp_path, "trainer.max_epochs=2"))
