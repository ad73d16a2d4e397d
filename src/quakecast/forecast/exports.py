"""A simulated forecast as files."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.csv
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.times import from_days, to_days
from quakecast.pointprocess.simulation import SimulatedEvents
from quakecast.reporting.exports import write_result
from quakecast.reporting.figures import COLOURS, panels, to_png
from quakecast.reporting.maps import draw_map
from quakecast.reporting.report import Section, render_report
from quakecast.storage import atomic_path, write_bytes, write_json, write_text

if TYPE_CHECKING:
    from quakecast.forecast.result import Forecast

FORMAT_VERSION = 1
NO_WARNING = "This is research, and no warning. Follow the advice of your civil protection agency."
_ROWS_PER_WRITE = 500_000


def write_catalogs(forecast: "Forecast", path: Path) -> None:
    """pyCSEP's catalog forecast. A catalog without events is a row with only its number."""
    events, count = forecast._events, forecast.about["simulations"]
    empty = np.setdiff1d(np.arange(count), events.catalog)
    # Each row's event, or -1.
    rows = np.insert(np.arange(len(events.catalog)), np.searchsorted(events.catalog, empty), -1)
    numbers = np.insert(events.catalog, np.searchsorted(events.catalog, empty), empty)
    options = pa.csv.WriteOptions(include_header=False, quoting_style="none")
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        file.write(b"lon,lat,mag,time_string,depth,catalog_id,event_id\n")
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
            pa.csv.write_csv(pa.table(arrays, names=list("abcdefg")), file, options)


def write_map(forecast: "Forecast", path: Path) -> None:
    """The map, as netCDF."""
    write_result(forecast.map, path)


def write_table(forecast: "Forecast", path: Path) -> None:
    """The table of counts with the forecast's settings, as JSON."""
    area = (forecast.area or forecast._simulator.task.region).to_geojson()
    rows = forecast.table.to_dict("records")
    write_json(
        path,
        {
            "format_version": FORMAT_VERSION,
            "note": NO_WARNING,
            **forecast.about,
            "table": rows,
            "area": area,
        },
    )


def write_picture(forecast: "Forecast", path: Path) -> None:
    """The map beside the fan of cumulative counts."""
    figure = forecast_figure(forecast)
    figure.suptitle(f"Forecast from {forecast.about['time']} by {forecast.title}", fontsize=11)
    figure.supxlabel(NO_WARNING, fontsize=8)
    write_bytes(path, to_png(figure, dpi=130))


def write_page(forecast: "Forecast", path: Path) -> None:
    """A self-contained page with the table, the map and the fan."""
    about, cautions = forecast.about, [NO_WARNING]
    if capped := about["capped_simulations"]:
        cautions.append(
            f"{capped:,} catalogs ran away and were stopped, so the expected numbers are lower"
            " limits."
        )
    where = (
        "the chosen area"
        if forecast.area
        else f"the region {forecast._simulator.task.region.bounds}"
    )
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


def forecast_figure(forecast: "Forecast", followed: Catalog | None = None) -> Figure:
    """The map and the fan. `followed` adds the events that really came."""
    figure, (chart, fan) = panels(2, height=4.3)
    about, counts = forecast.about, forecast.map["expected_count"][0]
    half = forecast.map.attrs["cell_degrees"] / 2
    north, east = counts["latitude"].values, counts["longitude"].values
    bounds = Bounds(north[0] - half, north[-1] + half, east[0] - half, east[-1] + half)
    values = np.ma.masked_less_equal(counts.values, 0)
    highest = float(counts.max()) or 1.0
    lowest = np.clip(
        np.quantile(values.compressed(), 0.05) if values.count() else 0,
        highest * 1e-6,
        highest / 10,
    )
    extent = (bounds.west, bounds.east, bounds.south, bounds.north)
    image = chart.imshow(
        values,
        "YlOrRd",
        LogNorm(lowest, highest),
        origin="lower",
        extent=extent,
        interpolation="nearest",
    )
    draw_map(chart, bounds)
    chart.set_title(counts.long_name, fontsize=10)
    figure.colorbar(image, ax=chart, label=f"Per cell of {2 * half:g}°", shrink=0.8)

    magnitude = max(3.0, about["min_magnitude"])
    days = about["days"] * np.linspace(0, 1, 61) ** 2
    events = forecast._events
    large = events.magnitude >= magnitude - 1e-5
    step = np.searchsorted(days, events.days[large] - to_days(forecast.time)).clip(0, len(days) - 1)
    totals = np.bincount(
        events.catalog[large].astype(np.int64) * len(days) + step,
        minlength=about["simulations"] * len(days),
    )
    quantiles = np.quantile(
        totals.reshape(-1, len(days)).cumsum(axis=1), [0.025, 0.25, 0.5, 0.75, 0.975], axis=0
    )
    fan.fill_between(
        days,
        quantiles[0],
        quantiles[4],
        color=COLOURS[0],
        alpha=0.15,
        lw=0,
        label="95% of the catalogs",
    )
    fan.fill_between(
        days, quantiles[1], quantiles[3], color=COLOURS[0], alpha=0.35, lw=0, label="Half of them"
    )
    fan.plot(days, quantiles[2], color=COLOURS[0], label="Median")
    if followed is not None:
        real = followed.at_least(magnitude)
        chart.plot(bounds.unwrap(real.longitude), real.latitude, ".", ms=1.5, color="black")
        since = np.r_[0, real.days - to_days(forecast.time), days[-1]]
        fan.step(
            since,
            np.r_[np.arange(len(real) + 1), len(real)],
            "k",
            where="post",
            label="What followed",
        )
    fan.set(xlabel="Days from the forecast", xlim=(0, days[-1]), ylim=(0, None))
    fan.set_title(f"Cumulative number of M ≥ {magnitude:g}", fontsize=10)
    fan.legend(frameon=False, loc="upper left")
    return figure


WRITERS = {
    ".csv": write_catalogs,
    ".nc": write_map,
    ".json": write_table,
    ".png": write_picture,
    ".html": write_page,
}
