"""SciPy's k-d tree, built in a way that is safe while subnormal numbers are flushed to zero."""

from typing import Any

from scipy import spatial


class KDTree(spatial.KDTree):
    """It splits at midpoints.

    Where a median is exactly 0, as on the equator, SciPy splits at the next number up. A run
    flushes that one to 0 too, and the tree would recurse until the process crashed.
    """

    def __init__(self, points: Any) -> None:
        super().__init__(points, balanced_tree=False)
