"""A forecast that can be issued."""

from pathlib import Path

from quakecast.forecast.data import ForecastData
from quakecast.forecast.output.files import save


class Forecast(ForecastData):
    """Simulated continuations of a catalog. Get one from `quakecast.simulate` or `Run.simulate`.

    `table`, `catalogs` and `map` count only the events in `area`, where there is one. `warnings`
    are the doubts about the catalog and the forecast, which every saved file repeats. With
    `until`, this is the last forecast, and `updates` has a row for each issue time.
    """

    def save(self, path: str | Path) -> None:
        """Write .html, .png, .json, USGS's .oaf.json, .nc, .geojson or pyCSEP's .csv."""
        save(self, Path(path))
