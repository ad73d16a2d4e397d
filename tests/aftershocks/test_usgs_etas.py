"""USGS's ETAS, against planted sequences and slow, obvious calculations."""

import numpy as np
import pytest
from scipy.integrate import quad

import quakecast
from quakecast.aftershocks import usgs_etas as etas
from tests.samples import events


def test_the_likelihood_matches_a_sum_and_a_numerical_integral():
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


def test_the_posterior_recovers_a_planted_productivity_and_decay():
    a0, p, c = -1.9, 1.1, 0.02
    grid = np.geomspace(1e-6, 7, 20_000)
    cumulative = np.cumsum(10 ** (a0 + 7.5 - 4.45) * (grid + c) ** -p * np.gradient(grid))
    days = np.interp(np.arange(0.5, cumulative[-1]), cumulative, grid)
    sequence = etas.Sequence(np.r_[0, days], np.r_[7.5, np.full(len(days), 4.5)], 7.0)
    draws = etas.posterior(etas.REGIMES["ANSR-ABSLSHC"], sequence, np.random.default_rng(0))
    assert draws[:, 0].mean() == pytest.approx(a0, abs=0.1)  # the prior is -2.65 ± 0.47
    assert draws[:, 0].std() < 0.1
    assert draws[:, 2].mean() == pytest.approx(p, abs=0.1)


def test_the_mean_count_solves_the_renewal_equation():
    # Up to M 6 no parent hides an event, as a + m is under 4.5.
    a0, a, p, c, now, step = -2.0, -1.6, 1.2, 0.1, 0.5, 0.002
    fertility = 10**a * np.log(10) * 1.55 / (1 - 10**-1.55)
    days = np.arange(now + step / 2, now + 7, step)
    rate = 10 ** (a0 + 7 - 4.45) * (days + c) ** -p
    direct = rate.sum() * step
    for i, day in enumerate(days):
        rate[i] += fertility * step * rate[:i] @ (day - days[:i] + c) ** -p
    assert rate.sum() * step > 1.4 * direct
    draws = np.tile([a0, a, p, np.log10(c)], (20_000, 1))
    sequence = etas.Sequence(np.zeros(1), np.array([7.0]), now)
    found = etas.simulate_cascades(draws, sequence, (now, now + 7), 6.0, np.random.default_rng(0))
    assert len(found.days) / 20_000 == pytest.approx(rate.sum() * step, rel=0.02)
    assert found.expected_by(now + 7).mean() == pytest.approx(rate.sum() * step, rel=0.02)
    share = (10**-1 - 10**-1.55) / (1 - 10**-1.55)
    assert (found.magnitude >= 5.5).mean() == pytest.approx(share, rel=0.02)


def test_a_runaway_stops():
    draws = np.tile([-2.0, -1.0, 1.1, -2.0], (5, 1))
    sequence = etas.Sequence(np.zeros(1), np.array([8.0]), 0.1)
    found = etas.simulate_cascades(draws, sequence, (0.1, 7.1), 9.5, np.random.default_rng(0))
    assert 1000 < np.bincount(found.catalog).max() < 1e6
    assert found.capped


@pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")
def test_silence_lowers_the_forecast_unless_the_file_has_one_row():
    known, at = events([16_436.0, 16_550.0], [5.0, 7.8], 28.2, 84.7), "2015-04-26"
    asked = {"model": "usgs_etas", "days": 7, "simulations": 1000, "min_magnitude": 4.5}
    quiet = quakecast.simulate(known, at, complete_until=at, **asked)
    alone = quakecast.simulate(known[1:], at, **asked)
    assert np.median(quiet.counts(7, 4.5)) < np.median(alone.counts(7, 4.5)) / 3
    assert alone.title == "USGS's ETAS (WORLD; fitted to 0 aftershocks)"


def test_a_lower_cut_leaves_the_large_aftershocks_much_as_they_were():
    shock, asked = ("2020-01-01T00:00", 10, 10, 7.0), {"model": "usgs_etas", "simulations": 2000}
    usual, low = (quakecast.simulate(mainshock=shock, min_magnitude=m, **asked) for m in (4.5, 3.5))
    assert low.chance(7, 5.5) == pytest.approx(usual.chance(7, 5.5), abs=0.06)
