"""The yearly task: its settings, its records, and fitting one classifier to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from annotated_types import Ge, Interval
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.model_selection import ParameterGrid

from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.statistics import trusted_magnitude
from quakecast.catalog.times import from_days
from quakecast.errors import QuakecastError
from quakecast.evaluation.alarms import probability_scores
from quakecast.experiments.catalogs import data_end
from quakecast.experiments.monthly_task import network_of
from quakecast.experiments.settings import Config, factory, parse
from quakecast.features.areas import Areas, find_column, read_polygons
from quakecast.features.indicators import BASIC_INDICATORS, period_starts
from quakecast.features.splits import Date, TimeSplits, day_or_none
from quakecast.features.yearly import FEATURES, yearly_maxima, yearly_table
from quakecast.forecasters.yearly import NetworkRecipe, YearlyClassifier
from quakecast.limits import Count, Positive
from quakecast.training.fitter import Fitter
from quakecast.training.indicators import Optimization

FEATURE_SETS = {"basic": BASIC_INDICATORS, "all": FEATURES}


@dataclass(frozen=True)
class YearlySettings:
    """conf/experiment/yearly.yaml explains the settings."""

    area_column: str | None
    area_polygons: str | None
    area_degrees: Positive | None
    areas: Count
    min_magnitude: float | None
    window_events: Annotated[int, Ge(2)]
    features: Literal["basic", "all"]
    least_weight: Annotated[float, Interval(ge=0, le=1)]
    train_start: Date
    validation_start: Date
    test_start: Date
    end: Date
    rolling_end: Date

    def choose_areas(self, known: Catalog) -> Areas:
        if self.area_polygons:
            return Areas(polygons=read_polygons(Path(self.area_polygons).expanduser()))
        if self.area_degrees is None and (self.area_column or find_column(known, "area")):
            return Areas(column=self.area_column or "area")
        extent = Bounds.around(known.latitude, known.longitude)
        side = np.sqrt(
            (extent.north - extent.south) * (extent.east - extent.west) / (2 * self.areas)
        )
        return Areas(grid_degrees=self.area_degrees or float(f"{side:.1g}"))


@dataclass(frozen=True, eq=False)
class YearlyTask:
    """`catalog` has the events from `min_magnitude` that lie in an area. Dates are New Years."""

    settings: YearlySettings
    catalog: Catalog
    areas: Areas
    min_magnitude: float
    splits: TimeSplits
    strict: bool

    @classmethod
    def derive(cls, settings: YearlySettings, catalog: Catalog, strict: bool) -> Self:
        end = data_end(catalog, day_or_none(settings.end, "data.end"))
        splits = TimeSplits.fill(
            catalog.days, end, settings.train_start, settings.validation_start, settings.test_start
        ).floored("Y")
        known = splits.known(catalog)
        smallest = settings.min_magnitude
        if smallest is None:
            smallest = trusted_magnitude(known.magnitude)
        areas = settings.choose_areas(known)
        task = cls(
            settings, areas.assign(catalog.at_least(smallest)), areas, smallest, splits, strict
        )
        for split in ("train", "validation", "test"):
            if (task.records["split"] == split).sum() < 4 or (
                split == "train" and task.records.query("split == 'train'")["label"].nunique() < 2
            ):
                raise QuakecastError(
                    f"The {split} period has too few area-years with {settings.window_events}"
                    " earlier mainshocks, or all of one outcome. Lower data.window_events or"
                    " data.min_magnitude, use larger areas, or move the splits."
                )
        return task

    @cached_property
    def medians(self) -> dict[str, float]:
        """Of the yearly maxima in the most active areas. The paper counts the test years too."""
        events = self.catalog.between(
            from_days(self.splits.train_start),
            from_days(self.splits.test_start if self.strict else self.splits.end),
        )
        busiest = pd.Series(events.extra["area"]).value_counts().head(self.settings.areas).index
        return yearly_maxima(events).groupby("area").median()[busiest].to_dict()

    @cached_property
    def records(self) -> pd.DataFrame:
        """In time order. Area-years without an event are left out, as in the paper."""
        splits = self.splits
        times = period_starts(splits.train_start, splits.end, "Y")[:-1]
        start = from_days(splits.train_start)
        table = yearly_table(
            self.catalog,
            times,
            self.medians,
            self.settings.window_events,
            self.min_magnitude,
            start,
            not self.strict,
        )
        table = table.astype({"time": "datetime64[us]"}).join(
            yearly_maxima(self.catalog).rename("observed_magnitude"),
            on=["area", "time"],
            how="inner",
        )
        table = table.reset_index(drop=True).sort_values(["time", "area"], ignore_index=True)
        label = table["observed_magnitude"] >= table["median"] - MAGNITUDE_TOLERANCE
        return table.assign(label=label, split=splits.of(table["time"].to_numpy()))

    @property
    def known(self) -> pd.DataFrame:
        return self.records[self.records["split"] != "test"]

    @property
    def test(self) -> pd.DataFrame:
        return self.records[self.records["split"] == "test"]

    def choose(
        self, spec: Config, features: Sequence[str], fitter: Fitter, name: str
    ) -> tuple[dict[str, Any], float]:
        """The best of the model's `choices` by ROC AUC, and its validation Brier score.

        The paper chose on the test years.
        """
        validating = self.known["split"] == "validation"

        def scores(
            choice: dict[str, Any], fitted: pd.DataFrame, held: pd.DataFrame
        ) -> dict[str, float]:
            label = f"{name}_{len(fitted)}_{'_'.join(map(str, choice.values()))}"
            classifier = fit_classifier(
                spec,
                choice,
                fitted,
                features,
                self.settings.least_weight,
                self.strict,
                fitter.quiet(),
                label,
            )
            return probability_scores(classifier(held), held["label"].to_numpy())

        validation = self.known[~validating], self.known[validating]
        best, *others = choices = list(ParameterGrid(spec.get("choices") or {}))
        if others:
            cases = validation if self.strict else (self.known, self.test)
            best = max(choices, key=lambda choice: np.nan_to_num(scores(choice, *cases)["roc_auc"]))
        return best, scores(best, *validation)["brier"]

    def fit(
        self, spec: Config, features: Sequence[str], fitter: Fitter, name: str
    ) -> tuple[YearlyClassifier, dict[str, Any], float]:
        choice, loss = self.choose(spec, features, fitter, name)
        return (
            fit_classifier(
                spec,
                choice,
                self.known,
                features,
                self.settings.least_weight,
                self.strict,
                fitter,
                name,
            ),
            choice,
            loss,
        )


def fit_classifier(
    spec: Config,
    choice: dict[str, Any],
    records: pd.DataFrame,
    features: Sequence[str],
    least_weight: float,
    strict: bool,
    fitter: Fitter,
    name: str,
) -> YearlyClassifier:
    weight = least_weight if spec.get("select_features") else None
    if "network" in spec:
        recipe = NetworkRecipe(
            network_of(spec),
            parse(Optimization, spec["optimizer"], "model.optimizer"),
            stop_early=strict,
        )
        return YearlyClassifier(recipe, records, features, weight, fitter, name)
    try:
        estimator = clone(_estimator(spec["estimator"])).set_params(**choice)
        if "n_neighbors" in choice:
            estimator.set_params(n_neighbors=min(choice["n_neighbors"], len(records)))
        return YearlyClassifier(estimator, records, features, weight, fitter, name)
    except ValueError as error:  # how scikit-learn refuses a setting
        raise QuakecastError(f"model.estimator: {error}") from error


def _estimator(spec: Config, section: str = "model.estimator") -> BaseEstimator:
    """A setting `estimator` within it is another classifier, as in boosting."""
    inner = (
        {"estimator": _estimator(spec["estimator"], f"{section}.estimator")}
        if "estimator" in spec
        else {}
    )
    return factory({**spec, **inner}, ClassifierMixin, section)()
