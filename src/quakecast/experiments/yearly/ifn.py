"""Info-fuzzy networks (Maimon and Last), as Last, Rabinowitz and Leonard (2016) use them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import xlogy
from scipy.stats import chi2
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from quakecast.arrays import BoolArray, FloatArray, IntArray


class Condition(NamedTuple):
    """One test on the way to a node: low ≤ the feature's value < high."""

    feature: int
    low: float
    high: float

    def words(self, names: Sequence[str]) -> str:
        """The test as text, such as `8.5 ≤ ma_3 < 16.83`."""
        if np.isinf(self.high):
            return f"{names[self.feature]} ≥ {self.low:.4g}"
        lower = f"{self.low:.4g} ≤ " if np.isfinite(self.low) else ""
        return f"{lower}{names[self.feature]} < {self.high:.4g}"


@dataclass(eq=False)
class Node:
    """The records that meet some conditions. `frequencies` has their class shares per target."""

    conditions: tuple[Condition, ...]
    records: int
    frequencies: list[FloatArray]
    children: list["Node"] = field(default_factory=list)

    def holds(self, inputs: FloatArray) -> BoolArray:
        """Which rows meet all of the node's conditions."""
        inside = np.ones(len(inputs), bool)
        for feature, low, high in self.conditions:
            inside &= (inputs[:, feature] >= low) & (inputs[:, feature] < high)
        return inside

    def leaves(self) -> list["Node"]:
        """The nodes without children at or below this one."""
        return [leaf for child in self.children for leaf in child.leaves()] or [self]


class MultiObjectiveIFN(ClassifierMixin, BaseEstimator):
    """`model=mifn`: one info-fuzzy network for several targets, as a scikit-learn classifier.

    Each layer splits on one input, at thresholds that its nodes share. A node splits only if a
    likelihood-ratio test is significant, so the network prunes itself as it grows. The targets'
    information and degrees of freedom add up.

    Args:
        significance: The p-value below which a node splits.

    Examples:
        >>> import numpy as np
        >>> from quakecast.models import MultiObjectiveIFN
        >>> X = np.arange(60.0)[:, None]
        >>> network = MultiObjectiveIFN().fit(X, np.c_[X >= 20, X >= 40])
        >>> [rule for rule, records, shares in network.rules(["count"])]
        ['count < 19.5', '19.5 ≤ count < 39.5', 'count ≥ 39.5']
        >>> network.predict([[30.0]])
        array([[ True, False]])
    """

    def __init__(self, significance: float = 0.001) -> None:
        self.significance = significance

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Grow the network.

        Args:
            X: (rows, features) numbers, which need no scaling.
            y: (rows, targets) classes, or (rows,) for one target.

        Returns:
            This network.
        """
        inputs, targets = validate_data(self, X, y, multi_output=True)
        columns = targets.reshape(len(inputs), -1).T
        coded = [np.unique(column, return_inverse=True) for column in columns]
        self.classes_: Any = [classes for classes, _ in coded]
        indicators = [np.eye(len(classes))[codes] for classes, codes in coded]
        self.root_ = Node((), len(inputs), [each.mean(axis=0) for each in indicators])
        self.layers_: list[int] = []
        nodes = [self.root_]
        while nodes and len(self.layers_) < inputs.shape[1]:
            nodes = self._grow(nodes, inputs, indicators)
        return self

    def predict_proba(self, X: ArrayLike) -> Any:
        """Give the class shares of each row's leaf.

        Args:
            X: (rows, features).

        Returns:
            A list with one (rows, classes) array for each target, in the order of `classes_`.
        """
        check_is_fitted(self)
        inputs = validate_data(self, X, reset=False)
        leaves = self.root_.leaves()
        leaf = np.argmax([each.holds(inputs) for each in leaves], axis=0)
        by_target = zip(*(each.frequencies for each in leaves), strict=True)
        return [np.array(shares)[leaf] for shares in by_target]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Give the likeliest classes.

        Args:
            X: (rows, features).

        Returns:
            (rows, targets) classes.
        """
        targets = zip(self.predict_proba(X), self.classes_, strict=True)
        return np.column_stack([classes[shares.argmax(axis=1)] for shares, classes in targets])

    def rules(self, names: Sequence[str] | None = None) -> list[tuple[str, int, list[FloatArray]]]:
        """Put the network in words.

        Args:
            names: Of the features. The default is the columns of the fitted DataFrame, or else x0,
                x1 and so on.

        Returns:
            For each leaf: its conditions, its number of training records, and each target's
            (classes,) shares.
        """
        check_is_fitted(self)
        numbered = [f"x{index}" for index in range(self.n_features_in_)]
        labels = names or getattr(self, "feature_names_in_", numbered)
        rules = []
        for leaf in self.root_.leaves():
            words = " and ".join(condition.words(labels) for condition in leaf.conditions)
            rules.append((words or "always", leaf.records, leaf.frequencies))
        return rules

    def __str__(self) -> str:
        if not hasattr(self, "root_"):
            return repr(self)
        return "\n".join(
            f"If {rule}: class shares {'; '.join(str(each.round(2)) for each in shares)} ({records}"
            " records)"
            for rule, records, shares in self.rules()
        )

    def _grow(
        self, nodes: list[Node], inputs: FloatArray, indicators: list[FloatArray]
    ) -> list[Node]:
        """Adds the layer with the most information, and returns its nodes."""
        members = [node.holds(inputs) for node in nodes]
        best: tuple[float, int, FloatArray, list[bool]] = (0.0, -1, np.empty(0), [])
        for feature in sorted(set(range(inputs.shape[1])) - set(self.layers_)):
            values = inputs[:, feature]
            cuts = np.array(self._cuts(values, members, indicators))
            intervals = np.searchsorted(cuts, values, side="right")
            tests = [self._test(intervals, indicators, rows) for rows in members]
            if sum(tests) > best[0]:
                best = sum(tests), feature, cuts, [statistic > 0 for statistic in tests]
        _, feature, cuts, splits = best
        self.layers_ += [feature] * bool(splits)
        edges = [-np.inf, *cuts, np.inf]
        for node in (node for node, split in zip(nodes, splits, strict=False) if split):
            for low, high in pairwise(edges):
                # An interval with no record here inherits its parent's frequencies.
                child = Node((*node.conditions, Condition(feature, low, high)), 0, node.frequencies)
                if (rows := child.holds(inputs)).any():
                    child.records = int(rows.sum())
                    child.frequencies = [each[rows].mean(axis=0) for each in indicators]
                node.children.append(child)
        return [child for node in nodes for child in node.children if child.records]

    def _cuts(
        self, values: FloatArray, members: list[BoolArray], indicators: list[FloatArray]
    ) -> list[float]:
        """The best threshold over all nodes, if significant in any; then again on each side."""
        distinct = np.unique(values[np.any(members, axis=0)])
        if len(distinct) < 2:
            return []
        candidates = (distinct[:-1] + distinct[1:]) / 2
        total = np.zeros(len(distinct) - 1)
        for rows in members:
            order = np.argsort(values[rows])
            below = np.searchsorted(values[rows][order], candidates)
            for each in indicators:
                running = np.vstack([np.zeros(each.shape[1]), each[rows][order].cumsum(axis=0)])
                sides = np.stack([running[below], running[-1] - running[below]], axis=1)
                total += _g_statistic(sides)
        cut = float(candidates[total.argmax()])
        if not any(self._test(1 * (values >= cut), indicators, rows) for rows in members):
            return []
        lower, upper = (
            self._cuts(values, [rows & side for rows in members], indicators)
            for side in (values < cut, values >= cut)
        )
        return [*lower, cut, *upper]

    def _test(self, interval: IntArray, indicators: list[FloatArray], rows: BoolArray) -> float:
        """G² = 2·ln 2·N·MI for the node with these `rows`, if it is significant; else 0."""
        interval, indicators = interval[rows], [each[rows] for each in indicators]
        present = 1.0 * (np.unique(interval)[:, None] == interval)
        statistic = sum(float(_g_statistic(present @ each)) for each in indicators)
        freedom = sum((len(present) - 1) * (int(each.any(axis=0).sum()) - 1) for each in indicators)
        testable = len(interval) and freedom > 0
        return statistic if testable and chi2.sf(statistic, freedom) < self.significance else 0.0


class IFN(MultiObjectiveIFN):
    """`model=ifn`: the info-fuzzy network for one target, as a scikit-learn classifier.

    Args:
        significance: The p-value below which a node splits.

    Examples:
        >>> import numpy as np
        >>> from quakecast.models import IFN
        >>> X = np.arange(40.0)[:, None]
        >>> print(IFN().fit(X, X[:, 0] >= 30))
        If x0 < 29.5: class shares [1. 0.] (30 records)
        If x0 ≥ 29.5: class shares [0. 1.] (10 records)
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Grow the network.

        Args:
            X: (rows, features) numbers, which need no scaling.
            y: (rows,) classes.

        Returns:
            This network.
        """
        _, labels = validate_data(self, X, y)
        check_classification_targets(labels)
        super().fit(X, labels)
        (self.classes_,) = self.classes_
        return self

    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """Give the class shares of each row's leaf.

        Args:
            X: (rows, features).

        Returns:
            (rows, classes), in the order of `classes_`.
        """
        return super().predict_proba(X)[0]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Give the likeliest class.

        Args:
            X: (rows, features).

        Returns:
            (rows,) classes.
        """
        shares = self.predict_proba(X)
        return self.classes_[shares.argmax(axis=1)]


def _g_statistic(counts: FloatArray) -> FloatArray:
    """The likelihood-ratio statistic G² of (..., intervals, classes) tables of counts."""

    def information(table: FloatArray, axes: int | tuple[int, int]) -> FloatArray:
        return xlogy(table, table).sum(axis=axes)

    whole = counts.sum(axis=(-2, -1))
    margins = information(counts.sum(axis=-1), -1) + information(counts.sum(axis=-2), -1)
    return 2 * (information(counts, (-2, -1)) - margins + xlogy(whole, whole))
