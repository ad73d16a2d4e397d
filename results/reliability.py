"""A reliability plot: how often something came, against the chance that it was given."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from quakecast.reporting.figures import DIAGONAL, panels, to_png

EDGES = np.array([0, 0.01, 0.02, 0.04, 0.08, 0.15, 0.3, 0.5, 0.7, 0.85, 1.0])
FEWEST_EXPECTED = 3


def plot_reliability(curves: Mapping[str, pd.DataFrame], title: str, path: Path) -> None:
    """Each curve has a row for each forecast: its `chance`, whether it `came`, and its `case`.

    Bars hold 95% intervals from resampling the cases.
    """
    figure, (axes,) = panels(width=5.4, height=4.6)
    rng = np.random.default_rng(0)
    for name, given in curves.items():
        rows = given.astype({"came": float}).assign(bin=pd.cut(given["chance"], EDGES), forecasts=1)
        sums = rows.pivot_table(
            ["chance", "came", "forecasts"], "case", "bin", "sum", 0, observed=True
        )
        shown = sums["chance"].sum() >= FEWEST_EXPECTED
        chance, came, count = (
            sums[n].loc[:, shown].to_numpy() for n in ("chance", "came", "forecasts")
        )
        drawn = rng.multinomial(len(sums), np.full(len(sums), 1 / len(sums)), 1000)
        low, high = np.nanquantile(
            drawn @ came / np.where(drawn @ count, drawn @ count, np.nan), [0.025, 0.975], axis=0
        )
        share = came.sum(axis=0) / count.sum(axis=0)
        bars = (share - low).clip(min=0), (high - share).clip(min=0)
        axes.errorbar(chance.sum(axis=0) / count.sum(axis=0), share, bars, fmt="o-", label=name)
    axes.plot([0, 1], [0, 1], **DIAGONAL)
    for axis, scale in ((axes.xaxis, axes.set_xscale), (axes.yaxis, axes.set_yscale)):
        scale("function", functions=(lambda x: np.sqrt(np.abs(x)), np.square))
        axis.set_ticks([0, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 1])
        axis.set_major_formatter(PercentFormatter(1, 0))
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Forecast chance", ylabel="Share that came")
    axes.set_title(title, fontsize=10)
    axes.legend(frameon=False, loc="upper left")
    path.write_bytes(to_png(figure))
