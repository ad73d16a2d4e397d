import numpy as np
import pytest
from scipy.stats import ks_2samp

from quakecast.experiments.sources.baselines import baseline_maps
from quakecast.experiments.sources.crust.model import Crust
from quakecast.experiments.sources.features import bodies, property_table


def test_bodies_and_rival_maps():
    crust = Crust(
        (np.arange(0, 10.0, 2), np.arange(5) / 111.195, np.arange(5) / 111.195),
        {},
        np.ones((5, 5, 5), bool),
    )
    domain = np.zeros((5, 5, 5), bool)
    domain[1, 1, 1] = domain[2:4, 3, 3] = True
    numbers, table = bodies(crust, domain)
    assert table[["volume_km3", "top_km", "bottom_km"]].to_numpy() == pytest.approx(
        np.array([[4, 3, 7], [2, 1, 3]]), rel=1e-4
    )
    assert (numbers[2, 3, 3], numbers[1, 1, 1]) == (1, 2)
    maps = baseline_maps(crust, np.array([62, 62, 62]), 16.0)
    assert [(each * crust.volume_km3).sum() for each in maps.values()] == pytest.approx([16] * 3)
    assert [each.flat[62] for each in maps.values()] == pytest.approx([1 / 8, 1 / 2, 1], rel=1e-4)


def test_separation_is_the_kolmogorov_smirnov_distance():
    region, hypocentres = np.random.default_rng(0).normal([[0], [0.5]], size=(2, 300))
    table = property_table({"G": region}, np.ones(300), {"G": hypocentres})
    assert table.loc["G", "separation"] == pytest.approx(ks_2samp(region, hypocentres).statistic)
