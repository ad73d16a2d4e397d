"""Maps of forecast probabilities."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from quakecast.arrays import Float32Array
from quakecast.features.grid import Grid, GridEvents
from quakecast.reporting.figures import panels
from quakecast.reporting.maps import draw_map


class MapPanel(NamedTuple):
    title: str
    probability: Float32Array
    followed: GridEvents | None = None


def forecast_maps(grid: Grid, maps: Sequence[MapPanel], label: str, columns: int = 2) -> Figure:
    """On one colour scale. Circles are the events that followed, larger with magnitude."""
    bounds, columns = grid.bounds, min(columns, len(maps))
    shape = np.clip(grid.rows * grid.cell_km[0] / (grid.columns * grid.cell_km[1]), 0.3, 1.5)
    width = 10.0 if columns > 1 else 8.0
    figure, axes = panels(
        columns, -(-len(maps) // columns), width, 0.82 * width / columns * shape + 0.6
    )
    highest = max(1e-8, *(float(panel.probability.max()) for panel in maps))
    lowest = min(float(np.quantile(panel.probability, 0.1)) for panel in maps)
    scale = LogNorm(np.clip(lowest, highest * 1e-5, highest * 1e-1), highest, clip=True)
    extent = (bounds.west, bounds.east, bounds.south, bounds.north)
    for panel, (title, probability, followed) in zip(axes, maps, strict=False):
        image = panel.imshow(
            probability.clip(min=1e-20),
            "YlOrRd",
            scale,
            origin="lower",
            extent=extent,
            interpolation="nearest",
        )
        draw_map(panel, bounds)
        panel.set_title(title, fontsize=10)
        if followed:
            panel.scatter(
                grid.west + followed.x * grid.cell_degrees,
                grid.south + followed.y * grid.cell_degrees,
                s=14 * 2.2 ** (followed.magnitude - followed.magnitude.min()),
                facecolors="none",
                edgecolors="#08306B",
                linewidths=0.7,
                zorder=3,
            )
    for unused in axes[len(maps) :]:
        unused.set_axis_off()
    figure.colorbar(
        image, ax=axes, label=label, shrink=min(0.9, 4 / figure.get_figheight()), aspect=25
    )
    return figure
