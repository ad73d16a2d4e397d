"""The search over three magnitude bands on socal, beside the plain loop on a sample of it."""

import time

import numpy as np
import torch
from measuring import options, seconds, socal

from quakecast.catalog.declustering import decluster
from quakecast.experiments.interevent.band_search import search_errors
from quakecast.experiments.interevent.features import Intervals, band_choices, band_rates
from quakecast.experiments.interevent.fuzzy_rbf import leave_one_out

PARTITIONS = np.arange(4, 21)
SAMPLE = 30


def main() -> None:
    catalog = socal(options(__doc__).data_dir).between(1935, "2012-07")
    catalog = decluster(catalog, "reasenberg", rfact=5)
    intervals = Intervals.of(catalog, 6.0, np.arange(3.2, 7.25, 0.1).round(1))
    lagged, years = intervals.lagged(1, 1)[:-1], intervals.years[1:]
    choices = band_choices(lagged, 3)
    search_errors(lagged, choices[:1], PARTITIONS, years[:, None])  # compiles
    batched = seconds(
        lambda: search_errors(lagged, choices, PARTITIONS, years[:, None]), 1, warm_up=False
    )

    sample = np.random.default_rng(0).choice(choices, SAMPLE)
    targets = torch.tensor(years)
    start = time.perf_counter()
    plain = [
        min(
            float(
                (
                    leave_one_out(torch.tensor(band_rates(lagged, choice)), targets, int(count))
                    - targets
                )
                .square()
                .mean()
                .sqrt()
            )
            for count in PARTITIONS
        )
        for choice in sample
    ]
    looped = (time.perf_counter() - start) / SAMPLE * len(choices)
    gap = np.abs(
        search_errors(lagged, sample, PARTITIONS, years[:, None])[0][:, 0] / plain - 1
    ).max()
    print(
        f"{len(choices):,} choices × {len(PARTITIONS)} partitions × {len(years)} folds:"
        f" {batched:.1f} s"
    )
    print(
        f"Plain loop, scaled from {SAMPLE} choices: {looped:.0f} s, {looped / batched:.0f}× as"
        f" long; scores differ by {gap:.0e} at most"
    )


if __name__ == "__main__":
    main()
