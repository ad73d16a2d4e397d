"""Makes the shipped map of stable continents from the regimes of Garcia et al. (2012).

python results/continents.py ../shared/data/world/regimes.npz
"""

import sys

import numpy as np

from quakecast.shaking.continents import MAP, NODES_PER_DEGREE

if __name__ == "__main__":
    with np.load(sys.argv[1]) as regimes:
        names, grid = regimes["names"], regimes["grid"]
    step = (len(grid) - 1) // (180 * NODES_PER_DEGREE)
    np.savez_compressed(MAP, stable=np.char.startswith(names, "SCR")[grid[::step, ::step]])
