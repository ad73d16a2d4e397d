"""Rewrites the model card's table and reliability plot of shaking, from the independent scorer.

python results/shaking.py ../shared
"""

import sys
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from pages import PAGES, ROOT, rewrite
from reliability import plot_reliability

from quakecast.processes import in_processes
from quakecast.reporting.tables import to_markdown

YEARS, NAMES = (2012, 2018), {5: "V", 6: "VI", 7: "VII"}


def forecasts(scorer: Any, readings: pd.DataFrame, number: int, case: Any) -> list[pd.DataFrame]:
    """For each intensity, both models' chances at the stations that the scorer chooses."""
    asked: list[pd.DataFrame] = []
    scorer.score([case], readings, {"": lambda _, at: asked.append(at) or [np.zeros(len(at))] * 3})
    if not asked:
        return []
    week = readings[readings["time"].between(case.at, case.at + pd.Timedelta(days=7))]
    week = week[scorer.counts.distance_km(week, *case.circle[:2]) < case.circle[2]]
    strongest = asked[0]["station"].map(week.groupby("station")["intensity"].max())
    both = (model(case, asked[0]) for model in (scorer.shipped_model, scorer.baseline))
    return [
        pd.DataFrame(
            {"chance": ours, "baseline": theirs, "came": strongest >= least, "case": number}
        ).assign(intensity=NAMES[level])
        for (level, least), ours, theirs in zip(scorer.LEVELS.items(), *both, strict=True)
    ]


def summary(rows: pd.DataFrame) -> pd.Series:
    errors = (
        rows[["chance", "baseline"]].sub(rows["came"], axis=0).pow(2).groupby(rows["case"]).sum()
    )
    drawn = np.random.default_rng(0).integers(len(errors), size=(2000, len(errors)))
    low, high = np.quantile(np.divide(*errors.to_numpy()[drawn].sum(axis=1).T), [0.025, 0.975])
    ours, theirs = errors.sum()
    values = {
        "forecasts": len(errors),
        "ratio": f"{ours / theirs:.3f} ({low:.2f} to {high:.2f})",
        "stations expected": f"{rows['chance'].sum():,.0f}",
        "stations shaken": f"{rows['came'].sum():,}",
    }
    return pd.Series(values)


def main(shared: str) -> None:
    sys.path.append(shared)
    scorer = import_module("score_shaking")
    readings = scorer.counts.read(scorer.SHAKING / "jma_readings.csv.gz")
    cases = list(scorer.cases_near_japan(*YEARS))
    found = in_processes(lambda n: forecasts(scorer, readings, n, cases[n]), len(cases), None, "")
    curves = dict(list(pd.concat(part for each in found for part in each).groupby("intensity")))
    table = pd.DataFrame({name: summary(rows) for name, rows in curves.items()}).T
    print(to_markdown(table := table.rename_axis("intensity")))
    rewrite(PAGES, {"shaking_scores": table}.get)
    title = "Shaking at Japan's stations within a week, 2012 to 2018"
    plot_reliability(curves, title, ROOT / "docs/shaking-reliability.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
