"""Each forecast's scores: the error of its counts, its range, and the gain of its map."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from quakecast.aftershocks.interface import Circle
from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import KM_PER_DEGREE, distance_km
from quakecast.catalog.grid import Grid
from quakecast.errors import QuakecastError
from quakecast.evaluation.regression import crps
from quakecast.experiments.aftershocks.forecaster import AftershockForecaster
from quakecast.experiments.aftershocks.protocol import Case
from quakecast.forecast.counts import count_range
from quakecast.processes import in_processes
from quakecast.training.cache import cached_fit

SCORES = (
    *("count", "low", "median", "high", "in_range", "crps", "quantile"),
    *("expected_upper", "count_upper", "chance_larger", "larger", "map_gain"),
)
"""`count` is from the lower magnitude, and `crps` is summed over both. `quantile` is where the
count fell in its forecast. A `larger` earthquake is at least as large as the mainshock."""

# The round zone thins out as (1 + (r / scale)²)^-power, as fitted on the world of 2015 to 2018.
_SCALE_IN_RADII, _POWER = 0.32, 1.95
_EVEN_SHARE = 1e-3  # of a map is spread over the circle, so that one miss costs a finite amount


def score_model(name: str, model: AftershockForecaster, cases: Sequence[Case]) -> pd.DataFrame:
    """A row for each case. A forecast that is refused has its `error` in place of scores."""
    task, rows = model.task, list[dict[str, Any]]()
    work = partial(in_processes, lambda row: score_case(model, cases[row]), len(cases))
    if model.identity() is None:
        rows += work(task.settings.workers, f"Scoring {name}")
    else:
        finals = {id(case.final): case.final for case in cases}.values()
        key = (
            (model.identity(), task.magnitudes, task.settings.scoring),
            [each.fingerprint() for each in finals],
            [(case.row, case.regime, case.latest and case.latest.fingerprint()) for case in cases],
        )
        times = np.array([case.time for case in cases])
        with cached_fit("aftershock_scores", key, times.astype(float), model=model) as stored:
            if not stored:
                stored["rows"] = list(work(task.settings.workers, f"Scoring {name}"))
        rows = stored["rows"]
    about = [
        (name, c.name, c.row, c.revised.time[0], c.revised.magnitude[0], c.time, c.regime)
        for c in cases
    ]
    columns = ["model", "catalog", "row", "mainshock", "magnitude", "time", "regime"]
    scores = pd.DataFrame(rows, columns=[*SCORES, "error"]).astype(dict.fromkeys(SCORES, float))
    return pd.DataFrame(about, columns=columns).join(scores)


def score_case(model: AftershockForecaster, case: Case) -> dict[str, Any]:
    """The `SCORES` of one forecast."""
    followed = case.followed(model.task.settings.scoring.days)
    magnitudes = [*model.task.magnitudes, round(case.mainshock.magnitude.item(), 2)]
    lower, upper, larger = (len(followed.at_least(each)) for each in magnitudes)
    try:
        samples, cells = model.forecast(case, magnitudes, with_map=lower > 0)
    except QuakecastError as error:
        return {"error": str(error)}
    low, median, high = count_range(samples[0])
    values = (
        *(lower, low, median, high, low <= lower <= high),
        _log_crps(samples[0], lower) + _log_crps(samples[1], upper),
        _quantile(samples[0], lower, np.random.default_rng(abs(case.time.astype(np.int64)))),
        *(samples[1].mean(), upper, (samples[2] > 0).mean(), larger > 0),
        np.nan
        if cells is None
        else map_gains(cells, followed.at_least(magnitudes[0]), case.circle).sum(),
    )
    return dict(zip(SCORES, map(float, values), strict=True))


def map_gains(cells: xr.Dataset, events: Catalog, circle: Circle) -> FloatArray:
    """For each event, the log of the map's density over that of a round zone, in nats."""
    expected, size = cells["expected_count"][0].to_numpy(), cells.attrs["cell_degrees"]
    south, west = (float(cells[axis][0]) - size / 2 for axis in ("latitude", "longitude"))
    grid = Grid(south, west, expected.shape[0], expected.shape[1], size)
    cell = grid.cells_of(events.latitude, events.longitude)
    share = np.where(cell >= 0, expected.ravel()[cell], 0) / expected.sum()
    cell_km2 = (size * KM_PER_DEGREE) ** 2 * np.cos(np.radians(events.latitude))
    density = (1 - _EVEN_SHARE) * share * np.pi * circle[2] ** 2 / cell_km2 + _EVEN_SHARE
    radii = distance_km(events.latitude, events.longitude, *circle[:2]) / circle[2]
    return np.log(density / round_zone(radii))


def round_zone(radii: FloatArray) -> FloatArray:
    """The density at so many radii from the centre, where an even spread over the circle has 1."""
    mean = _SCALE_IN_RADII**2 * (1 - (1 + _SCALE_IN_RADII**-2) ** (1 - _POWER)) / (_POWER - 1)
    return (1 + (radii / _SCALE_IN_RADII) ** 2) ** -_POWER / mean


def _log_crps(sample: IntArray, count: int) -> float:
    return crps(np.log1p(sample), np.log1p(count))


def _quantile(sample: IntArray, count: int, rng: np.random.Generator) -> float:
    """Drawn within the count's own share, so that a sound forecast gives a uniform value."""
    return float((sample < count).mean() + rng.random() * (sample == count).mean())
