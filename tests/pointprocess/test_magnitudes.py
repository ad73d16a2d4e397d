"""The law of magnitudes: its b-value, its limit, and the masking of small events."""

import numpy as np
import pytest
from scipy.stats import kstest, truncexpon

from quakecast.catalog.events import Catalog
from quakecast.pointprocess.magnitudes import MagnitudeLaw, b_posterior, masking_within
from tests.samples import events

EVENLY = (np.arange(200_000) + 0.5) / 200_000


def gutenberg_richter(count, b_value, cut=3.0):
    """A day apart, with the law's own quantiles as their magnitudes."""
    return events(np.arange(count), cut - np.log10((np.arange(count) + 0.5) / count) / b_value)


def test_without_complete_events_b_is_its_prior():
    mean, spread = b_posterior(events([0, 1], [2.0, 2.5]), 3.0)
    assert mean == 1
    assert 0.1 < spread < 0.2


def test_a_few_large_events_hardly_move_b():
    # Aki's estimate from these alone is 0.43.
    assert 0.85 < b_posterior(events(np.arange(5), [3.5, 3.8, 4.0, 4.2, 4.5]), 3.0)[0] < 1


@pytest.mark.parametrize("b_value", [0.8, 1.0, 1.3])
def test_many_events_draw_b_to_theirs_but_leave_it_uncertain(b_value):
    few, many = (b_posterior(gutenberg_richter(count, b_value), 3.0) for count in (20, 20_000))
    assert many[0] == pytest.approx(b_value, abs=0.08)
    assert abs(few[0] - 1) <= abs(many[0] - 1) + 0.01
    assert 0.04 < many[1] < few[1]


def test_b_allows_for_magnitudes_in_tenths():
    exact = gutenberg_richter(5000, 1.0, cut=2.95)
    binned = events(exact.days, exact.magnitude.round(1))
    assert b_posterior(binned, 3.0)[0] == pytest.approx(1, abs=0.01)


def test_b_ignores_incomplete_events_and_the_first_hour_of_a_sequence():
    sound = Catalog.joined([gutenberg_richter(100, 1.0), events([200], 7.0)])
    small = events(np.arange(100) + 0.5, 2.6)
    first_hour = 200 + np.linspace(0.001, 0.04, 60)
    spoiled = Catalog.joined([sound, small, events(first_hour, 4.6)])
    assert b_posterior(spoiled, 3.0) == b_posterior(sound, 3.0)
    elsewhere = Catalog.joined([sound, events(first_hour, 4.6, latitude=20)])
    assert b_posterior(elsewhere, 3.0)[0] < b_posterior(sound, 3.0)[0] - 0.1


def test_each_catalog_draws_its_own_b():
    law, rng = MagnitudeLaw(0, 6, 1.1, 0, b_spread=0.08), np.random.default_rng(0)
    drawn = law.b_values(20_000, rng)
    assert [drawn.mean(), drawn.std()] == pytest.approx([1.1, 0.08], abs=0.002)
    assert set(law._replace(b_spread=0).b_values(5, rng)) == {1.1}


@pytest.mark.parametrize("b_value", [0.6, 1.4])
def test_unmasked_magnitudes_are_a_truncated_exponential(b_value):
    drawn = MagnitudeLaw(0, 2, 1.0, 0).draw(np.zeros(1), EVENLY, b_value)
    beta = b_value * np.log(10)
    assert kstest(drawn, truncexpon(2 * beta, scale=1 / beta).cdf).statistic < 1e-4
    assert drawn.max() <= 2


@pytest.mark.parametrize("b_value", [0.5, 1.0])
@pytest.mark.parametrize("detection", [1.0, 0.9, 0.3, 0.01])
@pytest.mark.parametrize("masking", [0.0, 0.5, 20.0, 1e6])
def test_masking_never_adds_large_events(masking, detection, b_value):
    """Of all events, `detection` are recorded, and 10^(-b·m) reach the magnitude m."""
    used = masking_within(np.float32([masking]), np.float32([detection])).astype(float)
    drawn = MagnitudeLaw(0, 7, b_value, 0).draw(used, EVENLY, b_value)
    for magnitude in (0.5, 1, 2, 3):
        assert detection * (drawn >= magnitude).mean() <= 1.01 * 10 ** (-b_value * magnitude)


def test_masking_that_explains_the_missing_events_keeps_all_large_ones():
    # A masking of 20 leaves (1 - e^-20) / 20 of the events.
    used = masking_within(np.float32([20, 5]), np.float32([0.05, 0.05])).astype(float)
    assert used == pytest.approx([20, 5], rel=0.01)
    drawn = MagnitudeLaw(0, 7, 1.0, 0).draw(used[:1], EVENLY, 1.0)
    assert 0.05 * (drawn >= 3).mean() == pytest.approx(1e-3, rel=0.03)
