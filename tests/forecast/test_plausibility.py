"""Each check against plain physics fires on a planted absurd forecast, and none on a sound one."""

import numpy as np
import pytest

from quakecast.aftershocks.interface import AftershockModel
from quakecast.catalog.regions import Region
from quakecast.forecast.api import simulate_by
from quakecast.forecast.options import ForecastOptions
from quakecast.pointprocess.catalogs import SimulatedCatalogs, SimulatedEvents
from tests.forecast.faults import AREA, END, END_DAY, heard
from tests.samples import events

CATALOGS = 1000


class Planted(AftershockModel):
    title = "planted"

    def __init__(self, catalogs):
        self.catalogs = catalogs

    def simulate(self, history, **_):
        return self.catalogs


def warnings_of(counts=20, b_value=1.0, capped=0, mainshock=6.5, age_days=1.0, latitude=35.0):
    """Of catalogs of M ≥ 3 that claim b = 1, after a mainshock at the latitude 35."""
    rng = np.random.default_rng(0)
    number = np.repeat(np.arange(CATALOGS), counts)
    days = END_DAY + np.sort(number + rng.random(len(number))) % 1 * 7
    sizes = 3 + rng.exponential(1 / (b_value * np.log(10)), len(number))
    columns = np.broadcast_arrays(latitude, -117.7, sizes, 5.0)
    simulated = SimulatedEvents(number, days, *np.float32(columns))
    catalogs = SimulatedCatalogs(
        simulated, CATALOGS, Region.of_bounds(AREA), 3, 9.5, 1.0, 0, None, capped
    )
    known = events([END_DAY - age_days], mainshock, 35.0, -117.7)
    options = ForecastOptions(days=7, simulations=CATALOGS, complete_until=END)
    forecast, said = heard(simulate_by, Planted(catalogs), known, END, options)
    assert forecast.warnings == said.splitlines()
    return forecast.warnings


@pytest.mark.parametrize(
    "planted",
    [
        pytest.param({}, id="ordinary"),
        pytest.param({"counts": 0}, id="empty"),
        pytest.param({"capped": 2}, id="two great sequences"),
        pytest.param({"b_value": 0.9}, id="b a little lower"),
        pytest.param({"counts": 200, "mainshock": 3.5}, id="no mainshock"),
        pytest.param({"counts": 200, "mainshock": 5, "age_days": 60}, id="an old mainshock"),
        pytest.param({"counts": 200, "mainshock": 5, "latitude": 35.9}, id="larger elsewhere"),
    ],
)
def test_a_sound_forecast_passes(planted):
    assert warnings_of(**planted) == []


@pytest.mark.parametrize(
    ("planted", "words"),
    [
        ({"capped": 10}, "10 of 1,000 catalogs ran away, and were stopped."),
        ({"capped": 100}, "and so are the upper ends of the ranges"),
        # (990 · 2 + 10 · 10,000) / 1,000
        ({"counts": [2] * 990 + [10_000] * 10}, "lift the expected number to 102,"),
        # 10^(-2 · 0.5) against 10^(-2 · 1)
        ({"b_value": 0.5}, "DO NOT RELY ON THIS FORECAST. It has 10 times as many"),
        # 1 - 0.99^200 = 87%
        ({"counts": 200, "mainshock": 5}, "DO NOT RELY ON THIS FORECAST. It gives a chance of 8"),
    ],
)
def test_an_absurd_forecast_is_called_out(planted, words):
    (warning,) = warnings_of(**planted)
    assert words in warning
