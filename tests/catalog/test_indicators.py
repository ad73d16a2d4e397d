import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast.catalog.indicators import INDICATORS, window_indicators


def test_indicators_by_hand():
    values = dict(
        zip(
            INDICATORS,
            window_indicators(np.array([0.0, 2, 3, 10]), np.array([4.0, 5.0, 4.2, 4.4])),
            strict=True,
        )
    )
    slope, a = np.polyfit([4.0, 4.2, 4.4, 5.0], np.log10([4, 3, 2, 1]), 1)
    assert (values["T"], values["mean_magnitude"], values["b"]) == pytest.approx((10, 4.4, -slope))
    assert values["delta_m"] == pytest.approx(5 + a / slope)
    assert values["sqrt_energy_rate"] == pytest.approx(
        (10**8.9 + 10**9.65 + 10**9.05 + 10**9.2) / 10
    )
    assert (values["mu"], values["c"]) == pytest.approx(
        (5, 0.4)
    )  # the gaps in the band from 4.0 are 3 and 7 days


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(20, 23)), min_size=2, max_size=6))
def test_indicators_are_finite_for_equal_times_and_magnitudes(window):
    days, tenths = np.array(sorted(window), float).T
    assert np.isfinite(window_indicators(days, tenths / 10)).all()
