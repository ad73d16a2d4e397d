import numpy as np
import pytest
import torch
from sklearn.ensemble import HistGradientBoostingClassifier

from quakecast.models.boosted_trees import BoostedTrees
from quakecast.models.cnn import Cnn
from quakecast.models.cnn_lstm import CnnLstm
from quakecast.models.indicator_networks import FeedForward, RadialBasis, Recurrent
from quakecast.models.mlp import MlpEnsemble
from quakecast.models.unet import UNet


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


def test_copied_trees_predict_as_scikit_learn_does():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(400, 3)).astype("float32")
    model = HistGradientBoostingClassifier(max_iter=8, max_depth=4).fit(
        rows, rows[:, 0] * rows[:, 1] > 0.3
    )
    assert BoostedTrees.from_sklearn(model, 8).logits(rows) == pytest.approx(
        model.decision_function(rows)
    )


@pytest.mark.parametrize(
    "network",
    [FeedForward(3), RadialBasis(3, (4, 4)), Recurrent(3)],
    ids=lambda each: type(each).__name__,
)
def test_jacobians_and_gradients_match_finite_differences(network):
    torch.manual_seed(0)
    network, inputs = network.double(), torch.rand(12, 3, dtype=torch.float64)
    start = torch.randn_like(torch.nn.utils.parameters_to_vector(network.parameters()))

    def outputs(vector):
        torch.nn.utils.vector_to_parameters(vector, network.parameters())
        return network(inputs)

    with torch.no_grad():
        numeric = torch.stack(
            [
                (outputs(start + step) - outputs(start - step)) / 2e-6
                for step in 1e-6 * torch.eye(len(start))
            ],
            dim=1,
        )
    outputs(start).sum().backward()
    torch.testing.assert_close(network.jacobian(inputs), numeric, atol=1e-6, rtol=1e-5)
    torch.testing.assert_close(
        torch.cat([each.grad.flatten() for each in network.parameters()]),
        numeric.sum(dim=0),
        atol=1e-6,
        rtol=1e-5,
    )


def test_the_recurrent_network_feeds_its_output_back():
    torch.manual_seed(0)
    network, inputs, outputs = Recurrent(3), torch.rand(6, 3), [torch.zeros(1)]
    for row in inputs:
        outputs.append(network.step(torch.cat([row, outputs[-1]])).sigmoid())
    torch.testing.assert_close(network(inputs), torch.cat(outputs[1:]))


def test_members_use_only_their_own_inputs_and_nodes():
    ensemble = MlpEnsemble([[2, 5], [4, 3]], torch.tensor([[1, 0], [1, 1]]))
    inputs = torch.rand(7, 2)
    assert (ensemble(inputs) != ensemble(inputs + torch.tensor([0, 1.0]))).any(
        dim=1
    ).flatten().tolist() == [False, True]
    ensemble(inputs).sum().backward()
    assert ensemble.layers[1].weight.grad.count_nonzero(dim=(1, 2)).tolist() == [2 * 5, 4 * 3]
