from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from quakecast.etas.demo import simulate_catalog
from quakecast.etas.parameters import EtasParameters
from quakecast.etas.simulation import PlaneEvents, simulate_cascade, simulate_offspring

PARAMETERS = EtasParameters(branching_ratio=0.5, alpha=0.4)


def roots(count, magnitudes):
    return PlaneEvents(
        np.zeros(count), np.zeros(count), np.zeros(count), magnitudes, np.arange(count)
    )


@pytest.mark.parametrize(
    "parameters", [PARAMETERS, replace(PARAMETERS, p=1.0, alpha=1.0), replace(PARAMETERS, p=0.9)]
)
def test_the_laws_are_normalised(parameters):
    assert quad(lambda log: parameters.omori_pdf(np.exp(log)) * np.exp(log), -25, np.log(1e4))[
        0
    ] == pytest.approx(1, rel=1e-5)
    assert quad(lambda r: 2 * np.pi * r * parameters.spatial_pdf(r**2, 4.0), 0, 30)[
        0
    ] == pytest.approx(parameters.distance_cdf(900, 4.0))
    edges = np.linspace(2.5, 7.5, 5001)
    mean = -np.diff(parameters.magnitude_survival(edges)) @ parameters.productivity(
        edges[1:] - 0.0005
    )
    assert mean == pytest.approx(parameters.branching_ratio, rel=1e-4)


def test_offspring_follow_the_laws():
    children = simulate_offspring(
        roots(20_000, np.full(20_000, 5.0)), PARAMETERS, np.inf, np.random.default_rng(0)
    )
    assert len(children.days) / 20_000 == pytest.approx(PARAMETERS.productivity(5.0), rel=0.02)
    assert (children.days < 1).mean() == pytest.approx(
        PARAMETERS.omori_cdf(np.array(1.0)), abs=0.01
    )
    assert (np.hypot(children.north_km, children.east_km) < 3).mean() == pytest.approx(
        PARAMETERS.distance_cdf(9, 5.0), abs=0.01
    )
    assert (children.magnitude > 3.5).mean() == pytest.approx(0.1, abs=0.01)


def test_a_cluster_has_one_over_one_minus_n_events():
    rng = np.random.default_rng(0)
    everything = simulate_cascade(
        roots(50_000, PARAMETERS.draw_magnitudes(50_000, rng)), PARAMETERS, np.inf, rng
    )
    assert len(everything.days) / 50_000 == pytest.approx(2, rel=0.03)


def test_the_demo_depends_on_its_seed_alone():
    first, again, other = (simulate_catalog(seed, 2000, 2003).fingerprint() for seed in (0, 0, 1))
    assert first == again != other


@pytest.mark.parametrize("p", [0.7, 1.0, 1.4])
def test_the_tapered_omori_law_and_its_exponentials(p):
    tapered, days = replace(PARAMETERS, p=p, tau_days=500.0), np.geomspace(1e-6, 3000, 30)
    area = quad(lambda log: tapered.omori_pdf(np.exp(log)) * np.exp(log), -25, np.log(30))[0]
    assert tapered.omori_cdf(np.array([30, 1e9])) == pytest.approx([area, 1], rel=2e-3)
    amplitudes, rates = tapered.omori_exponentials()
    assert np.exp(-days[:, None] * rates) @ amplitudes == pytest.approx(
        tapered.omori_pdf(days), rel=5e-3
    )
    assert tapered.draw_delays(tapered.omori_cdf(days)) == pytest.approx(days, rel=1e-3)
