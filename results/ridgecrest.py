"""Draws the picture in the README: python results/ridgecrest.py SOCAL_RUN CATALOG_FILE."""

import sys
from pathlib import Path

import numpy as np

import quakecast
from quakecast.experiments.location.exports import grid_of
from quakecast.reporting.figures import to_png
from quakecast.reporting.maps import MapPanel, forecast_maps
from quakecast.storage import write_bytes

DATES = {"2019-07-01": "three days before the sequence", "2019-07-07": "a day after the M 7.1"}
PICTURE = Path(__file__).parents[1] / "docs/ridgecrest.png"


def main(folder: str, file: str) -> None:
    run, catalog, maps = quakecast.load_run(folder), quakecast.read_catalog(file), []
    for day, note in DATES.items():
        forecast = run.forecast(catalog, at=day).isel(model=0, time=0)
        grid, window = grid_of(forecast), np.array(forecast.attrs["window_days"], int)
        targets = catalog.at_least(forecast.attrs["target_magnitude"])
        followed = grid.place(targets.between(*(np.datetime64(day) + window)))
        maps.append(MapPanel(f"Issued {day}, {note}", forecast["probability"].values, followed))
    figure = forecast_maps(grid, maps, "Probability")
    figure.suptitle(f"{forecast['model'].item()}: {forecast['probability'].long_name}")
    write_bytes(PICTURE, to_png(figure, dpi=130))


if __name__ == "__main__":
    main(*sys.argv[1:])
