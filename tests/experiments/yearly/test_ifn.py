import numpy as np
import pytest
from scipy.stats import chi2_contingency
from sklearn.model_selection import cross_val_score

from quakecast.experiments.yearly.ifn import IFN, MultiObjectiveIFN


def test_a_planted_rule_is_found_and_printed():
    inputs = np.random.default_rng(0).random((600, 4))
    labels = (inputs[:, 2] > 0.3) & (inputs[:, 2] < 0.7) & (inputs[:, 0] > 0.4)
    network = IFN().fit(inputs, labels)
    assert network.layers_ == [2, 0]
    (leaf,) = [leaf for leaf in network.root_.leaves() if leaf.frequencies[0][1] > 0.5]
    assert [*leaf.conditions[0][1:], leaf.conditions[1].low] == pytest.approx(
        [0.3, 0.7, 0.4], abs=0.02
    )
    assert "≤ x2 <" in str(network)
    assert cross_val_score(IFN(), inputs, labels, cv=3).mean() > 0.97


def test_noise_rarely_grows_a_layer():
    """The best of many thresholds is tested, so the chance is above the nominal 0.001."""
    grown = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        grown.append(len(IFN().fit(rng.random((150, 3)), rng.random(150) < 0.5).layers_))
    assert grown.count(0) >= 18


def test_a_split_needs_the_g_test_to_pass():
    table = np.array([[30, 10], [15, 25]])
    inputs = np.repeat([0, 0, 1, 1], table.ravel())[:, None]
    labels = np.repeat([0, 1, 0, 1], table.ravel())
    p_value = chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue
    assert IFN(0.99 * p_value).fit(inputs, labels).predict_proba([[0]])[0] == pytest.approx(
        [45 / 80, 35 / 80]
    )
    assert IFN(1.01 * p_value).fit(inputs, labels).predict_proba([[0]])[0] == pytest.approx(
        [0.75, 0.25]
    )


def test_a_second_target_carries_a_split_too_weak_for_the_first():
    inputs = np.repeat([0, 1], 40)[:, None]
    weak = np.repeat([0, 1, 0, 1], [25, 15, 15, 25])
    assert IFN().fit(inputs, weak).layers_ == []
    both = MultiObjectiveIFN().fit(inputs, np.c_[weak, inputs])
    assert both.predict_proba([[1]])[0][0] == pytest.approx([15 / 40, 25 / 40])
