"""The options that set the magnitudes of a forecast."""

import numpy as np
import pytest

import quakecast
from tests.forecast.faults import END, sound

pytestmark = pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")


def simulated(**options):
    catalog = sound()[-500:]
    return quakecast.simulate(catalog, END, min_magnitude=3, days=30, simulations=300, **options)


@pytest.mark.parametrize("b_value", [0.9, 1.5])
def test_magnitudes_follow_the_given_b_value(b_value):
    forecast = simulated(b_value=b_value)
    excess = forecast.catalogs["magnitude"] - 3
    assert (forecast.about["b_value"], forecast.about["b_spread"]) == (b_value, 0)
    assert np.log10(np.e) / excess.mean() == pytest.approx(b_value, rel=0.1)  # Aki (1965)


def test_the_largest_magnitude_is_the_given_one_and_not_the_catalogs():
    free, limited = simulated(), simulated(max_magnitude=4.0)
    assert (free.about["max_magnitude"], limited.about["max_magnitude"]) == (9.5, 4.0)
    assert free.about["b_spread"] > 0
    assert 3.9 < limited.catalogs["magnitude"].max() <= 4.0 + 1e-5
    assert free.catalogs["magnitude"].max() > sound()[-500:].magnitude.max()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_magnitude": 3}, "must exceed the smallest magnitude"),
        ({"b_value": 0.1}, "--b-value=0.1"),
    ],
)
def test_impossible_magnitudes_are_refused(options, message):
    with pytest.raises(quakecast.QuakecastError, match=message):
        simulated(**options)
