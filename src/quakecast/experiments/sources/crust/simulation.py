"""A simulated crust, weak where a catalog has its first earthquakes."""

import numpy as np
from scipy.ndimage import gaussian_filter

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.experiments.sources.crust.model import Crust


def simulate_crust(catalog: Catalog, seed: int = 0) -> Crust:
    """Velocities rise with depth, vary smoothly, and fall by up to 8% along the faults."""
    box = Bounds.around(catalog.latitude, catalog.longitude)
    early = catalog[: len(catalog) // 4]
    axes = (
        np.linspace(0, 22, 12),
        np.linspace(box.south, box.north, 41),
        np.linspace(box.west, box.east, 51),
    )
    empty = Crust(axes, {}, np.ones([len(axis) for axis in axes], bool))
    active = np.histogramdd(empty.positions(early), empty.edges)[0] > 0
    damage = gaussian_filter(1.0 * active, 0.8)
    noise = gaussian_filter(
        np.random.default_rng(seed).normal(size=(2, *damage.shape)), (0, 2, 3, 3)
    )
    vp = (5.6 + 0.04 * axes[0][:, None, None]) * (
        1 + 0.015 * noise[0] / noise.std() - 0.05 * damage / damage.max()
    )
    vs = vp / 1.73 * (1 + 0.01 * noise[1] / noise.std() - 0.03 * damage / damage.max())
    return Crust(axes, {"Vp": vp, "Vs": vs}, empty.resolved)
