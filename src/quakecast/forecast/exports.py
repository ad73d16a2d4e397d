"""A simulated forecast as files."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.csv

from quakecast.catalog.times import from_days
from quakecast.characters import printable
from quakecast.forecast.picture import forecast_figure
from quakecast.pointprocess.ensemble import SimulatedEvents
from quakecast.reporting.exports import write_result
from quakecast.reporting.figures import to_png
from quakecast.reporting.report import Section, render_report
from quakecast.storage import atomic_path, write_bytes, write_json, write_text

if TYPE_CHECKING:
    from quakecast.forecast.result import Forecast

FORMAT_VERSION = 1
NO_WARNING = "This is research, and no warning. Follow the advice of your civil protection agency."
_ROWS_PER_WRITE = 500_000


def write_catalogs(forecast: "Forecast", path: Path) -> None:
    """pyCSEP's catalog forecast. A catalog without events is a row with only its number.

    The format has no place for a comment, so any warnings are the title of one more, empty column.
    """
    events, count = forecast._events, forecast.about["simulations"]
    empty = np.setdiff1d(np.arange(count), events.catalog)
    # Each row's event, or -1.
    rows = np.insert(np.arange(len(events.catalog)), np.searchsorted(events.catalog, empty), -1)
    numbers = np.insert(events.catalog, np.searchsorted(events.catalog, empty), empty)
    options = pa.csv.WriteOptions(include_header=False, quoting_style="none")
    warned = printable(" ".join(" ".join(forecast.warnings).split()), "ascii").replace('"', "'")
    title = f',"Warning: {warned}"' if warned else ""
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        file.write(f"lon,lat,mag,time_string,depth,catalog_id,event_id{title}\n".encode())
        for first in range(0, len(rows), _ROWS_PER_WRITE):
            part, number = (
                rows[first : first + _ROWS_PER_WRITE],
                numbers[first : first + _ROWS_PER_WRITE],
            )
            chosen = SimulatedEvents._make(
                column[part] if len(column) else np.zeros(len(part)) for column in events
            )
            columns = [
                chosen.longitude.astype(float).round(5),
                chosen.latitude.astype(float).round(5),
                chosen.magnitude.astype(float).round(3),
                np.datetime_as_string(from_days(chosen.days), "us"),
                chosen.depth.astype(float).round(2),
                part - np.searchsorted(events.catalog, number),
            ]
            arrays = [pa.array(column, mask=part < 0) for column in columns]
            arrays.insert(5, pa.array(number))
            arrays += [pa.nulls(len(part))] * bool(title)
            pa.csv.write_csv(pa.table(arrays, names=list("abcdefgh"[: len(arrays)])), file, options)


def write_map(forecast: "Forecast", path: Path) -> None:
    """The map, as netCDF."""
    write_result(forecast.map, path)


def write_table(forecast: "Forecast", path: Path) -> None:
    """The table of counts with the forecast's settings, as JSON."""
    area = (forecast.area or forecast.region).to_geojson()
    below = forecast.table["magnitude"] < forecast.about["min_magnitude"]
    rows = forecast.table.assign(extrapolated=below).to_dict("records")
    write_json(
        path,
        {
            "format_version": FORMAT_VERSION,
            "note": NO_WARNING,
            **forecast.about,
            "warnings": forecast.warnings,
            "table": rows,
            "area": area,
        },
    )


def write_picture(forecast: "Forecast", path: Path) -> None:
    """The map beside the fan of cumulative counts."""
    figure = forecast_figure(forecast)
    figure.suptitle(f"Forecast from {forecast.about['time']} by {forecast.title}", fontsize=11)
    lines = [line for each in forecast.warnings for line in textwrap.wrap(f"Warning: {each}", 140)]
    figure.set_figheight(figure.get_figheight() + 0.15 * len(lines))
    colour = "darkred" if lines else "black"
    figure.supxlabel("\n".join([*lines, NO_WARNING]), fontsize=8, color=colour, parse_math=False)
    write_bytes(path, to_png(figure, dpi=130, metadata={"Warning": "\n".join(forecast.warnings)}))


def write_page(forecast: "Forecast", path: Path) -> None:
    """A self-contained page with the table, the map and the fan."""
    about, cautions = forecast.about, [*forecast.warnings, NO_WARNING]
    where = "the chosen area" if forecast.area else f"the region {forecast.region.bounds}"
    sections = [
        Section(
            "How many",
            f"Earthquakes in {where}. 95% of the simulated catalogs have a number within the"
            " range.",
            forecast.readable_table(),
        ),
        Section(
            "Where and when",
            "The map is the model's intensity, averaged over the simulations.",
            figure=forecast_figure(forecast),
        ),
    ]
    title = f"Earthquake forecast from {about['time'][:16].replace('T', ' ')} UTC"
    write_text(
        path,
        render_report(
            title, f"By {forecast.title}: {forecast.description}.", sections, cautions=cautions
        ),
    )


WRITERS = {
    ".csv": write_catalogs,
    ".nc": write_map,
    ".json": write_table,
    ".png": write_picture,
    ".html": write_page,
}
