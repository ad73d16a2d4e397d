"""One set of simulated catalogs from several, each of which assumed another depth."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quakecast.pointprocess.catalogs import SimulatedCatalogs, SimulatedEvents


def shares_of(count: int, chances: Sequence[float]) -> list[int]:
    """Whole numbers that follow the chances, and sum to `count`."""
    return np.diff(np.round(count * np.cumsum([0, *chances]))).astype(int).tolist()


def mixed(parts: Sequence[SimulatedCatalogs], seed: int) -> SimulatedCatalogs:
    """Their catalogs are shuffled, so that any run of them is a fair sample."""
    if len(parts) == 1:
        return parts[0]
    counts = np.array([each.count for each in parts])
    shares, firsts = counts / counts.sum(), counts.cumsum() - counts
    order = np.random.default_rng([seed, 2]).permutation(counts.sum())
    events = SimulatedEvents._make(
        map(np.concatenate, zip(*(p.events for p in parts), strict=True))
    )
    catalog = events.catalog + np.repeat(firsts, [len(each.events.days) for each in parts])
    catalog = np.argsort(order).astype(np.int32)[catalog]
    rows = np.argsort(catalog, kind="stable")

    def by_catalog(name: str) -> Any:
        return lambda *given: np.concatenate([getattr(p, name)(*given) for p in parts])[order]

    def mean(name: str) -> float:
        return round(float(shares @ [getattr(each, name) for each in parts]), 3)

    return replace(
        parts[0],
        events=SimulatedEvents._make(each[rows] for each in events._replace(catalog=catalog)),
        count=len(order),
        b_value=mean("b_value"),
        b_spread=mean("b_spread"),
        b_large=mean("b_large"),
        expected_on=lambda grid: np.tensordot(shares, [p.expected_on(grid) for p in parts], 1),
        expected_by=by_catalog("expected_by"),
        smaller_by=by_catalog("smaller_by"),
        depth_km=np.repeat(np.array([each.depth_km for each in parts], float), counts)[order],
    )
