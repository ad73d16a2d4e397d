"""A simulated forecast as files."""

import json
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from quakecast.catalog.times import from_days
from quakecast.forecast.counts import percentiles
from quakecast.forecast.data import ForecastData
from quakecast.forecast.maps import with_every_row
from quakecast.forecast.options import NO_WARNING
from quakecast.forecast.output.facts import heading_facts
from quakecast.forecast.output.figures import forecast_figure
from quakecast.forecast.output.oaf import write_oaf
from quakecast.forecast.output.page import render_page
from quakecast.forecast.output.shaking import cell_chances, shaking_record, shaking_variables
from quakecast.pointprocess.catalogs import SimulatedEvents
from quakecast.reporting.exports import check_suffix, write_result
from quakecast.reporting.figures import to_png
from quakecast.reporting.geojson import cell_geometry
from quakecast.storage import atomic_path, write_bytes, write_json, write_text
from quakecast.terminal import printable, working

FORMAT_VERSION = 1
_ROWS_PER_WRITE = 500_000


def write_catalogs(forecast: ForecastData, path: Path) -> None:
    """pyCSEP's catalog forecast. A catalog without events is a row with only its number.

    The format has no place for a comment, so any warnings are the title of one more, empty column.
    """
    events, count = forecast.counted.events, forecast.about["simulations"]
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


def write_map(forecast: ForecastData, path: Path) -> None:
    """The maps, as netCDF."""
    maps = with_every_row(forecast.map, forecast.table)
    write_result(maps.merge(shaking_variables(forecast.shaken), combine_attrs="no_conflicts"), path)


def write_cells(forecast: ForecastData, path: Path) -> None:
    """The map's cells as GeoJSON polygons, with chances such as `p_7d_m5` and `p_7d_mmi6`."""
    maps = with_every_row(forecast.map, forecast.table).isel(time=0, drop=True)
    cells = maps[["expected_count", "probability"]].to_dataframe()
    for (days, magnitude), chance in (
        maps["probability_by_row"].to_series().groupby(["window_days", "magnitude"])
    ):
        cells[f"p_{days:g}d_m{magnitude:g}"] = chance.to_numpy()
    cells, half = cells[cells["expected_count"] > 0], maps.attrs["cell_degrees"] / 2
    cells = cells.assign(**cell_chances(forecast.shaken, cells.index.to_frame()))
    features = [
        {
            "type": "Feature",
            "geometry": cell_geometry(place[0], place[1], half),
            "properties": {
                name: float(f"{value:.4g}") if np.isfinite(value) else None
                for name, value in zip(cells, values, strict=True)
            },
        }
        for place, values in zip(cells.index, cells.to_numpy().tolist(), strict=True)
    ]
    about = {
        **_heading(forecast),
        "cell_degrees": 2 * half,
        "shaking": shaking_record(forecast.shaken),
    }
    write_text(
        path, json.dumps({"type": "FeatureCollection", "metadata": about, "features": features})
    )


def write_table(forecast: ForecastData, path: Path) -> None:
    """The table of counts with the forecast's settings, as JSON."""
    rows = forecast.table.to_dict("records")
    for row in rows:
        counts = forecast.counts(row["days"], row["magnitude"])
        row["extrapolated"] = row["magnitude"] < forecast.about["min_magnitude"]
        row["percentiles"] = percentiles(counts)
    content = {**_heading(forecast), "table": rows, "shaking": shaking_record(forecast.shaken)}
    if forecast.updates is not None:
        times = forecast.updates["time"].dt.strftime("%Y-%m-%dT%H:%M:%SZ")
        content["updates"] = forecast.updates.assign(time=times).to_dict("records")
    write_json(path, content | {"area": (forecast.area or forecast.region).to_rfc7946()})


def _heading(forecast: ForecastData) -> dict[str, Any]:
    heading = {"format_version": FORMAT_VERSION, "note": NO_WARNING, **forecast.about}
    heading |= {"warnings": forecast.warnings, "catalog": forecast.history.source}
    record = forecast.model.track_record
    heading |= {"weights": forecast.model.weights, "track_record": record and asdict(record)}
    if issuer := forecast.options.issuer:
        heading["issuer"] = issuer
    if shock := forecast.mainshock:
        heading["mainshock"] = {
            "time": f"{np.datetime_as_string(shock.time[0], 'ms')}Z",
            **{
                name: getattr(shock, name).item() for name in ("latitude", "longitude", "magnitude")
            },
            "depth": None if np.isnan(shock.depth[0]) else shock.depth.item(),
        }
    return heading


def write_picture(forecast: ForecastData, path: Path) -> None:
    """The map beside the fan of cumulative counts."""
    figure = forecast_figure(forecast)
    facts, wording = heading_facts(forecast), forecast.options.wording
    by = {"issued": facts["issued"], "model": forecast.title, "issuer": forecast.options.issuer}
    title = wording.text("title", facts["mainshock"], facts["area"])
    figure.suptitle(f"{title}\n{wording.text('label', 'from', by)}", fontsize=11, parse_math=False)
    warned = (wording.text("label", "warning", {"text": each}) for each in forecast.warnings)
    lines = [line for each in warned for line in textwrap.wrap(each, 140)]
    figure.set_figheight(figure.get_figheight() + 0.15 * len(lines))
    colour = "darkred" if lines else "black"
    figure.supxlabel(
        "\n".join([*lines, wording.text("label", "footer", {})]),
        fontsize=8,
        color=colour,
        parse_math=False,
    )
    write_bytes(path, to_png(figure, dpi=130, metadata={"Warning": "\n".join(forecast.warnings)}))


def write_page(forecast: ForecastData, path: Path) -> None:
    """The bulletin."""
    write_text(path, render_page(forecast))


WRITERS = {
    ".html": write_page,
    ".png": write_picture,
    ".json": write_table,
    ".nc": write_map,
    ".geojson": write_cells,
    ".csv": write_catalogs,
}


def save(forecast: ForecastData, path: Path) -> None:
    """In the format that the end of the name stands for."""
    check_suffix(path, tuple(WRITERS))
    is_oaf = path.name.lower().endswith(".oaf.json")
    with working(f"Writing {path.name}"):
        (write_oaf if is_oaf else WRITERS[path.suffix.lower()])(forecast, path)
