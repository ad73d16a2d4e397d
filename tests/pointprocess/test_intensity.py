"""The likelihood's parts, against slow and obvious sums and against their own integrals."""

import numpy as np
import pytest
import torch

from quakecast.catalog.geography import EARTH_RADIUS_KM, distance_km
from quakecast.catalog.regions import Region
from quakecast.catalog.splits import TimeSplits
from quakecast.catalog.times import from_days, to_days
from quakecast.pointprocess.datamodule import EventsDataModule
from quakecast.pointprocess.history import History, Pairs
from quakecast.pointprocess.intensity import Intensity, score_events
from quakecast.pointprocess.magnitudes import MagnitudeLaw
from quakecast.pointprocess.models import module
from quakecast.pointprocess.models.etas import EtasProcess
from quakecast.pointprocess.models.module import EventsModule, Training, log_density
from quakecast.pointprocess.models.pretrained import Pretrained
from quakecast.pointprocess.models.weights import load_weights
from quakecast.pointprocess.periods import Period
from quakecast.pointprocess.sphere import displaced, to_degrees
from quakecast.pointprocess.task import derive_task
from quakecast.pointprocess.temporal import fading_sums, scan_by_doubling
from quakecast.training.fitter import Fitter
from tests.samples import BOUNDS, with_other_future

SPLITS = TimeSplits(4000, 8000, 9000, 11_000)


@pytest.fixture(scope="module")
def history(catalog):
    task = derive_task(catalog[:3000], SPLITS, Region.of_bounds(BOUNDS), min_magnitude=2.5)
    return History.of(task, task.select(catalog.before(from_days(SPLITS.end))))


@pytest.fixture(scope="module")
def models(history):
    etas, network = EtasProcess(history.task, Fitter()), Pretrained(history.task, Fitter())
    etas.restore({name: each.start for name, each in etas.ranges.items()} | {"mean_rate": 0.5})
    network.restore(load_weights()[0])
    return {"etas": etas, "network": network}


@pytest.mark.parametrize("backward", [False, True])
def test_the_gpus_scan_is_the_cpus(backward):
    torch.manual_seed(0)
    added, lost = torch.rand(37, 3, dtype=torch.float64), torch.rand(37, 3, dtype=torch.float64)
    weights = torch.autograd.functional.jacobian(lambda each: fading_sums(each, lost)[:, 0], added)[
        ..., 0
    ]
    plain = (weights.T if backward else weights) @ added[:, 0]
    torch.testing.assert_close(scan_by_doubling(added, lost, backward)[:, 0], plain)
    assert torch.autograd.gradcheck(
        fading_sums, (added[:6].requires_grad_(), lost[:6].requires_grad_())
    )


def test_the_sum_over_parents_has_the_value_and_gradients_of_a_loop(history, models, monkeypatch):
    monkeypatch.setattr(module, "_ROWS_AT_ONCE", 4)
    along, rows = Intensity(models["network"], history), torch.arange(500, 506)
    amplitude, kernels, gain, floor = terms = [
        each.double().requires_grad_()
        for each in (along.amplitude, along.kernels, along.modulation.gain[rows], rows * 1e-9)
    ]
    pairs, rates, weight = history.fitting_pairs, along.rates.double(), rows.double() / 3000
    plain = 0
    for place, row in enumerate(rows):
        local = floor[place]
        for parent, share, delay, offset in zip(*(each[row] for each in pairs), strict=True):
            shape, q = kernels[parent, :, [2, 3, 3, 4]].view(-1, 2, 2), kernels[parent, :, 5]
            z = offset - kernels[parent, :, :2]
            base = 1 + torch.einsum("ci,cij,cj->c", z, shape, z)
            nearness = (q - 1) / np.pi * shape.det().sqrt() * base**-q
            fading = gain[place] * (-delay * rates).exp()
            local = local + share * nearness @ amplitude[parent] @ fading
        plain = plain + weight[place] * local.log()
    ours = log_density(
        amplitude, kernels, gain, rates, floor, Pairs(*(each[rows] for each in pairs)), weight
    )
    torch.testing.assert_close(ours, plain)
    torch.testing.assert_close(torch.autograd.grad(ours, terms), torch.autograd.grad(plain, terms))


def test_uniform_etas_is_the_benchmarks_formula(history):
    model = EtasProcess(history.task, Fitter(), smoothed_background=False, incompleteness=False)
    model.restore({name: each.start for name, each in model.ranges.items()} | {"mean_rate": 0.5})
    laws, day, past = model.parameters, history.days[2000] + 0.01, history.catalog[:2001]
    delays = laws.productivity(past.magnitude - 2.5) * laws.omori_pdf(day - past.days)
    nearness = laws.spatial_pdf(
        distance_km(past.latitude, past.longitude, 0.6, -139.2) ** 2, past.magnitude - 2.5
    )
    along, at = Intensity(model, history), np.array([day])
    assert along.rate(at) == pytest.approx(0.1 + delays.sum(), rel=2e-3)
    local = along.rate_density(at, np.array([0.6]), np.array([-139.2]))
    assert local == pytest.approx(0.1 / history.task.region.area_km2 + delays @ nearness, rel=2e-3)


@pytest.mark.parametrize("name", ["etas", "network"])
def test_the_densities_integrate_to_one(history, models, name):
    along = Intensity(models[name], History.of(history.task, history.catalog[:150]))
    last = along.history.days[-1]
    # In time: the density of the next event's time is λ(t)·exp(-∫λ).
    edges = last + np.r_[0, np.geomspace(1e-8, 3000, 20_000)]
    middles = (edges[1:] + edges[:-1]) / 2
    survival = np.exp(along.expected(edges[:1]) - along.expected(middles))
    assert (along.rate(middles) * survival) @ np.diff(edges) == pytest.approx(1, abs=2e-3)
    # In space: over the whole Earth, in rings about the latest event.
    radii = np.r_[0, np.geomspace(1e-3, 2 * EARTH_RADIUS_KM, 700)]
    ring = np.sqrt((radii[1:] ** 2 + radii[:-1] ** 2) / 2)[:, None]
    offset = (
        ring
        * np.exp(2j * np.pi * (np.arange(360) + np.random.default_rng(0).random((700, 1))) / 360)
    ).ravel()
    points = displaced(
        np.tile(along.history.points[-1], (len(offset), 1)), offset.real.copy(), offset.imag.copy()
    )
    at = np.full(len(offset), last + 0.3)
    local = along.rate_density(at, *to_degrees(points)).reshape(700, -1).mean(axis=1)
    assert local @ (np.pi * np.diff(radii**2)) == pytest.approx(along.rate(at[:1])[0], rel=0.01)


@pytest.mark.parametrize("name", ["etas", "network"])
def test_sampled_parents_give_the_scores_of_all_pairs(history, models, name):
    along = Intensity(models[name], history)
    (scores,) = score_events([along], 10_700, 11_000)
    scored = history.catalog[history.targets(10_700, 11_000)]
    exact = np.log(
        along.rate_density(scored.days, scored.latitude, scored.longitude) / along.rate(scored.days)
    )
    assert np.abs(scores.spatial - exact).mean() < 0.01
    assert abs((scores.spatial - exact).mean()) < 0.005


@pytest.mark.parametrize("name", ["etas", "network"])
def test_nothing_at_or_after_a_time_changes_what_came_before(history, models, name):
    moment = history.catalog.time[-300]
    other = History.of(history.task, with_other_future(history.catalog, moment))
    at, place = to_days(np.array([moment])), (np.array([0.5]), np.array([-139.0]))
    found = []
    for each in (history, other, History.of(history.task, history.catalog.before(moment))):
        along = Intensity(models[name], each)
        (scores,) = score_events([along], 9000, 11_000)
        found.append(
            np.r_[
                along.rate(at),
                along.rate_density(at, *place),
                scores.total[: len(history.targets(9000, at[0]))],
            ]
        )
    np.testing.assert_allclose(found[1:], [found[0]] * 2, rtol=1e-5, atol=1e-5)


def test_masking_hides_small_magnitudes_and_keeps_a_density():
    law, rng = MagnitudeLaw(0.0, 5.0, 1.0, 0.0), np.random.default_rng(0)
    plain = law.draw(np.zeros(100_000), rng.random(100_000), 1.0)
    assert ((plain > 1).mean(), plain.max() < 5) == (pytest.approx(0.1, abs=0.004), True)
    recorded = plain[rng.random(len(plain)) < np.exp(-3 * 10**-plain)]
    assert law.draw(np.full(100_000, 3.0), rng.random(100_000), 1.0).mean() == pytest.approx(
        recorded.mean(), abs=0.01
    )
    assert law.log_density(torch.tensor(plain), torch.tensor(3.0)).exp().mean() == pytest.approx(
        1, abs=0.01
    )


def test_a_training_step_keeps_its_precision_under_autocast(history, models):
    data = EventsDataModule([], [Period.of(history, 8000, 9000)], steps=1, places=1)
    trained, batch = (
        EventsModule(models["network"].network, Training(), 1),
        next(data.batches(False)),
    )
    (scores,) = score_events([Intensity(models["network"], history)], 8000, 9000)
    with torch.no_grad(), torch.autocast("cpu", torch.bfloat16):
        assert trained.log_likelihood(batch)[0] == pytest.approx(scores.total.mean(), abs=0.02)
