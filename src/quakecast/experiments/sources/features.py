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
    """The paper's Table 1, from the best separation down. Nodes count by their volume.

    `separation` is the Kolmogorov-Smirnov distance between the two distributions.
    """
    rows = {}
    for name, region in at_nodes.items():
        hypocentres, order = np.sort(at_hypocentres[name]), np.argsort(region)
        marks = np.r_[region, hypocentres]
        volume_below = (
            np.r_[0, volumes[order].cumsum()][np.searchsorted(region[order], marks, side="right")]
            / volumes.sum()
        )
        mean = np.average(region, weights=volumes)
        rows[name] = {
            "unit": UNITS[name],
            "separation": np.abs(
                volume_below - np.searchsorted(hypocentres, marks, side="right") / len(hypocentres)
            ).max(),
            **_summary(
                "region", region, mean, np.sqrt(np.average((region - mean) ** 2, weights=volumes))
            ),
            **_summary("hypocentre", hypocentres, hypocentres.mean(), hypocentres.std()),
        }
    return (
        pd.DataFrame.from_dict(rows, orient="index")
        .rename_axis("property")
        .sort_values("separation", ascending=False, kind="stable")
    )


def _summary(prefix: str, values: FloatArray, mean: float, sigma: float) -> dict[str, float]:
    return {
        f"{prefix}_min": values.min(),
        f"{prefix}_max": values.max(),
        f"{prefix}_mean": mean,
        f"{prefix}_sigma": sigma,
    }


def proxy_domains(
    crust: Crust, at_nodes: Properties, at_hypocentres: Properties, proxies: Sequence[str]
) -> dict[str, BoolArray]:
    """For each proxy, the nodes within a standard deviation of its mean at the hypocentres."""
    domains = {name: np.zeros_like(crust.resolved) for name in proxies}
    for name, domain in domains.items():
        domain[crust.resolved] = (
            np.abs(at_nodes[name] - at_hypocentres[name].mean())
            <= at_hypocentres[name].std() + 1e-9
        )
    return domains


def bodies(crust: Crust, domain: BoolArray) -> tuple[IntArray, pd.DataFrame]:
    """The parts that join face to face, numbered from the largest, and their extents."""
    labels, count = ndimage.label(domain)
    volumes = np.bincount(labels.ravel(), crust.volume_km3.ravel(), count + 1)[1:]
    order = np.argsort(-volumes, kind="stable")
    boxes = ndimage.find_objects(labels)
    (depths, *_) = crust.edges
    rows = [
        [
            volumes[body],
            depths[down.start],
            depths[down.stop],
            crust.axes[1][north].mean(),
            crust.axes[2][east].mean(),
        ]
        for body in order
        for down, north, east in [boxes[body]]
    ]
    table = pd.DataFrame(
        rows,
        pd.RangeIndex(1, count + 1, name="body"),
        ["volume_km3", "top_km", "bottom_km", "latitude", "longitude"],
        float,
    )
    return np.r_[0, np.argsort(order) + 1][labels], table
