"""`sequence_net`: its fixed laws, its cascades, and the catalogs that it simulates."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import quakecast
from quakecast.aftershocks.sequence_net import cascade, laws, weights
from quakecast.aftershocks.sequence_net.encoder import EVENT_FEATURES, event_rows, padded
from quakecast.aftershocks.sequence_net.parameters import survival_exponent
from quakecast.aftershocks.sequence_net.prediction import predict
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.aftershocks.sequence_net.simulation import SequenceSimulator
from quakecast.aftershocks.sequence_net.sources import Sources, share_in_zones
from quakecast.catalog.aftershocks import listed_below_cut
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds, distance_km
from quakecast.catalog.regions import Region
from quakecast.pointprocess.maps import aligned_grid
from quakecast.pointprocess.sphere import displaced
from quakecast.runs.composition import compose_config
from tests.samples import events

DAY = 18_000.0
BOUNDS = Bounds(33, 43, 137, 147)  # off Honshu


def simulated(known, count=1000, days=7.0, cut=4.5, start_day=DAY - 30, **options):
    settings = {"region": Region.of_bounds(BOUNDS), "area": None, "max_magnitude": 9.5} | options
    grouped = Sequences(known, cut, start_day, DAY)
    model = weights.shipped_model()
    predicted = predict(model.network, model.atlas, grouped, settings["region"])
    return SequenceSimulator(grouped, predicted, start_day=DAY, days=days, **settings)(count)


def mainshock(magnitude=7.2, depth=20.0, age_days=0.02):
    return replace(events([DAY - age_days], magnitude, 38.0, 142.0), depth=np.array([depth]))


@given(st.floats(0, 1))
def test_an_omori_delay_has_the_share_that_gave_it(share):
    assert laws.omori_share(laws.omori_delay(share)) == pytest.approx(share, abs=1e-9)


@pytest.mark.parametrize(("offset", "power"), [(0, 2), (20, 2), (28, 3.5)])
def test_a_kernels_share_of_its_zone_is_its_integral(offset, power):
    known = Sequences(mainshock(5.0), 4.5, 0, DAY)  # whose zone is 25 km
    east, north = np.meshgrid(*[np.arange(-25, 25, 0.05) + 0.025] * 2)
    density = (
        (power - 1) / np.pi / 10**2 * (1 + ((east - offset) ** 2 + north**2) / 10**2) ** -power
    )
    inside = density[np.hypot(east, north) < 25].sum() * 0.05**2
    points = np.r_[displaced(known.points, np.array([offset]), np.zeros(1)), known.points]
    shapes = np.array([[10.0, 10.0], [10.0, 1e-3], [power, 2], [0.5, 0.5]])
    found = share_in_zones(known, Sources(np.zeros(2, int), points, *shapes))
    assert found[0, 0] == pytest.approx((inside + 1) / 2, abs=0.015)


def test_smaller_events_follow_gutenberg_richter_unless_the_mainshock_hides_them():
    # A network that is complete from 1 unit lower is blind from 0.5 lower than this one.
    ratios = listed_below_cut(1.0, 1.0, np.array([-3, -0.5, 0.0, 0.5, 1]))
    assert ratios == pytest.approx([9, 9, 10**0.5 - 1, 0, 0])


def test_a_catalogs_own_rate_is_what_it_has_on_average():
    found = simulated(mainshock(age_days=5), 4000)
    for days in (1, 7):
        count = (found.events.days < DAY + days).sum() / found.count
        assert found.expected_by(DAY + days).mean() == pytest.approx(count, rel=0.12)


def test_the_bent_law_of_magnitudes_by_hand():
    b_values = np.array([1.0, 2.0, 0.5, 1.5])
    assert survival_exponent(b_values, np.array(3.0)) == pytest.approx(0.5 + 1 + 0.5 + 1.5)


@pytest.mark.parametrize("ratio", cascade.BRANCHING_RATIOS)
def test_an_event_has_fewer_than_one_offspring_on_average(ratio):
    survival = np.geomspace(1e-12, 1, 200_000)
    mean = np.trapezoid(cascade.productivity(survival, ratio), survival)
    assert mean == pytest.approx(ratio, rel=1e-3)
    assert mean < 1


def test_offspring_follow_omoris_law_up_to_the_end():
    expected, left = np.full(20_000, 3.0), np.full(20_000, 10.0)
    _, delay = cascade.draw_offspring(expected, left, np.random.default_rng(0))
    days = np.geomspace(1e-7, 3660, 100_000)
    rate = (days + 0.01) ** -1.05
    for end in (0.1, 10):
        share = np.trapezoid(rate[days < end], days[days < end]) / np.trapezoid(rate, days)
        assert (delay < end).sum() == pytest.approx(60_000 * share, rel=0.02)
    assert delay.max() <= 10


def test_a_sequence_holds_its_zone_and_nothing_later():
    known = events(DAY + np.array([-3, -1, -0.5, 1]), [5, 7, 5, 8], [38.1, 38, 41, 38], 142.0)
    grouped = Sequences(known, 4.5, DAY - 30, DAY)
    assert grouped.mainshocks.tolist() == [1, 2]
    assert grouped.sequence.tolist() == [0, 0, 1]
    assert grouped.since_mainshock.tolist() == [-1, 0, 0]


def test_the_map_is_the_mean_of_the_catalogs():
    found, grid = simulated(mainshock(), 3000), aligned_grid(BOUNDS, 0.5)
    cells = grid.cells_of(found.events.latitude.astype(float), found.events.longitude.astype(float))
    counts = np.bincount(cells, minlength=grid.size).reshape(grid.shape) / found.count
    expected = found.expected_on(grid)
    assert expected.min() > 0
    assert np.abs(expected - counts).sum() < 0.07 * counts.sum()


def test_a_lone_mainshocks_map_follows_the_fault():
    """The Sagaing fault runs north and south, at 96°E."""
    forecast = quakecast.simulate(
        mainshock=("2025-03-28T06:21", 22, 95.9, 7.7, 10), simulations=300
    )
    east, north = (forecast.catalogs[n] - at for n, at in (("longitude", 95.9), ("latitude", 22)))
    assert north.abs().median() > 1.3 * east.abs().median()


def test_the_map_moves_to_the_listed_aftershocks():
    line = events(DAY - np.linspace(0.9, 0.01, 40), 4.8, np.linspace(38, 38.5, 40), 142.0)
    known = Catalog.joined([mainshock(age_days=1), replace(line, depth=np.full(40, 20.0))])
    found = simulated(known).events
    near = distance_km(found.latitude, found.longitude, 38.0, 142.0) < 73
    assert (found.latitude[near] > 38).mean() > 0.75
    assert np.median(np.abs(found.longitude[near] - 142)) * 88 < 12


def test_aftershocks_raise_the_forecast_and_silence_lowers_it():
    shock = mainshock(age_days=2)
    busy = Catalog.joined([shock, events(DAY - np.linspace(1.9, 0.01, 120), 4.8, 38.1, 142.1)])
    few = Catalog.joined([shock, events(DAY - np.linspace(1.9, 0.01, 12), 4.8, 38.1, 142.1)])
    many, some, none = (len(simulated(each).events.days) for each in (busy, few, shock))
    assert many > 2 * some > 2 * none


def test_a_deep_earthquake_has_few_aftershocks_and_they_are_deep():
    def near(depth):
        found = simulated(mainshock(7.8, depth)).events
        return found.depth[distance_km(found.latitude, found.longitude, 38.0, 142.0) < 100]

    shallow, deep = near(20.0), near(135.0)
    assert len(deep) < len(shallow) / 3
    assert np.median(shallow) < 45
    assert np.median(deep) > 90


def test_no_sequence_explodes_under_a_low_b_value():
    usual, low = (len(simulated(mainshock(8.0), 300, b_value=b).events.days) for b in (1.0, 0.5))
    assert low < 2 * usual


def test_the_shipped_file_is_a_small_run_that_knows_nothing_after_2018():
    assert weights.SHIPPED.stat().st_size < 8e6
    assert weights.shipped_model().learned_until_day == np.datetime64("2019-01-01").astype(int)
    config = quakecast.load_run(weights.SHIPPED).config
    recipe = compose_config(["experiment=aftershocks", "catalog=world"])
    assert (config["model"], config["data"]) == (recipe["model"], recipe["data"])


def test_loading_leaves_the_users_generator_alone():
    before = torch.get_rng_state()
    weights.shipped_model.__wrapped__()
    assert torch.equal(before, torch.get_rng_state())


def test_an_encoder_gets_a_long_sequences_mainshock_and_its_largest_and_latest_events():
    magnitudes = np.r_[7.0, np.linspace(6, 4.5, 199)]
    known = events(DAY - np.linspace(2, 0.01, 200), magnitudes, np.r_[38, [38.3] * 199], 142.0)
    lone = events([DAY - 1], 5.0, 10.0, 10.0)
    rows, counts = event_rows(Sequences(Catalog.joined([known, lone]), 4.5, 0, DAY), np.arange(2))
    assert counts.tolist() == [64, 1]
    batch, mask = padded(torch.tensor(rows), torch.tensor([0, 64]), torch.tensor(counts))
    found = dict(zip(EVENT_FEATURES, batch[0].T.numpy(), strict=True))
    kept = np.r_[magnitudes[:31], magnitudes[-33:]]
    assert found["magnitude_above_cut"] == pytest.approx(kept - 4.5, abs=1e-5)
    assert found["north"][1:] == pytest.approx(0.3 * 111.195 / 73.5, abs=0.002)
    assert found["order"].tolist() == [0] + [1] * 63
    assert (mask.sum(dim=1).tolist(), batch[1, 1:].any()) == ([64, 1], False)
