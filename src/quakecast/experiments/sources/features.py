"""Source domains (Spichak, 2019): rock whose properties are like those at past hypocentres."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import ndimage

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.experiments.sources.crust.elasticity import UNITS
from quakecast.experiments.sources.crust.model import Crust

Properties = Mapping[str, FloatArray]


def property_table(
    at_nodes: Properties, volumes: FloatArray, at_hypocentres: Properties
) -> pd.DataFrame:
    """Compare each property at the hypocentres and in the region: the paper's Table 1.

    `separation` is the Kolmogorov-Smirnov distance between the two distributions, and sorts the
    table. Nodes count by their volume.
    """
    rows = {}
    for name, region in at_nodes.items():
        hypocentres, order = np.sort(at_hypocentres[name]), np.argsort(region)
        marks = np.r_[region, hypocentres]
        nodes_below = np.searchsorted(region[order], marks, side="right")
        volume_below = np.r_[0, volumes[order].cumsum()][nodes_below] / volumes.sum()
        events_below = np.searchsorted(hypocentres, marks, side="right") / len(hypocentres)
        mean = np.average(region, weights=volumes)
        sigma = np.sqrt(np.average((region - mean) ** 2, weights=volumes))
        rows[name] = {
            "unit": UNITS[name],
            "separation": np.abs(volume_below - events_below).max(),
            **_summary("region", region, mean, sigma),
            **_summary("hypocentre", hypocentres, hypocentres.mean(), hypocentres.std()),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("property")
    return table.sort_values("separation", ascending=False, kind="stable")


def _summary(prefix: str, values: FloatArray, mean: float, sigma: float) -> dict[str, float]:
    summary = {"min": values.min(), "max": values.max(), "mean": mean, "sigma": sigma}
    return {f"{prefix}_{name}": value for name, value in summary.items()}


def proxy_domains(
    crust: Crust, at_nodes: Properties, at_hypocentres: Properties, proxies: Sequence[str]
) -> dict[str, BoolArray]:
    """For each proxy, the nodes within a standard deviation of its mean at the hypocentres."""
    domains = {name: np.zeros_like(crust.resolved) for name in proxies}
    for name, domain in domains.items():
        mean, sigma = at_hypocentres[name].mean(), at_hypocentres[name].std()
        domain[crust.resolved] = np.abs(at_nodes[name] - mean) <= sigma + 1e-9
    return domains


def bodies(crust: Crust, domain: BoolArray) -> tuple[IntArray, pd.DataFrame]:
    """Split a domain into connected bodies: each node's number, from the largest, and a table."""
    labels, count = ndimage.label(domain)
    volumes = np.bincount(labels.ravel(), crust.volume_km3.ravel(), count + 1)[1:]
    order = np.argsort(-volumes, kind="stable")
    boxes = ndimage.find_objects(labels)
    depths, rows = crust.edges[0], []
    for body in order:
        down, north, east = boxes[body]
        centre = crust.axes[1][north].mean(), crust.axes[2][east].mean()
        rows.append([volumes[body], depths[down.start], depths[down.stop], *centre])
    columns = ["volume_km3", "top_km", "bottom_km", "latitude", "longitude"]
    table = pd.DataFrame(rows, pd.RangeIndex(1, count + 1, name="body"), columns, float)
    return np.r_[0, np.argsort(order) + 1][labels], table
