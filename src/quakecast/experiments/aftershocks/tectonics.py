"""Makes the atlas's `Tectonics` from tables of plate boundaries and slabs."""

from pathlib import Path

import numpy as np
import pandas as pd

from quakecast.aftershocks.sequence_net.tectonics import Tectonics
from quakecast.arrays import Float32Array
from quakecast.errors import QuakecastError
from quakecast.pointprocess.sphere import east_and_north, to_degrees, to_points

_BIRD_KINDS = ("SUB", "OSR", "OTF", "OCB", "CRB", "CTF", "CCB")  # in the order of KINDS
_BOUNDARY_STEP_KM = 10.0


def read_tectonics(boundaries: Path, slabs: Path) -> Tectonics:
    """docs/aftershocks.md gives the files' columns."""
    try:
        return Tectonics(boundary_nodes(pd.read_csv(boundaries)), slab_nodes(pd.read_csv(slabs)))
    except (KeyError, ValueError) as error:
        raise QuakecastError(
            f"{boundaries} and {slabs} are no tables of plate boundaries and slabs: {error}"
        ) from error


def boundary_nodes(steps: pd.DataFrame) -> Float32Array:
    """Even nodes along Bird's steps. A backslash in `plates` puts the upper plate on the right."""
    first, last = (
        to_points(steps[f"lat{end}"].to_numpy(), steps[f"lon{end}"].to_numpy()) for end in (1, 2)
    )
    counts = np.ceil(np.linalg.norm(last - first, axis=1) / _BOUNDARY_STEP_KM).astype(int)
    step = np.repeat(np.arange(len(steps)), counts)
    share = (np.arange(len(step)) - (counts.cumsum() - counts)[step] + 0.5) / counts[step]
    along = (last - first)[step]
    points = first[step] + share[:, None] * along
    strike = np.degrees(
        np.arctan2(*((along * axis).sum(axis=1) for axis in east_and_north(points)))
    )
    strike += 180 * steps["plates"].str.contains("\\", regex=False).to_numpy()[step]
    kinds = np.array([_BIRD_KINDS.index(each) for each in steps["kind"]])
    columns = *to_degrees(points), strike, steps["mm_per_year"].to_numpy()[step], kinds[step]
    return np.column_stack(columns).astype(np.float32)


def slab_nodes(nodes: pd.DataFrame) -> Float32Array:
    """Those on a grid of 0.2°."""
    columns = nodes[["latitude", "longitude", "strike", "depth", "dip"]].dropna()
    values = columns.to_numpy(np.float32)
    return values[(np.round(10 * values[:, :2]) % 2 == 0).all(axis=1)]
