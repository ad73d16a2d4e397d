import numpy as np
import pytest

from quakecast.catalog.statistics import (
    b_positive,
    b_stability,
    b_value,
    magnitude_step,
    maximum_curvature,
)


def gutenberg_richter(count, b=1.2, lowest=0.95):
    return (lowest + np.random.default_rng(0).exponential(1 / (b * np.log(10)), count)).round(1)


def test_aki_utsu_by_hand():
    estimate = b_value(np.array([1.9, 2.0, 2.1, 2.5, 3.0]), 2.0, 0.1)
    assert estimate.value == pytest.approx(0.4342945 / (2.4 - 1.95))
    assert estimate.error == pytest.approx(2.302585 * estimate.value**2 * np.sqrt(0.62 / 12))


def test_both_estimators_recover_b():
    magnitudes = gutenberg_richter(60_000)
    assert magnitude_step(magnitudes) == 0.1
    assert b_value(magnitudes, 1.0, 0.1).value == pytest.approx(1.2, abs=0.02)
    assert b_positive(magnitudes, 1.0, 0.1).value == pytest.approx(1.2, abs=0.02)


def test_b_positive_survives_a_changing_completeness():
    magnitudes = gutenberg_richter(200_000)
    seen = magnitudes[magnitudes >= np.linspace(2.0, 0.9, len(magnitudes))]
    assert b_value(seen, 1.0, 0.1).value < 0.9
    assert b_positive(seen, 1.0, 0.1).value == pytest.approx(1.2, abs=0.04)


def test_completeness_of_a_catalog_cut_at_two():
    magnitudes = gutenberg_richter(200_000)
    seen = magnitudes[
        np.random.default_rng(1).random(len(magnitudes)) < 10 ** (3 * (magnitudes - 2))
    ]
    assert maximum_curvature(seen) == 2.2
    assert 2.0 <= b_stability(seen) <= 2.2


def test_too_few_or_equal_magnitudes_are_undefined():
    assert np.isnan(
        [
            maximum_curvature(np.ones(5)),
            b_stability(np.ones(500)),
            b_value(np.ones(500), 1, 0.1).value,
        ]
    ).all()


def test_agreement_with_seismostats():
    peer = pytest.importorskip("seismostats.analysis")
    magnitudes = gutenberg_richter(5000)
    for ours, theirs in (
        (b_value, peer.UtsuBValueEstimator()),
        (b_positive, peer.BPositiveBValueEstimator()),
    ):
        estimate = ours(magnitudes, 1.2, 0.1)
        assert estimate.value == pytest.approx(theirs.calculate(magnitudes, mc=1.2, delta_m=0.1))
        assert estimate.error == pytest.approx(theirs.std)
