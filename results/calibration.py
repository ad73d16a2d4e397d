"""Rewrites the model card's table of expected and observed counts, and its reliability plot.

    python results/calibration.py ../shared/data

With RUN FIRST_YEAR LAST_YEAR after that, it only prints the table, of that run and those years.
"""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pages import PAGES, ROOT, rewrite
from reliability import plot_reliability

import quakecast
from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.events import Catalog
from quakecast.catalog.regions import Region
from quakecast.catalog.times import to_days, to_time
from quakecast.experiments.aftershocks.catalogs import within_network
from quakecast.experiments.aftershocks.protocol import find_mainshocks
from quakecast.processes import in_processes
from quakecast.reporting.tables import to_markdown

MINUTE, WEEK = np.timedelta64(1, "m"), np.timedelta64(7, "D")
CAMPI_FLEGREI = (40.83, 14.14, 10)
AMATRICE = "2016-08-24T03:00"
VRANCEA = ("2020-01-01T00:00", 45.7, 26.6, 6.8)
# Complete from M 3, or nearly.
REGIONAL = ["socal", *(f"regions/{n}" for n in ("alaska", "costa_rica", "italy", "sichuan_yunnan"))]
SIMULATIONS = 1000


class Case(NamedTuple):
    """The `known` file, from which a week of the `final` catalog is forecast."""

    known: Catalog
    final: Catalog
    at: np.datetime64
    circle: tuple[float, float, float]
    cut: float | None = None


def mainshocks(catalog: Catalog, least: float, years: tuple[int, int]) -> Catalog:
    first, end = (float(to_days(to_time(each))) for each in (years[0], years[1] + 1))
    return find_mainshocks(catalog, least, (first, min(end, catalog.days[-1]) - 8), np.inf)


def after(shocks: Catalog, final: Catalog, alone: bool = True) -> Iterator[Case]:
    """Ten minutes after each from its own row, or else an hour after it from ten years."""
    for row in range(len(shocks)):
        shock, at = shocks[row : row + 1], shocks.time[row] + (10 if alone else 60) * MINUTE
        circle = shock.latitude.item(), shock.longitude.item(), zone_km(shock.magnitude).item()
        past = final.between(at - 520 * WEEK, at)
        yield Case(shock if alone else past[past.km_to(shock) < 500], final, at, circle)


def in_swarms(catalog: Catalog, cut: float, years: tuple[int, int]) -> Iterator[Case]:
    """The end of each day with ten events or more. The test runs on to the end of the catalog."""
    events = catalog.between(years[0], years[1] + 1 if years[1] < 2019 else None).at_least(cut)
    days, counts = np.unique(events.time.astype("datetime64[D]"), return_counts=True)
    for day in days[(counts >= 10) & (days < days[-1] - WEEK)] + 1:
        yield Case(catalog.between(day - 520 * WEEK, day), catalog, day, CAMPI_FLEGREI, cut)


def forecasts(simulate: Any, every: Iterator[Case], magnitudes: list[float]) -> pd.DataFrame:
    """A row for each case and magnitude. The magnitude 0 stands for the mainshock's."""
    cases = list(every)

    def scored(number: int) -> list[dict[str, Any]]:
        known, final, at, circle, cut = cases[number]
        asked = {"circle": circle, "days": 7, "min_magnitude": cut, "simulations": SIMULATIONS}
        forecast, size = simulate(known, at, **asked), known.magnitude[-1]
        followed = Region.of_circle(*circle).select(final.between(at, at + WEEK))
        return [
            {
                "case": number,
                "mainshock": size,
                "depth": known.depth[-1],
                "magnitude": each,
                "counts": forecast.counts(7, each or size),
                "chance": forecast.chance(7, each or size),
                "came": len(followed.at_least(each or size)),
            }
            for each in magnitudes
        ]

    return pd.DataFrame(
        [row for rows in in_processes(scored, len(cases), None, "") for row in rows]
    )


def summed(rows: pd.DataFrame, at_most: float = np.inf) -> dict[str, object]:
    """The range of the sum takes one simulated count of each case, over and over."""
    counts = np.stack(rows["counts"].tolist()).clip(max=at_most)
    came, rng = rows["came"].to_numpy().clip(max=at_most), np.random.default_rng(0)
    low, high = np.quantile(rng.permuted(counts, axis=1).sum(axis=0), [0.025, 0.975])
    ends = np.quantile(counts, [0.025, 0.975], axis=1, method="inverted_cdf")
    expected = rows["chance"].sum() if at_most == 1 else counts.mean(axis=1).sum()
    is_count = at_most > 1
    return {
        "cases": len(rows),
        "expected": f"{expected:,.{int(expected < 20)}f} ({low:,.0f} to {high:,.0f})",
        "came": int(came.sum()),
        "in range": f"{((ends[0] <= came) & (came <= ends[1])).mean():.0%}" * is_count,
        "median over count": f"{np.median((np.median(counts, axis=1) + 1) / (came + 1)):.2f}"
        * is_count,
    }


def calibration(
    simulate: Any, data: Path, years: tuple[int, int]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table, and the forecasts of the world's lone mainshocks."""
    world, volcano, *regional = (
        quakecast.read_catalog(data / f"{name}.csv.gz")
        for name in ("world/comcat", "regions/campi_flegrei", *REGIONAL)
    )
    shocks = mainshocks(world, 5.8, years)
    large, deep = shocks.at_least(6.5), shocks[shocks.depth > 300].at_least(6)
    between = large[(large.depth > 70) & (large.depth <= 300)]
    counted = {
        "M ≥ 6.5 at 70 to 300 km": after(between, world, alone=False),
        "The same from one row, without a depth": after(without_depth(between), world),
        "M ≥ 6.5 at any depth from one row, without it": after(without_depth(large), world),
        "M ≥ 6 below 300 km": after(deep, world, alone=False),
    }
    rows = {name: summed(forecasts(simulate, each, [4.5])) for name, each in counted.items()}
    local = (
        case
        for catalog in regional
        for found in [within_network(mainshocks(catalog, 5.5, years), catalog, 3.1)]
        for case in after(found[~(found.depth > 70)], catalog)
    )
    small = forecasts(simulate, local, [3, 0])
    rows["M ≥ 3 from one regional row of M ≥ 5.5"] = summed(small[small["magnitude"] == 3])
    swarms = forecasts(simulate, in_swarms(volcano, 0.5, years), [0.5])
    rows["M ≥ 0.5 in swarms at Campi Flegrei"] = summed(swarms)
    lone = forecasts(simulate, after(shocks[shocks.depth <= 70], world), [5, 6, 0])
    larger = {
        "a regional M 5.5 to 6.4": small[small["mainshock"] < 6.45],
        "an M 5.8 to 6.4": lone[lone["mainshock"] < 6.45],
        "an M 6.5 to 6.9": lone[lone["mainshock"].between(6.45, 6.95)],
        "an M ≥ 7": lone[lone["mainshock"] > 6.95],
    }
    for name, found in larger.items():
        rows[f"A larger one after {name}"] = summed(found[found["magnitude"] == 0], at_most=1)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("kind"), lone


def without_depth(events: Catalog) -> Catalog:
    return replace(events, depth=np.full(len(events), np.nan))


def consistency(simulate: Any, data: Path) -> pd.DataFrame:
    """Forecasts that should agree."""
    italy, rows = quakecast.read_catalog(data / "regions/italy.csv.gz"), {}
    known = italy.between("2006", AMATRICE)
    for cut in (2.7, 3.0, 3.5, 4.0, 4.5):
        forecast = simulate(known, AMATRICE, mainshock="largest", days=7, min_magnitude=cut)
        chance = forecast.chance(7, forecast.subject_magnitude)
        rows[f"A larger one after Amatrice, from a cut of M {cut:g}"] = f"{chance:.1%}"
    for name, depth in (("with no depth", ()), ("at 130 km", (130,)), ("at 15 km", (15,))):
        counts = simulate(None, mainshock=VRANCEA + depth, days=7).counts(7, 4.5)
        rows[f"Expected M ≥ 4.5 after an M 6.8 at Vrancea, {name}"] = f"{counts.mean():.1f}"
    return pd.Series(rows, name="value").rename_axis("forecast of a week").to_frame()


def main(data: str, run: str | None = None, first: str = "2019", last: str = "2023") -> None:
    simulate = quakecast.load_run(run).simulate if run else quakecast.simulate
    with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        tables = {"aftershocks_consistency": consistency(simulate, Path(data))}
        table, lone = calibration(simulate, Path(data), (int(first), int(last)))
    tables["aftershocks_calibration"] = table
    print(*map(to_markdown, tables.values()), sep="\n\n")
    if not run:
        rewrite(PAGES, tables.get)
        names = {5: "M ≥ 5", 6: "M ≥ 6", 0: "As large as the mainshock"}
        lone = lone.assign(came=lone["came"] > 0)
        curves = {name: lone[lone["magnitude"] == each] for each, name in names.items()}
        title = "At least one in the week after a lone mainshock"
        plot_reliability(curves, title, ROOT / "docs/reliability.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
