import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from quakecast.evaluation.intervals import resample_counts
from quakecast.evaluation.paired import paired_difference


def without_noise(*scores, first_seed=0):
    return {seed: np.full(1001, each) for seed, each in enumerate(scores, first_seed)}


def test_seeds_alone_give_students_paired_interval():
    ours, theirs = [0.5, 0.7, 0.9], [0.1, 0.2, 0.6]
    expected = stats.ttest_rel(ours, theirs).confidence_interval()
    found = paired_difference(without_noise(*ours), without_noise(*theirs))
    assert found == pytest.approx((0.4, *expected), abs=0.005)


def test_a_single_run_on_the_other_side_adds_no_noise():
    expected = stats.ttest_1samp([0.4, 0.6, 0.8], 0).confidence_interval()
    found = paired_difference(without_noise(0.5, 0.7, 0.9), without_noise(0.1, first_seed=7))
    assert found == pytest.approx((0.6, *expected), abs=0.01)


@pytest.mark.parametrize(("seed_sd", "other_seeds"), [(0, 0), (0.1, 0), (1, 0), (1, 3)])
def test_the_interval_holds_the_true_difference_in_95_of_100_studies(seed_sd, other_seeds):
    rng, weights = np.random.default_rng(0), np.r_[np.ones((1, 100)), resample_counts(100)] / 100

    def side(first_seed):
        cases = weights @ rng.normal(size=100)
        return {first_seed + each: cases + rng.normal(0, seed_sd) for each in range(3)}

    _, low, high = np.transpose([paired_difference(side(0), side(other_seeds)) for _ in range(300)])
    assert 0.92 <= np.mean((low < 0) & (high > 0)) <= 0.997


@given(st.lists(st.floats(-5, 5), min_size=1, max_size=5), st.floats(-5, 5))
def test_a_constant_lead_over_the_same_seeds_is_certain(scores, lead):
    found = paired_difference(without_noise(*np.add(scores, lead)), without_noise(*scores))
    assert found == pytest.approx((lead, lead, lead), abs=1e-9)


def test_too_few_cases_give_no_interval_however_many_the_seeds():
    difference, *ends = paired_difference({0: np.ones(1), 1: np.zeros(1)}, {0: np.zeros(1)})
    assert (difference, np.isnan(ends).all()) == (0.5, True)
