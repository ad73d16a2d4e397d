import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from quakecast.experiments.interevent.band_search import search_errors
from quakecast.experiments.interevent.features import band_choices, band_rates
from quakecast.experiments.interevent.fuzzy_rbf import FuzzyRbf, leave_one_out


def test_centres_and_weights_by_hand():
    # Five sets lie 0.25 apart. 0.2 is covered by the centre 0; 0.4 founds 0.5, which covers 0.7.
    inputs = torch.tensor([[0.0], [2], [4], [7], [10]]).double()
    targets = torch.tensor([1.0, 3, 2, 5, 4]).double()
    network = FuzzyRbf(5).fit(inputs, targets)
    assert network.centres.flatten().tolist() == [0, 0.5, 1]
    r = np.abs(inputs.numpy() / 10 - [0, 0.5, 1])
    assert network.weights.numpy() == pytest.approx(
        np.linalg.lstsq(r**2 * np.log(r + (r == 0)), targets.numpy())[0], rel=1e-5
    )


@given(st.integers(0, 1000), st.integers(1, 2), st.integers(1, 3))
def test_the_batched_search_has_the_scores_of_the_plain_loop(seed, periods, bands):
    rng = np.random.default_rng(seed)
    lagged = rng.poisson(3, (8, periods, 4)).cumsum(axis=2)[..., ::-1] / 2
    targets = rng.exponential(3, (8, 2))
    choice, partitions = band_choices(lagged, bands)[:1], [3, 9]
    errors, best = search_errors(lagged, choice, np.array(partitions), targets)
    inputs = torch.tensor(band_rates(lagged, choice[0]))
    plain = np.array(
        [
            [
                (leave_one_out(inputs, column, count) - column).square().mean().sqrt()
                for column in torch.tensor(targets.T)
            ]
            for count in partitions
        ]
    )
    assert errors[0] == pytest.approx(plain.min(axis=0), rel=1e-4)
    assert best[0] == partitions[plain[:, 0].argmin()]
