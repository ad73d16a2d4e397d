import pytest
import torch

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
