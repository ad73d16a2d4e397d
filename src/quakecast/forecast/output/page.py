"""The bulletin: one HTML file, for a phone, a desk or paper. Every value in it is escaped."""

import base64
from collections.abc import Callable
from dataclasses import replace
from importlib.resources import files
from typing import Any

import jinja2
from matplotlib.axes import Axes

from quakecast.aftershocks.reasenberg_jones import ReasenbergJones
from quakecast.catalog.aftershocks import reported_share
from quakecast.catalog.times import from_days, to_days
from quakecast.forecast.counts import Counts
from quakecast.forecast.data import ForecastData
from quakecast.forecast.depths import depths_in_words
from quakecast.forecast.output import figures
from quakecast.forecast.output.sentences import headline, moment, sentences
from quakecast.forecast.output.towns import coordinates
from quakecast.forecast.words import percent, range_in_words, span
from quakecast.reporting.figures import panels, to_png
from quakecast.version import __version__

_RIVAL_CATALOGS = 4000


def render_page(forecast: ForecastData) -> str:
    """From page.html, with the figures embedded."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    words = forecast.readable_table()
    words[["magnitude", "note"]] = words["magnitude"].str.extract(r"(M ≥ \S+) ?\(?([^)]*)")
    history = len(forecast.recent) > 1
    return template.render(
        title=headline(forecast),
        issued=moment(forecast.time),
        sentences=sentences(forecast),
        warnings=forecast.warnings,
        windows=[
            (name, rows.to_dict("records")) for name, rows in words.groupby("within", sort=False)
        ],
        cut=f"{forecast.about['min_magnitude']:g}",
        extrapolated=(words["note"] == "extrapolated").any(),
        map=_figure(figures.draw_forecast_map, forecast, 4.9),
        history=history and _figure(figures.draw_history, forecast, 2.9),
        fan=_figure(figures.draw_fan, forecast, 2.9),
        updates=forecast.updates is not None and _figure(figures.draw_updates, forecast, 2.9),
        rival=_beside_reasenberg_jones(forecast),
        inputs=_inputs(forecast),
        record=forecast.model.track_record,
        version=__version__,
    )


def _figure(
    draw: Callable[[Axes, ForecastData], None], forecast: ForecastData, height: float
) -> str:
    """Narrow, so that its lettering can be read on a phone."""
    figure, (axes,) = panels(width=5.2, height=height)
    draw(axes, forecast)
    return base64.b64encode(to_png(figure, dpi=190)).decode()


def _beside_reasenberg_jones(forecast: ForecastData) -> dict[str, Any] | None:
    """Both models' ranges and chances for the first week, if there is a mainshock in an area."""
    shock, zone, about = forecast.subject, forecast.area, forecast.about
    if not (shock and zone and len(zone.select(shock))):
        return None
    if isinstance(forecast.model, ReasenbergJones):
        return None
    days, cut = min(7.0, about["days"]), max(about["min_magnitude"], shock.magnitude[0] - 2.5)
    day, largest = float(to_days(forecast.time)), about["max_magnitude"]
    simulated = ReasenbergJones().simulate(
        replace(forecast.history, mainshock=shock, cut=min(cut, largest - 0.1)),
        start_day=day,
        days=days,
        count=_RIVAL_CATALOGS,
        max_magnitude=largest,
    )
    rival = Counts(simulated, None, day, forecast.seed).table(days, forecast.table["magnitude"])
    both = forecast.table.merge(rival, on=["days", "magnitude"], suffixes=("", "_rival"))
    rows = [
        (
            f"M ≥ {row.magnitude:g}",
            (percent(row.probability), range_in_words(row.low, row.high)),
            (percent(row.probability_rival), range_in_words(row.low_rival, row.high_rival)),
        )
        for row in both[both["days"] == days].itertuples()
        if row.magnitude != about["min_magnitude"] or row.magnitude % 1 == 0
    ]
    return {"window": span(days), "rows": rows, "deep": bool(shock.depth[0] > 70)}


def _inputs(forecast: ForecastData) -> dict[str, str]:
    history, cut = forecast.history, forecast.about["min_magnitude"]
    count, inputs = (
        len(history.listed.at_least(cut)),
        {"Catalog": history.source or "Given in Python"},
    )
    if count > 1:
        first = moment(history.listed.time[0]).partition(" at")[0]
        inputs["Earthquakes used"] = (
            f"{count:,} of M ≥ {cut:g} in and around the area, since {first}"
        )
    inputs["Last listed event"] = (
        f"M {history.last.magnitude[0]:g} on {moment(history.last.time[0])}"
    )
    if history.end_day < to_days(forecast.time):
        inputs["Known until"] = f"{moment(from_days(history.end_day))}; the time since is simulated"
    elif history.lag and forecast.model.allows_for_delays:
        share = reported_share(0.3, 1 / 24, history.lag)
        inputs["Real time"] = (
            f"The list is judged to show {share:.0%} of the earthquakes of about M {cut + 0.3:.1f}"
            " within an hour"
        )
    if depths := depths_in_words(forecast):
        inputs["Depth"] = f"None was given. {depths}"
    if history.rupture:
        inputs["Rupture"] = "Most direct aftershocks are placed along the given rupture"
    if circle := history.circle:
        inputs["Area"] = f"Within {circle[2]:,.0f} km of {coordinates(*circle[:2])}"
    else:
        bounds = (forecast.area or forecast.region).bounds
        corners = coordinates(bounds.south, bounds.west), coordinates(bounds.north, bounds.east)
        inputs["Area"] = "Between {} and {}".format(*corners)
    weights = forecast.model.weights
    return inputs | {
        "Model": f"{forecast.title}; weights {weights[:12]}" if weights else forecast.title,
        "Simulated": f"{forecast.description}; seed {forecast.seed}",
    }
