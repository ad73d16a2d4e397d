"""Sums up the scores of many forecasts. Intervals come from resampling whole mainshocks."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray
from quakecast.evaluation.intervals import Comparison, percentile_interval, resample_counts
from quakecast.experiments.aftershocks.baselines import REFERENCES

FEWEST_MAINSHOCKS = 20
"""With fewer, one productive sequence decides the scores, and no interval is given."""

_MAINSHOCK, _RESAMPLES = ["catalog", "mainshock"], 2000


class Summary:
    """The rows of `score_model` for several models, on the cases that all of them answered.

    The tables mark the models that have `hindsight`.
    """

    def __init__(self, scores: pd.DataFrame, hindsight: Collection[str] = ()) -> None:
        self.models, self.hindsight = list(scores["model"].unique()), hindsight
        self.failed = scores["crps"].isna().groupby(scores["model"]).sum()
        case = [scores[each] for each in (*_MAINSHOCK, "row")]
        self.scores = scores[scores["crps"].notna().groupby(case).transform("all")]
        self.rows = list(self.scores["row"].unique())
        self.mainshocks = len(self.scores.drop_duplicates(_MAINSHOCK))

    def of(self, model: str) -> pd.DataFrame:
        """One model's rows."""
        return self.scores[self.scores["model"] == model]

    def ratio(self, model: str, rival: str | None = None) -> FloatArray:
        """(1 + resamples, rows) errors over a rival's, or else over the better reference's."""
        errors = [self._sums(each, "crps") for each in ([rival] if rival else REFERENCES)]
        return _quotient(self._sums(model, "crps"), np.minimum.reduce(errors))

    def metrics(self, model: str) -> dict[str, float]:
        """`ratio` is the mean over the rows, and `map_gain` is per event."""
        own, ratios = self.of(model), self.ratio(model).mean(axis=1)
        mapped = own[own["map_gain"].notna()]
        low, high = percentile_interval(ratios[1:])
        return {
            "ratio": ratios[0],
            "ratio_low": low,
            "ratio_high": high,
            "in_range": own["in_range"].mean(),
            "map_gain": mapped["map_gain"].sum() / mapped["count"].sum() if len(mapped) else np.nan,
            "failed": self.failed[model],
        }

    def comparisons(self) -> list[Comparison]:
        """The first model against each other, on the same resamples."""
        model, *others = self.models
        differences = {name: (self.ratio(model) - self.ratio(name)).mean(axis=1) for name in others}
        return [
            Comparison(model, name, "ratio", each[0], *percentile_interval(each[1:]), False)
            for name, each in sorted(differences.items(), key=lambda item: -item[1][0])
        ]

    def ratio_table(self) -> pd.DataFrame:
        """Each row's ratios and their mean. The last column sets the first model against ETAS."""
        cases, model = self.of(self.models[0])["row"].value_counts()[self.rows], self.models[0]
        ratios = {
            self._label(each): self.ratio(each) for each in self.models if each not in REFERENCES
        }
        if "usgs_etas" in self.models[1:]:
            ratios[f"{model} over usgs_etas"] = self.ratio(model, "usgs_etas")
        columns = {
            name: [_in_words(each, "{:.3f}", "{:.2f}") for each in (*ratio.T, ratio.mean(axis=1))]
            for name, ratio in ratios.items()
        }
        index = pd.Index([*self.rows, "mean"], name="row")
        return pd.DataFrame({"cases": [*cases, cases.sum()], **columns}, index)

    def coverage_table(self) -> pd.DataFrame:
        """The share of each model's counts that fell within its 95% range."""
        shares = self.scores.pivot_table("in_range", "row", "model").loc[self.rows, self.models]
        return shares.map("{:.0%}".format).rename(columns=self._label).rename_axis(columns=None)

    def totals_table(self, upper: float) -> pd.DataFrame:
        """Sums over all rows: larger earthquakes, those from the `upper` magnitude, and faults."""
        scores = self.scores
        absurd = (scores["chance_larger"] > 0.6) | (
            scores["expected_upper"] > 10 * (scores["median"] + 3)
        )
        sums = scores.assign(absurd=absurd).groupby("model").sum(numeric_only=True).loc[self.models]
        whole = {
            "larger came": sums["larger"],
            f"M ≥ {upper:g} expected": sums["expected_upper"],
            f"M ≥ {upper:g} came": sums["count_upper"],
            "failed": self.failed[self.models],
            "absurd": sums["absurd"],
        }
        table = pd.DataFrame(whole).round().astype(int).rename(index=self._label)
        table.insert(0, "larger expected", sums["chance_larger"].map("{:.1f}".format).to_numpy())
        return table

    def map_table(self, model: str) -> pd.DataFrame:
        """The map's gain in nats: over all events, and with each case weighing the same."""
        own = self.of(model).dropna(subset="map_gain")
        each_case = own["map_gain"] / own["count"]
        gain, events = (self._sums(model, name) for name in ("map_gain", "count"))
        gain, events = (np.c_[each, each.sum(axis=1)] for each in (gain, events))
        by_case = [*each_case.groupby(own["row"]).mean().reindex(self.rows), each_case.mean()]
        columns = {
            "events": events[0].astype(int),
            "per event": [
                _in_words(each, "{:+.3f}", "{:+.2f}") for each in _quotient(gain, events).T
            ],
            "per mainshock": [f"{each:+.3f}" for each in by_case],
        }
        return pd.DataFrame(columns, pd.Index([*self.rows, "all"], name="row"))

    def _label(self, model: str) -> str:
        return f"{model}, with hindsight" if model in self.hindsight else model

    def _sums(self, model: str, score: str) -> FloatArray:
        """(1 + resamples, rows): of the mainshocks as they are, and then of each resample."""
        wide = self.of(model).groupby([*_MAINSHOCK, "row"])[score].sum().unstack("row")
        return self._weights @ wide[self.rows].fillna(0).to_numpy(float)

    @cached_property
    def _weights(self) -> FloatArray:
        ones = np.ones((1, self.mainshocks))
        if self.mainshocks < FEWEST_MAINSHOCKS:
            return ones
        return np.r_[ones, resample_counts(self.mainshocks, resamples=_RESAMPLES)]


def _quotient(above: FloatArray, below: FloatArray) -> FloatArray:
    return above / np.where(below > 0, below, np.nan)


def _in_words(values: FloatArray, estimate: str, end: str) -> str:
    """The first value, and the 95% interval of the resampled ones after it."""
    low, high = percentile_interval(values[1:])
    interval = "" if np.isnan(low) else f" ({end.format(low)} to {end.format(high)})"
    return "–" if np.isnan(values[0]) else estimate.format(values[0]) + interval
