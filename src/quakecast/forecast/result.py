"""A forecast that can be issued."""

from pathlib import Path

from quakecast.forecast.data import ForecastData
from quakecast.forecast.output.files import save


class Forecast(ForecastData):
    """Simulated continuations of a catalog. Get one from `quakecast.simulate` or `Run.simulate`.

    `table`, `catalogs` and `map` count only the events in `area`, where there is one. Printing a
    forecast gives its table in words.

    Attributes:
        model: The model that simulated it.
        history: What the model was told: the events before the issue time, after their checks.
        options: The options of `simulate`, as attributes, with None where one was left to be
            derived.
        simulated: The simulated catalogs of the whole region, with their magnitude law.
        warnings: The doubts about the catalog and the forecast, which every saved file repeats.
        updates: With `until`, a row for each issue time, and this is the last forecast. Otherwise
            None.

    Examples:
        >>> import quakecast
        >>> ridgecrest = ("2019-07-06T03:19:53", 35.77, -117.6, 7.1, 8)
        >>> forecast = quakecast.simulate(mainshock=ridgecrest, days=7, simulations=500)
        >>> list(forecast.table)
        ['days', 'magnitude', 'expected', 'low', 'high', 'probability', 'median']
        >>> forecast.counts(days=1, magnitude=5).shape
        (500,)
        >>> forecast.map["probability"].dims
        ('time', 'latitude', 'longitude')
        >>> forecast.save("ridgecrest.csv")
    """

    def save(self, path: str | Path) -> None:
        """Write the forecast to a file. Unlike the command, this replaces one that exists.

        Args:
            path: Its ending chooses the format: .html for the page, .png, .json, USGS's .oaf.json,
                .nc or .geojson for the maps, or pyCSEP's .csv for the catalogs.
        """
        save(self, Path(path))
