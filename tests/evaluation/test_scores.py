from itertools import combinations

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import average_precision_score, roc_auc_score
from torchmetrics.functional.classification import binary_auroc, binary_average_precision

from quakecast.evaluation.alarms import alarm_scores, compare_probabilities, probability_scores
from quakecast.evaluation.intervals import (
    Comparison,
    enough_cases,
    percentile_interval,
    resample_counts,
)
from quakecast.evaluation.ranking import RankCounts
from quakecast.evaluation.regression import compare_errors, regression_scores


@given(st.integers(0, 10_000), st.sampled_from([3, 1000]))
def test_ranking_scores_are_exact_with_ties_and_under_resampling(seed, levels):
    rng = np.random.default_rng(seed)
    scores = torch.tensor(rng.integers(levels, size=(4, 30)) / levels)
    labels = torch.tensor(rng.random((4, 30)) < 0.2)
    labels[0, 0] = True
    counts = RankCounts(scores[labels])
    for issue in zip(scores, labels, torch.ones(4, 30), strict=True):
        counts.update(*issue)
    whole = counts.compute().pooled()
    drawn = counts.compute().pooled(np.array([2.0, 0, 1, 1]))
    assert whole.roc_auc() == pytest.approx(binary_auroc(scores, labels.long()).item(), abs=1e-6)
    assert whole.pr_auc() == pytest.approx(
        binary_average_precision(scores, labels.long()).item(), abs=1e-6
    )
    cases = labels[[0, 0, 2, 3]].flatten(), scores[[0, 0, 2, 3]].flatten()
    assert (drawn.roc_auc(), drawn.pr_auc()) == pytest.approx(
        (roc_auc_score(*cases), average_precision_score(*cases))
    )


def test_alarm_scores_by_hand():
    alarms, labels = (
        np.repeat(column, [6, 2, 4, 8]).astype(bool) for column in ([1, 1, 0, 0], [1, 0, 1, 0])
    )
    expected = {
        "pod": 0.6,
        "far": 0.25,
        "frequency_bias": 0.8,
        "r_score": 0.35,
        "r_chance": -0.1,
        "hanssen_kuipers": 0.4,
    }
    assert alarm_scores(alarms, labels) == pytest.approx(expected)


def test_r_is_zero_without_an_alarm_as_in_the_paper():
    scores = alarm_scores(np.zeros(4, bool), np.arange(4) < 1)
    assert (scores["r_score"], scores["r_chance"], scores["hanssen_kuipers"]) == (0, 0, 0)
    assert np.isnan(scores["far"])


def test_the_chance_value_of_r_is_its_mean_over_all_placings_of_the_alarms():
    labels = np.arange(6) < 2
    placings = [alarm_scores(np.isin(range(6), each), labels) for each in combinations(range(6), 3)]
    assert np.mean([each["r_score"] for each in placings]) == pytest.approx(placings[0]["r_chance"])


def test_undefined_scores_are_nan_not_zero():
    never = np.zeros(4, bool)
    assert np.isnan(list(alarm_scores(never, never).values())).all()
    assert np.isnan(alarm_scores(~never, never)["frequency_bias"])
    assert np.isnan(probability_scores(np.full(4, 0.2), never)["roc_auc"])


def test_regression_scores_by_hand():
    assert regression_scores(np.array([1.0, 2, 5]), np.array([1.0, 3, 2])) == pytest.approx(
        {"rmse": (10 / 3) ** 0.5, "mae": 4 / 3, "r2": -4}
    )


def test_only_blocks_cover_the_truth_when_cases_overlap():
    noise = np.random.default_rng(0).normal(size=(200, 403))
    series = noise[:, :-3] + noise[:, 1:-2] + noise[:, 2:-1] + noise[:, 3:]
    coverage = {}
    for block in (1, 16):
        intervals = np.array(
            [percentile_interval(draws) for draws in series @ resample_counts(400, block).T]
        )
        coverage[block] = np.mean((intervals[:, 0] < 0) & (intervals[:, 1] > 0))
    assert coverage[1] < 0.8
    assert 0.88 < coverage[16] < 0.99


def test_verdicts():
    observed = np.random.default_rng(0).normal(size=50)
    (comparison,) = compare_errors({"close": 0.9 * observed, "zero": 0 * observed}, observed)
    assert str(comparison).startswith("close is better than zero in RMSE")
    assert Comparison("a", "b", "AUC", -0.2, -0.3, -0.1).verdict == "worse"
    assert Comparison("a", "b", "AUC", 0.2, -0.1, 0.5).verdict == "not distinguishable"


@pytest.mark.parametrize(("cases", "weak"), [(1, True), (9, True), (10, False)])
def test_too_few_cases_give_no_verdict(cases, weak):
    observed = np.arange(1.0, cases + 1)
    (comparison,) = compare_errors({"exact": observed, "zero": 0 * observed}, observed)
    assert str(comparison).startswith("The test is too weak") == weak
    assert comparison.verdict == ("not distinguishable" if weak else "better")


def test_a_rare_outcome_limits_the_test_however_many_the_cases():
    labels = np.arange(300) % 100 == 0
    for outcome in (labels, ~labels):
        forecasts = {"exact": outcome.astype(float), "even": np.full(300, 0.5)}
        assert all("too weak" in str(each) for each in compare_probabilities(forecasts, outcome))


def test_cases_in_one_burst_are_too_few():
    assert not enough_cases([0] * 50 + [100] * 6 + [0] * 50, block=6)
    assert enough_cases([2, 0, 0] * 5, block=3)
