"""Maps with the source domain's volume that know nothing of the rock, to judge the domain by."""

import numpy as np
from scipy import ndimage

from quakecast.arrays import FloatArray, IntArray
from quakecast.experiments.sources.crust.model import Crust


def baseline_maps(crust: Crust, past_nodes: IntArray, volume_km3: float) -> dict[str, FloatArray]:
    """The share of each node that lies in a map of the given volume, chosen without the rock.

    `random` takes an equal share of every node, `depth_only` the layers richest in past
    hypocentres, and `past_seismicity` the nodes richest in them, lightly smoothed.
    """
    volumes = crust.volume_km3 * crust.resolved
    counts = np.bincount(past_nodes, minlength=volumes.size).reshape(volumes.shape)
    by_depth = counts.sum(axis=(1, 2)) / np.maximum(volumes.sum(axis=(1, 2)), 1e-9)
    densities = {
        "random": np.zeros(volumes.shape),
        "depth_only": np.broadcast_to(by_depth[:, None, None], volumes.shape),
        "past_seismicity": ndimage.gaussian_filter(counts / crust.volume_km3, 0.7),
    }
    return {name: _fill(density, volumes, volume_km3) for name, density in densities.items()}


def _fill(density: FloatArray, volumes: FloatArray, budget: float) -> FloatArray:
    """Takes the densest nodes first; equally dense ones share what is left."""
    _, level = np.unique(-density.ravel(), return_inverse=True)
    at_level = np.bincount(level, volumes.ravel())
    share = ((budget - at_level.cumsum() + at_level) / np.maximum(at_level, 1e-9)).clip(0, 1)
    return share[level].reshape(volumes.shape) * (volumes > 0)
