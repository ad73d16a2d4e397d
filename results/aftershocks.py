"""Rewrites the docs' aftershock tables from two runs: python results/aftershocks.py RUN YEAR_RUN.

docs/results.md gives the runs' commands.
"""

import sys
from pathlib import Path

import pandas as pd
from pages import PAGES, rewrite

from quakecast.experiments.aftershocks.tables import Summary

TITLES = {
    "sequence_net": "quakecast",
    "usgs_etas": "USGS's ETAS",
    "sequence_net over usgs_etas": "quakecast over ETAS",
    "reasenberg_jones": "Reasenberg-Jones",
    "reasenberg_jones_wide": "Reasenberg-Jones, wider",
}


def week_tables(scores: pd.DataFrame) -> dict[str, pd.DataFrame]:
    scores = scores[scores["model"].isin(TITLES)]
    is_world = scores["catalog"] == "world"
    world, national = Summary(scores[is_world]), Summary(scores[~is_world])
    tables = {
        "world_ratios": world.ratio_table(),
        "large_ratios": Summary(scores[is_world & (scores["magnitude"] >= 7)]).ratio_table(),
        "world_coverage": world.coverage_table(),
        "world_totals": world.totals_table(5),
        "map_gains": world.map_table("sequence_net"),
        "national_ratios": national.ratio_table(),
        "national_totals": national.totals_table(5),
    }
    return {name: each.rename(index=TITLES, columns=TITLES) for name, each in tables.items()}


def year_table(scores: pd.DataFrame) -> pd.DataFrame:
    rows = scores[scores["model"] == "shipped"].groupby("row", sort=False)
    columns = {
        "cases": rows.size(),
        "M ≥ 4.5 in range": rows["in_range"].mean().map("{:.0%}".format),
        "M ≥ 5 expected": rows["expected_upper"].sum().round().astype(int),
        "M ≥ 5 came": rows["count_upper"].sum().astype(int),
    }
    return pd.DataFrame(columns)


def main(run: str, year_run: str) -> None:
    week, year = (pd.read_csv(Path(each, "predictions.csv")) for each in (run, year_run))
    tables = week_tables(week) | {"year_coverage": year_table(year)}
    rewrite(PAGES, {f"aftershocks_{name}": each for name, each in tables.items()}.get)


if __name__ == "__main__":
    main(*sys.argv[1:])
