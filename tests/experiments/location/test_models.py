import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import HistGradientBoostingClassifier
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils.flop_counter import FlopCounterMode

from quakecast.experiments.location.chunks import Chunk
from quakecast.experiments.location.models.boosted_trees import BoostedTrees
from quakecast.experiments.location.models.cnn import Cnn
from quakecast.experiments.location.models.cnn_lstm import CnnLstm
from quakecast.experiments.location.models.linear_terms import LinearTerms
from quakecast.experiments.location.models.network_module import LocationModule, Objective
from quakecast.experiments.location.models.standardiser import Standardiser
from quakecast.experiments.location.models.unet import UNet


@pytest.mark.parametrize("kind", [CnnLstm, Cnn, UNet])
def test_frame_networks_start_at_zero_carry_their_state_and_are_causal(kind):
    torch.manual_seed(0)
    network, frames = kind(2), torch.rand(2, 7, 2, 5, 9)
    assert not network(frames, None)[0].any()
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.1)
    whole, _ = network(frames, None)
    first, state = network(frames[:, :2], None)
    torch.testing.assert_close(torch.cat([first, network(frames[:, 2:], state)[0]], dim=1), whole)
    assert not torch.allclose(network(frames[:, 2:], None)[0], whole[:, 2:])


def test_the_fused_gates_are_an_lstm():
    """On a map of one cell, only the middle of each kernel counts."""
    torch.manual_seed(0)
    network, frames, plain = CnnLstm(1, 3, 4), torch.rand(1, 5, 1, 1, 1), torch.nn.LSTM(3, 4)
    order = torch.arange(16).view(4, 4)[[0, 1, 3, 2]].flatten()
    weight = network.gates.weight[order, :, 1, 1]
    plain.load_state_dict(
        {
            "weight_ih_l0": weight[:, :3],
            "weight_hh_l0": weight[:, 3:],
            "bias_ih_l0": network.gates.bias[order],
            "bias_hh_l0": torch.zeros(16),
        }
    )
    _, (hidden, _) = network(frames, None)
    torch.testing.assert_close(hidden.flatten(), plain(network.embed(frames[0]).flatten(1))[0][-1])


@given(st.integers(0, 1000), st.integers(1, 7), st.integers(1, 7), st.floats(0, 1))
def test_skipping_the_inactive_cells_changes_no_residual(seed, rows, columns, share):
    torch.manual_seed(seed)
    network, frames = CnnLstm(2, 3, 4), torch.rand(2, 4, 2, rows, columns)
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.3)
    active = torch.rand(2, 4, rows, columns) < share
    masked = network.on_cells(frames, None, active)
    torch.testing.assert_close(network.eval().on_cells(frames, None, active), masked)
    other = torch.where(active[:, :, None], frames, 7)
    torch.testing.assert_close(network.on_cells(other, None, active), masked)
    everywhere = torch.ones_like(active)
    torch.testing.assert_close(network.on_cells(frames, None, everywhere), network(frames, None))


def test_a_forecast_does_no_work_for_inactive_cells():
    network, frames = CnnLstm(2).eval(), torch.rand(1, 2, 2, 40, 50)
    active = torch.zeros(1, 2, 40, 50, dtype=torch.bool)
    active[..., 10:20, 10:30] = True
    with FlopCounterMode(display=False) as whole:
        network(frames, None)
    with FlopCounterMode(display=False) as listed:
        network.on_cells(frames, None, active)
    assert listed.get_total_flops() == whole.get_total_flops() * 10 * 22 / 2000


def test_channels_are_standardised_where_the_prior_is():
    frames = torch.tensor([[[1.0, 7], [5, 7], [900, 900]]])
    standardiser = Standardiser(2)
    standardiser.standardise_by(frames, torch.tensor([[0.0, 0, -80]]))
    assert standardiser(frames)[0, :2].flatten() == pytest.approx([-2 / 2.05, 0, 2 / 2.05, 0])


def test_copied_trees_predict_as_scikit_learn_does():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(400, 3)).astype("float32")
    model = HistGradientBoostingClassifier(max_iter=8, max_depth=4).fit(
        rows, rows[:, 0] * rows[:, 1] > 0.3
    )
    assert BoostedTrees.from_sklearn(model, 8).logits(rows) == pytest.approx(
        model.decision_function(rows)
    )


def chunk(share=0.25):
    labels = (torch.arange(2 * 3 * 4 * 4).view(2, 3, 4, 4) % round(1 / share) == 0).float()
    return Chunk(
        torch.rand(2, 3, 4, 4, 1),
        torch.full_like(labels, share).logit(),
        labels,
        torch.ones_like(labels),
        True,
        lower_labels=labels[..., None],
    )


@pytest.mark.parametrize("class_weight", [1, 1000])
def test_the_true_probability_is_the_optimum_whatever_the_class_weight(monkeypatch, class_weight):
    module = LocationModule(CnnLstm(1, 2, 2), 0.25, Objective(class_weight))
    monkeypatch.setattr(module, "log", lambda *_, **__: None)
    with torch.autocast("cpu", torch.bfloat16):
        loss = module.training_step(chunk())
    loss.backward()
    assert loss.dtype == torch.float64
    assert module.network.head[-1].bias.grad.abs() < 0.01


class SmoothedCnn(Cnn):
    def forward(self, frames, state):
        residuals, state = super().forward(frames, state)
        return residuals.cumsum(dim=1), state


@pytest.mark.parametrize(("kind", "frames_run"), [(Cnn, 1), (UNet, 1), (SmoothedCnn, 3)])
def test_a_network_without_memory_runs_on_forecast_dates_alone(kind, frames_run):
    module, dated = LocationModule(kind(1), 0.25), chunk()._replace(date_indices=(-1, 0, -1))
    for parameter in module.parameters():
        torch.nn.init.normal_(parameter, std=0.1)
    expected, calls = module(dated._replace(date_indices=()))[0, 1].sigmoid(), []
    module.network.body.register_forward_hook(lambda *_: calls.append(1))
    torch.testing.assert_close(module.predict_step(dated), {0: expected})
    assert len(calls) == frames_run


def test_a_training_step_never_reads_a_value_back(monkeypatch):
    """On a GPU each such read would wait for the device."""
    calls = []

    class Recorder(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, args=(), kwargs=None):
            calls.append(function.__name__)
            return function(*args, **(kwargs or {}))

    parts = {"linear": LinearTerms(1, [0]), "quiet_logit": -2.0, "lower_ratios": [3.0]}
    parts["standardiser"], objective = Standardiser(1), Objective(shrinkage=1, network_penalty=1)
    module = LocationModule(CnnLstm(1, 2, 2), 0.25, objective, **parts)
    batch = chunk()
    monkeypatch.setattr(module, "log", lambda *_, **__: None)
    with Recorder():
        module.training_step(batch).backward()
    assert "convolution_backward.default" in calls
    assert not [
        name
        for name in calls
        if name.startswith(("_local_scalar_dense", "item", "nonzero", "is_nonzero"))
    ]
