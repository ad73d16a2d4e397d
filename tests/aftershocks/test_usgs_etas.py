"""The ETAS rival in results/, against planted sequences and slow, obvious calculations."""

import importlib
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from tests.samples import ROOT


@pytest.fixture
def etas(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "results")
    return importlib.import_module("usgs_etas")


def test_the_likelihood_matches_a_sum_and_a_numerical_integral(etas):
    a0, a, p, c = -2.0, -2.4, 1.1, 0.01
    days, magnitudes = [0.0, 0.1, 0.3, 0.9], [7.0, 6.5, 4.5, 5.0]

    def rate(t):
        total = 10 ** (a0 + 7.0 - 4.45) * (t + c) ** -p
        for day, m in zip(days[1:], magnitudes[1:], strict=True):
            if day < t:
                total += 10 ** (a + m - 4.45) * (t - day + c * 10 ** ((a + m - 4.5) / p)) ** -p
        return total

    expected = sum(np.log(rate(t)) for t in days[1:]) - quad(rate, 0, 2, points=days, limit=200)[0]
    sequence = etas.Sequence(np.array(days), np.array(magnitudes), 2.0)
    found = etas.log_likelihood(np.array([[a0, a, p, np.log10(c)]]), sequence)
    assert found == pytest.approx([expected], abs=1e-3)


def test_the_posterior_recovers_a_planted_productivity_and_decay(etas):
    a0, p, c = -1.9, 1.1, 0.02
    grid = np.geomspace(1e-6, 7, 20_000)
    cumulative = np.cumsum(10 ** (a0 + 7.5 - 4.45) * (grid + c) ** -p * np.gradient(grid))
    days = np.interp(np.arange(0.5, cumulative[-1]), cumulative, grid)
    sequence = etas.Sequence(np.r_[0, days], np.r_[7.5, np.full(len(days), 4.5)], 7.0)
    draws = etas.posterior(etas.REGIMES["ANSR-ABSLSHC"], sequence, np.random.default_rng(0))
    assert draws[:, 0].mean() == pytest.approx(a0, abs=0.1)  # the prior is -2.65 ± 0.47
    assert draws[:, 0].std() < 0.1
    assert draws[:, 2].mean() == pytest.approx(p, abs=0.1)


def test_the_mean_count_solves_the_renewal_equation(etas):
    # Up to M 6 no parent hides an event, as a + m is under 4.5.
    a0, a, p, c, now, step = -2.0, -1.6, 1.2, 0.1, 0.5, 0.002
    fertility = 10**a * np.log(10) * 1.55 / (1 - 10**-1.55)
    days = np.arange(now + step / 2, now + 7, step)
    rate = 10 ** (a0 + 7 - 4.45) * (days + c) ** -p
    direct = rate.sum() * step
    for i, day in enumerate(days):
        rate[i] += fertility * step * rate[:i] @ (day - days[:i] + c) ** -p
    assert rate.sum() * step > 1.4 * direct
    every, large = etas.simulate_counts(
        np.tile([a0, a, p, np.log10(c)], (20_000, 1)),
        etas.Sequence(np.zeros(1), np.array([7.0]), now),
        days=7,
        magnitudes=[4.5, 5.5],
        max_magnitude=6.0,
        random=np.random.default_rng(0),
    )
    assert every.mean() == pytest.approx(rate.sum() * step, rel=0.02)
    share = (10**-1 - 10**-1.55) / (1 - 10**-1.55)
    assert large.mean() == pytest.approx(share * every.mean(), rel=0.02)


def test_a_runaway_stops(etas):
    (counts,) = etas.simulate_counts(
        np.tile([-2.0, -1.0, 1.1, -2.0], (5, 1)),
        etas.Sequence(np.zeros(1), np.array([8.0]), 0.1),
        days=7,
        magnitudes=[4.5],
        max_magnitude=9.5,
        random=np.random.default_rng(0),
    )
    assert 1000 < counts.max() < 1e6


def test_silence_lowers_the_forecast_unless_the_file_has_one_row(etas, shared):
    scorer = importlib.import_module("aftershock_scores").load_scorer(shared)
    times = pd.to_datetime(["2015-01-01", "2015-04-25"])
    known = pd.DataFrame({"time": times, "latitude": 28.2, "longitude": 84.7, "mag": [5.0, 7.8]})

    def median(rows):
        case = SimpleNamespace(
            mainshock=known.iloc[1],
            at=times[1] + scorer.DAY,
            known=rows,
            circle=(28.2, 84.7, 200.0),
            magnitudes=[4.5],
        )
        return np.median(etas.usgs_etas(scorer, case)[0])

    assert median(known) < median(known[1:]) / 3
