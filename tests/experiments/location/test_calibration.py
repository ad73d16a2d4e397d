"""A forecast's level follows the windows that have closed, and nothing else."""

import numpy as np
import pytest
import torch

from quakecast.catalog.grid import Grid
from quakecast.catalog.splits import TimeSplits
from quakecast.experiments.location.models.calibration import CalibratedForecaster, level
from quakecast.experiments.location.models.etas_net_network import EtasNet
from quakecast.experiments.location.task import LocationTask
from quakecast.training.fitter import Fitter
from tests.samples import events

TASK = LocationTask(Grid(0, 0, 40, 40), TimeSplits(0, 1000, 2000, 4000), 3, 3)
RATE = 4000 / 4000 * 40 / 1600  # per cell and window


class Constant(CalibratedForecaster):
    fit = state = restore = None

    def uncalibrated(self, events, issue_days):
        return np.full((len(issue_days), 40, 40), -np.expm1(-2 * RATE), np.float32)


@pytest.fixture(scope="module")
def placed():
    rng = np.random.default_rng(0)
    return TASK.grid.place(events(rng.uniform(0, 4000, 4000), 3, *rng.uniform(0, 4, (2, 4000))))


def rates(placed, *days):
    forecast = Constant(TASK, Fitter(), 3).predict(placed, np.array(days, float))
    return -np.log1p(-forecast[:, 0, 0]) / RATE


def test_the_level_by_hand():
    expected, observed = np.array([10.0, 4.0]), np.array([5, 100])  # the second counts as 12
    lasting = (17 / 2 + 200) / (14 / 2 + 200)
    recent = (5 / np.e + 12) / 2 + 10, (10 / np.e + 4) / 2 + 10 / lasting
    assert level(expected, observed, np.array([30, 0]), 0.5) == pytest.approx(np.divide(*recent))


def test_a_rate_that_is_twice_too_high_is_brought_down(placed):
    assert rates(placed, *TASK.issue_days("test")).mean() == pytest.approx(1, abs=0.05)


def test_the_level_depends_on_earlier_events_alone(placed):
    alone = rates(placed.before(3003.5), 3003.5)
    assert rates(placed, 2500, 3003.5, 3500)[1] == alone


def test_time_beyond_the_catalog_does_not_count_as_quiet(placed):
    assert rates(placed.between(2990, 4000), 3000) == pytest.approx(2)
    starts = range(1000, 3500, 100)
    late = [rates(placed.between(day, 4000), day + 400) for day in starts]
    early = [rates(placed.before(day), day + 400) for day in starts]
    assert np.mean([late, early], axis=(1, 2)) == pytest.approx(1.05, abs=0.1)


def test_etas_net_ends_at_the_level_of_its_labels():
    torch.manual_seed(0)
    inputs = 0.02 * torch.rand(20_000, 2)
    labels, weight = (torch.rand(20_000, 1) < 3 * inputs[:, :1]).float(), torch.ones(20_000)
    network = EtasNet(1, 1, hidden=0, mix=False)
    network.fit_level(inputs, labels, weight)
    expected = -torch.expm1(-network(inputs)[0].detach().exp()).sum()
    assert expected.item() == pytest.approx(labels.sum().item(), rel=0.01)
