"""Each control, from its override to its effect on a fit that can be followed by hand."""

import math
from dataclasses import replace

import pandas as pd
import pytest
import torch
from lightning import Callback
from lightning.pytorch.loggers import CSVLogger

from quakecast.errors import QuakecastError, QuakecastWarning
from quakecast.runs.composition import compose_config
from quakecast.runs.controls import read_controls, trainer_options
from quakecast.training.fitter import Fitter
from quakecast.training.indicator_networks import FeedForward
from quakecast.training.indicators import IndicatorModule, LeastSquaresSettings
from quakecast.training.network_module import NetworkModule
from quakecast.training.table import TableDataModule
from tests.samples import slow

ROWS = (torch.full((1, 1), 2.0),)


class Doubler(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.weight, self.idle = (torch.nn.Parameter(torch.zeros(size)) for size in ((), (4,)))

    def forward(self, inputs):
        return (self.weight * inputs).sum(), torch.compiler.is_compiling()


class Climber(NetworkModule):
    """Its gradient is always -2, so by default its weight rises by 1 a step.

    It validates best at `summit`.
    """

    def __init__(self, summit=100):
        super().__init__()
        self.network, self.summit, self.rates, self.batches = Doubler(), summit, [], []

    def training_step(self, batch):
        self.rates.append([group["lr"] for group in self.trainer.optimizers[0].param_groups])
        self.batches.append(batch[0].tolist())
        output, self.compiled = self.network(batch[0])
        return -output

    def validation_step(self, batch):
        self.log("val/loss", (self.network.weight - self.summit).abs(), batch_size=1)

    def configure_optimizers(self):
        groups = [{"params": [self.network.weight]}, {"params": [self.network.idle], "lr": 5.0}]
        return self.optimize(torch.optim.SGD, groups, 0.5, anneal=False)


@pytest.fixture
def fitter(tmp_path):
    def make(overrides=""):
        config = compose_config(["trainer=cpu", "trainer.precision=32-true", *overrides.split()])
        return Fitter(trainer_options(config), controls=read_controls(config, tmp_path))

    return make


def climb(fitter, epochs=3, steps=1, summit=100):
    module = Climber(summit)
    module.history = fitter.fit(module, TableDataModule(ROWS, ROWS, steps), "climb", epochs)
    return module


@pytest.mark.parametrize(
    ("overrides", "weight"),
    [
        ("", 2),
        ("optimizer=sgd", 1 + 1.9),
        ("optimizer=adam", 0.5 + 0.5),  # Adam's steps are as long as its learning rate
        ("optimizer=adamw optimizer.weight_decay=1 optimizer.lr=0.1", 0.9 * 0.1 + 0.1),
        ("+optimizer._target_=torch.optim.Adagrad", 0.5 + 0.5 / math.sqrt(2)),
    ],
)
def test_the_optimizer_takes_the_steps(fitter, overrides, weight):
    module = climb(fitter(overrides), epochs=2)
    assert module.network.weight.item() == pytest.approx(weight)
    assert module.rates[0][1] == pytest.approx(10 * module.rates[0][0])


@pytest.mark.parametrize(
    ("overrides", "shares"),
    [
        ("scheduler=step", [1, 1, 0.5, 0.5, 0.25, 0.25]),
        ("scheduler=cosine", [(1 + math.cos(math.pi * step / 6)) / 2 for step in range(6)]),
        ("scheduler=plateau scheduler.patience=0", [1, 1, 1, 1, 0.5, 0.5]),
    ],
)
def test_the_scheduler_sets_the_learning_rate(fitter, overrides, shares):
    module = climb(fitter(overrides), steps=2, summit=0)
    assert [2 * rates[0] for rates in module.rates] == pytest.approx(shares)


def test_a_constant_schedule_replaces_the_models_annealing(fitter):
    class Annealed(Climber):
        def configure_optimizers(self):
            return self.optimize(torch.optim.SGD, [{"params": self.parameters()}], 0.5)

    own, constant = Annealed(), Annealed()
    fitter().fit(own, TableDataModule(ROWS), "own", 2)
    fitter("scheduler=constant").fit(constant, TableDataModule(ROWS), "constant", 2)
    assert (own.rates, constant.rates) == ([[0.5], [0.25]], [[0.5], [0.5]])


def test_a_module_that_steps_by_itself_follows_the_scheduler_or_says_that_it_cannot(fitter):
    rows = torch.eye(2).double(), torch.tensor([0.0, 1.0]).double(), torch.ones(2, dtype=bool)
    data, stepped = TableDataModule(rows, rows), fitter("scheduler=step")
    module = IndicatorModule(FeedForward(2, [2]), LeastSquaresSettings("adam"))
    stepped.fit(module, data, "adam", 3)
    assert module.trainer.optimizers[0].param_groups[0]["lr"] == 0.01 / 8
    with pytest.warns(QuakecastWarning, match="Nothing reads scheduler"):
        stepped.fit(IndicatorModule(FeedForward(2, [2]), LeastSquaresSettings()), data, "lm", 1)


def test_lightnings_callbacks_stop_a_fit_and_keep_its_best_epoch(fitter, tmp_path):
    chosen = fitter("callbacks=[early_stopping,checkpoint] callbacks.early_stopping.patience=2")
    for _ in range(2):  # the second fit must not inherit the first one's best loss
        module = climb(chosen, epochs=20, summit=3)
        assert module.history["val/loss"].tolist() == [2, 1, 0, 1, 2]
        assert module.network.weight == 3
    best = Climber.load_from_checkpoint(tmp_path / "epochs/climb/epoch=2-step=3.ckpt")
    assert (best.network.weight, best.summit) == (3, 3)


@pytest.mark.parametrize("validation", [ROWS, None], ids=["validated", "last"])
def test_weights_that_a_callback_averages_are_the_ones_kept(fitter, validation):
    averaging = "+trainer.callbacks=[{_target_:lightning.pytorch.callbacks.WeightAveraging}]"
    module = Climber()
    fitter(averaging).fit(module, TableDataModule(ROWS, validation), "climb", 3)
    assert module.network.weight == (1 + 2 + 3) / 3


def test_a_learning_rate_without_an_optimizer_is_warned_of(fitter):
    with pytest.warns(QuakecastWarning, match="optimizer=NAME"):
        assert climb(fitter("+optimizer.lr=7")).network.weight == 3


def test_baselines_take_none_of_the_controls(fitter):
    assert climb(fitter("optimizer=adam scheduler=step").within("baseline")).network.weight == 3


class Interrupt(Callback):
    def on_train_epoch_start(self, trainer, module):
        if trainer.current_epoch == 1:
            raise KeyboardInterrupt


def test_a_resumed_fit_keeps_the_state_of_every_control(fitter, tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # Lightning would leave Ctrl-C ignored
    chosen = fitter("callbacks=early_stopping optimizer=sgd scheduler=step")
    unbroken = climb(chosen, epochs=9, summit=0)
    chosen = replace(chosen, checkpoints=tmp_path)
    stopping = replace(chosen.controls, callbacks=[*chosen.controls.callbacks, Interrupt()])
    with pytest.raises(KeyboardInterrupt):
        climb(replace(chosen, controls=stopping), epochs=9, summit=0)
    resumed = climb(chosen, epochs=9, summit=0)
    assert resumed.rates == unbroken.rates[1:]
    assert resumed.history["val/loss"].tolist() == unbroken.history["val/loss"].tolist()
    assert len(resumed.history) == 4


def test_loggers_get_each_steps_figures(fitter, tmp_path):
    chosen = fitter("callbacks=learning_rates +trainer.log_every_n_steps=1 scheduler=step")
    climb(replace(chosen, loggers=[CSVLogger(tmp_path, "logs")]))
    logged = pd.read_csv(tmp_path / "logs/version_0/metrics.csv")
    expected = {
        "parameters": [5],
        "train/learning_rate": [0.5, 0.25, 0.125],
        "train/step_loss": [0, -2, -3],
        "train/gradient_norm": [2, 2, 2],
        "lr-SGD/pg2": [5, 2.5, 1.25],
    }
    assert {key: logged[key].dropna().tolist() for key in expected} == expected


def test_debug_fast_takes_one_step(fitter):
    assert len(climb(fitter("debug=fast"), steps=5).rates) == 1


def test_debug_overfit_repeats_two_batches_and_keeps_the_last_weights(fitter):
    module, rows = Climber(summit=0), (torch.arange(1.0, 1000),)
    data = TableDataModule(rows, rows, steps=5, batch_size=1)
    fitter("debug=overfit trainer.max_epochs=3").fit(module, data, "climb", 1)
    assert module.batches == 3 * module.batches[:2]
    assert module.network.weight == sum(value for (value,) in module.batches) / 2


def test_debug_profile_writes_a_table_of_one_epoch(fitter, tmp_path):
    assert len(climb(fitter("debug=profile")).history) == 1
    assert "training_step" in (tmp_path / "profile/fit-climb.txt").read_text()


@pytest.mark.parametrize("backend", ["false", "eager", slow("true")])
def test_compile_traces_the_training_steps(fitter, backend):
    module = climb(fitter(f"compile={backend}"))
    assert module.compiled == (backend != "false")
    assert module.state_dict()["network.weight"] == 3


def test_a_compiler_that_fails_is_a_clear_error(fitter):
    @torch._dynamo.register_backend
    def without_a_compiler(*_):
        raise OSError("no C++ compiler")

    with pytest.raises(QuakecastError, match=r"no C\+\+ compiler.*compile=false"):
        climb(fitter("compile=without_a_compiler"))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("+trainer.callbacks=[EarlyStopping]", r"trainer\.callbacks\.0 needs a _target_"),
        ("+callbacks.mine._target_=os.getcwd", "must be a subclass of Callback"),
        ("callbacks=early_stopping +callbacks.early_stopping.wait=1", "argument 'wait'"),
        ("optimizer=sgd optimizer.momentum=-1", "SGD refuses.*momentum"),
        ("+optimizer._target_=torch.optim.LBFGS", "refuses this model.*LBFGS"),
        ("scheduler=step scheduler.interval=day", r"scheduler\.interval=day"),
        ("+trainer.profiler=fancy", r"trainer\.profiler=fancy.*simple"),
        ("compile=yes_please", "compile=yes_please"),
        ("+trainer.num_nodes=2", "torchrun or srun"),
    ],
)
def test_a_bad_control_is_named(fitter, overrides, message):
    with pytest.raises(QuakecastError, match=message):
        climb(fitter(overrides))
