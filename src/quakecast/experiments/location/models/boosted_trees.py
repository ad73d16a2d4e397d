"""scikit-learn's boosted trees as plain arrays, which a checkpoint can hold without pickling."""

from typing import NamedTuple, Self

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.compiling import njit


class BoostedTrees(NamedTuple):
    """Fitted trees, as (trees, 2^depth - 1) splits and (trees, 2^depth) leaves.

    Node n has children 2n + 1 and 2n + 2. A leaf above the full depth is repeated below itself.
    """

    feature: IntArray
    threshold: FloatArray
    leaf: FloatArray

    @classmethod
    def from_sklearn(cls, model: HistGradientBoostingClassifier, trees: int) -> Self:
        """Copy the first `trees` of a fitted model."""
        splits = 2**model.max_depth - 1
        feature = np.zeros((trees, splits), np.int64)
        threshold = np.zeros((trees, splits))
        leaf = np.zeros((trees, splits + 1))
        # scikit-learn has no public view of these trees; a test checks the copy against it.
        for tree, (predictor,) in enumerate(model._predictors[:trees]):
            level = predictor.nodes[:1]
            for first in 2 ** np.arange(model.max_depth) - 1:
                feature[tree, first : 2 * first + 1] = level["feature_idx"]
                threshold[tree, first : 2 * first + 1] = level["num_threshold"]
                children = predictor.nodes[np.c_[level["left"], level["right"]].ravel()]
                level = np.where(level["is_leaf"].repeat(2), level.repeat(2), children)
            leaf[tree] = level["value"]
        leaf[0] += model._baseline_prediction.item()
        return cls(feature, threshold, leaf)

    def logits(self, rows: Float32Array) -> FloatArray:
        """Predict the log-odds of (rows, features) inputs."""
        return _walk(*self, rows)


@njit(cache=True)
def _walk(
    feature: IntArray, threshold: FloatArray, leaf: FloatArray, rows: Float32Array
) -> FloatArray:
    logits, splits = np.zeros(len(rows)), feature.shape[1]
    for row in range(len(rows)):
        for tree in range(len(leaf)):
            node = 0
            while node < splits:
                node = 2 * node + 1 + (rows[row, feature[tree, node]] > threshold[tree, node])
            logits[row] += leaf[tree, node - splits]
    return logits
