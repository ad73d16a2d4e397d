from copy import deepcopy

import pytest
import torch
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from quakecast.training.indicator_networks import FeedForward, RadialBasis, Recurrent
from quakecast.training.mlp import MlpEnsemble


@pytest.mark.parametrize(
    "network",
    [FeedForward(3), RadialBasis(3, (4, 4)), Recurrent(3)],
    ids=lambda each: type(each).__name__,
)
def test_jacobians_and_gradients_match_finite_differences(network):
    torch.manual_seed(0)
    network, inputs = network.double(), torch.rand(12, 3, dtype=torch.float64)
    start = torch.randn_like(parameters_to_vector(network.parameters()))

    def outputs(vector):
        vector_to_parameters(vector, network.parameters())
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


def test_learning_by_month_takes_a_levenberg_marquardt_step_on_each():
    torch.manual_seed(0)
    network, inputs = Recurrent(3, binary=True).double(), torch.randn(20, 3, dtype=torch.float64)
    labels, slow, previous = (torch.rand(20) < 0.5).double(), deepcopy(network.step), [0.0]
    for row, label in zip(inputs, labels, strict=True):
        output = slow(torch.cat([row, torch.tensor(previous[-1:])])).sigmoid()[0]
        slopes = parameters_to_vector(torch.autograd.grad(output, list(slow.parameters())))
        curvature = slopes.outer(slopes) + 0.1 * torch.eye(len(slopes))
        step = torch.linalg.solve(curvature, slopes * (label - output))
        vector_to_parameters(parameters_to_vector(slow.parameters()) + step, slow.parameters())
        previous.append(float(output > 0.5))
    network.learn_by_month(inputs, labels, damping=0.1)
    assert set(previous[1:]) == {0, 1}
    torch.testing.assert_close(list(network.parameters()), list(slow.parameters()))


def test_members_use_only_their_own_inputs_and_nodes():
    ensemble = MlpEnsemble([[2, 5], [4, 3]], torch.tensor([[1, 0], [1, 1]]))
    inputs = torch.rand(7, 2)
    assert (ensemble(inputs) != ensemble(inputs + torch.tensor([0, 1.0]))).any(
        dim=1
    ).flatten().tolist() == [False, True]
    ensemble(inputs).sum().backward()
    assert ensemble.layers[1].weight.grad.count_nonzero(dim=(1, 2)).tolist() == [2 * 5, 4 * 3]
