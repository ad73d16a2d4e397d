"""The bulletin: one HTML file, for a phone, a desk or paper. Every value in it is escaped."""

import base64
import json
from collections.abc import Callable
from dataclasses import replace
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import jinja2
from matplotlib.axes import Axes

from quakecast.catalog.times import from_days, to_days
from quakecast.forecast import picture
from quakecast.forecast.mainshock import subject_of
from quakecast.forecast.options import SEQUENCE_TITLE
from quakecast.forecast.summary import headline, moment, sentences
from quakecast.forecast.table import percent, range_in_words, span
from quakecast.forecast.towns import coordinates
from quakecast.pointprocess.reasenberg_jones import REGIMES, TITLE, ReasenbergJones
from quakecast.reporting.figures import panels, to_png
from quakecast.version import __version__

if TYPE_CHECKING:
    from quakecast.forecast.result import Forecast

_RIVAL_CATALOGS = 4000


def render_page(forecast: "Forecast") -> str:
    """From page.html, with the figures embedded."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    words = forecast.readable_table()
    words[["magnitude", "note"]] = words["magnitude"].str.extract(r"(M ≥ \S+) ?\(?([^)]*)")
    history = len(picture.recent_events(forecast)) > 1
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
        map=_figure(picture.draw_forecast_map, forecast, 4.9),
        history=history and _figure(picture.draw_history, forecast, 2.9),
        fan=_figure(picture.draw_fan, forecast, 2.9),
        updates=forecast.updates is not None and _figure(picture.draw_updates, forecast, 2.9),
        rival=_beside_reasenberg_jones(forecast),
        inputs=_inputs(forecast),
        record=_track_record() if forecast.title == SEQUENCE_TITLE else None,
        version=__version__,
    )


def _figure(draw: Callable[[Axes, "Forecast"], None], forecast: "Forecast", height: float) -> str:
    """Narrow, so that its lettering can be read on a phone."""
    figure, (axes,) = panels(width=5.2, height=height)
    draw(axes, forecast)
    return base64.b64encode(to_png(figure, dpi=190)).decode()


def _beside_reasenberg_jones(forecast: "Forecast") -> dict[str, Any] | None:
    """Both models' ranges and chances for the first week, if there is a mainshock in an area."""
    shock, basis, zone = subject_of(forecast), forecast._basis, forecast.area
    if not (shock and zone and len(zone.select(shock))) or forecast.title.startswith(TITLE):
        return None
    about, events = forecast.about, picture.in_area(forecast)
    known_days = basis.until_day - shock.days[0] if len(events) > 1 else 0.0
    model = ReasenbergJones(REGIMES["WORLD"], shock, events, known_days, basis.completeness)
    days, cut = min(7.0, about["days"]), max(about["min_magnitude"], shock.magnitude[0] - 2.5)
    magnitudes = min(cut, about["max_magnitude"] - 0.1), about["max_magnitude"]
    ensemble = model.ensemble(
        float(to_days(forecast.time)), days, _RIVAL_CATALOGS, zone=zone, magnitudes=magnitudes
    )
    rival = replace(forecast, _options=replace(forecast._options, days=days), _ensemble=ensemble)
    both = forecast.table.merge(rival.table, on=["days", "magnitude"], suffixes=("", "_rival"))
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


def _inputs(forecast: "Forecast") -> dict[str, str]:
    basis, cut = forecast._basis, forecast.about["min_magnitude"]
    count, inputs = len(basis.listed.at_least(cut)), {"Catalog": basis.source or "Given in Python"}
    if count > 1:
        first = moment(basis.listed.time[0]).partition(" at")[0]
        inputs["Earthquakes used"] = (
            f"{count:,} of M ≥ {cut:g} in and around the area, since {first}"
        )
    inputs["Last listed event"] = f"M {basis.last.magnitude[0]:g} on {moment(basis.last.time[0])}"
    if basis.until_day < to_days(forecast.time):
        inputs["Known until"] = f"{moment(from_days(basis.until_day))}; the time since is simulated"
    elif basis.real_time:
        inputs["Real time"] = "The latest earthquakes are taken as only partly listed"
    if circle := basis.circle:
        inputs["Area"] = f"Within {circle[2]:,.0f} km of {coordinates(*circle[:2])}"
    else:
        bounds = (forecast.area or forecast.region).bounds
        corners = coordinates(bounds.south, bounds.west), coordinates(bounds.north, bounds.east)
        inputs["Area"] = "Between {} and {}".format(*corners)
    return inputs | {
        "Model": forecast.title,
        "Simulated": f"{forecast.description}; seed {forecast.seed}",
    }


def _track_record() -> dict[str, Any]:
    """results/aftershocks.py writes the file."""
    return json.loads((files(__package__) / "track_record.json").read_text("utf-8"))
