"""What the chances of shaking add to a page, and how long 10,000 places take."""

import io
import time
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import in_own_process, options, socal

import quakecast
from quakecast.forecast.output.page import render_page

MAINSHOCK, PLACES = ("2019-07-06T03:19:53", 35.77, -117.6, 7.1), 10_000


def ridgecrest(data_dir: Path | None) -> quakecast.Forecast:
    """From the mainshock alone, or from the catalog in a folder."""
    with redirect_stdout(io.StringIO()):
        if data_dir is None:
            return quakecast.simulate(mainshock=MAINSHOCK)
        return quakecast.simulate(socal(data_dir), "2019-07-06T06:00", circle=(35.77, -117.6, 80))


def page(data_dir: Path | None, with_shaking: bool) -> float:
    forecast = ridgecrest(data_dir)
    if not with_shaking:
        vars(forecast.shaken)["no_figure"] = "wide"
    start = time.perf_counter()
    render_page(forecast)
    return time.perf_counter() - start


def places(data_dir: Path | None) -> float:
    forecast, offsets = ridgecrest(data_dir), np.random.default_rng(0).uniform(-2, 2, (PLACES, 2))
    sites = pd.DataFrame(offsets + MAINSHOCK[1:3], columns=["latitude", "longitude"])
    start = time.perf_counter()
    forecast.shaking(sites)
    return time.perf_counter() - start


if __name__ == "__main__":
    for label, data in (("A mainshock alone", None), ("Ridgecrest", options(__doc__).data_dir)):
        added = np.subtract(*(in_own_process(page, data, each) for each in (True, False)))
        print("{}: shaking adds {:.1f} s and {:.2f} GB to the page".format(label, *added))
        print("  {:,} places: {:.1f} s, {:.2f} GB".format(PLACES, *in_own_process(places, data)))
