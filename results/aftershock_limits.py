"""Rewrites the model card's table of deep mainshocks and swarms, from 2019 on.

python results/aftershock_limits.py ../shared
"""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
from pages import PAGES, rewrite

import quakecast
from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.events import Catalog
from quakecast.catalog.regions import Region
from quakecast.reporting.tables import to_markdown

HOUR, WEEK = np.timedelta64(1, "h"), np.timedelta64(7, "D")
CAMPI_FLEGREI = (40.83, 14.14, 10)
Case = tuple[np.datetime64, tuple[float, float, float]]


def after_deep_ones(world: Catalog, least_km: float, most_km: float) -> Iterator[Case]:
    """An hour after each earthquake of M ≥ 6.5 at such a depth."""
    large = world.between(2019, "2023-12-20").at_least(6.5)
    for row in np.flatnonzero((large.depth > least_km) & (large.depth <= most_km)):
        circle = large.latitude[row], large.longitude[row], float(zone_km(large.magnitude[row]))
        yield large.time[row] + HOUR, circle


def in_swarms(catalog: Catalog, cut: float) -> Iterator[Case]:
    """The end of each day with ten events or more."""
    days, counts = np.unique(catalog.at_least(cut).time.astype("datetime64[D]"), return_counts=True)
    for day in days[(counts >= 10) & (days >= np.datetime64("2019")) & (days < days[-1] - WEEK)]:
        yield day + 1, CAMPI_FLEGREI


def scored(catalog: Catalog, cut: float, cases: Iterator[Case]) -> dict[str, object]:
    rows = []
    for at, circle in cases:
        known = catalog.between(at - 520 * WEEK, at)
        forecast = quakecast.simulate(
            known, at, circle=circle, days=7, min_magnitude=cut, simulations=300
        )
        counts = forecast.counts(7, cut)
        came = len(Region.of_circle(*circle).select(catalog.between(at, at + WEEK)).at_least(cut))
        low, high = np.quantile(counts, [0.025, 0.975], method="inverted_cdf")
        rows.append((counts.mean(), came, low <= came <= high, "swarm" in str(forecast.warnings)))
    expected, came, in_range, warned = np.sum(rows, axis=0)
    return {
        "from M": f"{cut:g}",
        "cases": len(rows),
        "in range": f"{in_range / len(rows):.0%}",
        "expected": round(expected),
        "came": round(came),
        "called a swarm": round(warned),
    }


def main(shared: str) -> None:
    with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        world, volcano = (
            quakecast.read_catalog(Path(shared, f"data/{name}.csv.gz"))
            for name in ("world/comcat", "regions/campi_flegrei")
        )
        rows = {
            "70 to 300 km deep": scored(world, 4.5, after_deep_ones(world, 70, 300)),
            "Deeper": scored(world, 4.5, after_deep_ones(world, 300, np.inf)),
            "Swarms at Campi Flegrei": scored(volcano, 0.5, in_swarms(volcano, 0.5)),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("kind")
    print(to_markdown(table))
    rewrite(PAGES, {"aftershocks_limits": table}.get)


if __name__ == "__main__":
    main(*sys.argv[1:])
