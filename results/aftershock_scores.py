"""One model's scores on every case of the aftershock protocol, by the shared scorer's functions."""

import importlib.util
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import patch

import pandas as pd
from aftershock_maps import RoundZone, fit_round_zone, followed, map_gains
from usgs_etas import usgs_etas

import quakecast

MODELS = ("usgs", "usgs_wide", "usgs_etas", "quakecast")
SIMULATIONS = 300
CHOOSING_YEARS, FEED_YEARS = (2015, 2018), (2022, 2023)
WORLD = "world"
NATIONAL = ("alaska", "costa_rica", "indonesia", "peru", "sichuan_yunnan")
NATIONAL_LEAST_MAGNITUDE = 5.8
YEAR_DAYS, YEAR_ROWS = 365, ("alone", "archive 1 day")
_DELAYS = {1: "1 h", 18: "18 h", 24: "1 day", 168: "7 days"}


def load_scorer(shared: Path) -> ModuleType:
    """The shared folder's score_aftershocks.py, as a module."""
    spec = importlib.util.spec_from_file_location("scorer", shared / "score_aftershocks.py")
    scorer = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(scorer)
    return scorer


def score_model(scorer: ModuleType, model: str, years: tuple[int, int]) -> pd.DataFrame:
    """The scorer's row for each case, after its `catalog`, `row` and revised `mainshock`."""
    forecasters = {
        **scorer.BASELINES,
        "usgs_etas": partial(usgs_etas, scorer),
        "quakecast": partial(scorer.shipped_model, simulations=SIMULATIONS),
    }
    rows = []
    for catalog in (WORLD, *NATIONAL):
        final = _catalog(scorer, catalog)
        for keys, case in _cases(scorer, catalog, years):
            if model == "quakecast" and catalog == WORLD:
                scores = _with_map(scorer, case, final)
                has_year = case.at + YEAR_DAYS * scorer.DAY <= final["time"].iloc[-1]
                if keys["row"] in YEAR_ROWS and has_year:
                    scores |= _year(scorer, case, final)
            else:
                scores = scorer.score([case], final, {model: forecasters[model]}).iloc[0].to_dict()
            rows.append(keys | scores)
    return pd.DataFrame(rows)


@cache
def _catalog(scorer: ModuleType, name: str) -> pd.DataFrame:
    national = scorer.WORLD.parent / f"regions/{name}.csv.gz"
    return scorer.read(scorer.WORLD / "comcat.csv.gz" if name == WORLD else national)


def _cases(
    scorer: ModuleType, catalog: str, years: tuple[int, int]
) -> Iterator[tuple[dict[str, Any], Any]]:
    """Each case, keyed by the revised mainshock, as the feed changes its time and magnitude."""
    final = _catalog(scorer, catalog)
    for condition in scorer.CONDITIONS if catalog == WORLD else ["archive"]:
        least = scorer.CONDITIONS[condition][0] if catalog == WORLD else NATIONAL_LEAST_MAGNITUDE
        first, last = years
        if condition == "feed":
            first, last = max(first, FEED_YEARS[0]), min(last, FEED_YEARS[1])
        shocks = scorer.mainshocks(final, least, first, last)
        feed = scorer.stored_feed() if condition == "feed" and shocks else None
        for shock in shocks:
            for case in scorer.cases(condition, final, [shock], feed):
                row = condition if condition == "alone" else f"{condition} {_DELAYS[case.hours]}"
                keys = {"catalog": catalog, "row": row, "mainshock": shock.time.isoformat()}
                yield keys | {"revised_magnitude": shock.mag}, case


@cache
def _round_zone(scorer: ModuleType) -> RoundZone:
    cases = (case for _, case in _cases(scorer, WORLD, CHOOSING_YEARS))
    return fit_round_zone(scorer, cases, _catalog(scorer, WORLD))


def _scored_forecast(
    scorer: ModuleType, case: Any, final: pd.DataFrame
) -> tuple[dict[str, Any], Any]:
    """quakecast's row and the forecast behind it, which is None if it failed.

    The scorer hands back counts alone, so the forecast is kept as it passes.
    """
    simulate, kept = quakecast.simulate, []

    def keeping(*args: Any, **options: Any) -> Any:
        kept.append(simulate(*args, **options))
        return kept[-1]

    forecaster = partial(scorer.shipped_model, simulations=SIMULATIONS)
    with patch.object(quakecast, "simulate", keeping):
        scores = scorer.score([case], final, {"quakecast": forecaster}).iloc[0].to_dict()
    return scores, kept[0] if pd.isna(scores["error"]) else None


def _with_map(scorer: ModuleType, case: Any, final: pd.DataFrame) -> dict[str, Any]:
    scores, forecast = _scored_forecast(scorer, case, final)
    if forecast is None or not scores["count"]:
        return scores
    zone, events = _round_zone(scorer), followed(scorer, case, final)
    try:
        gains = map_gains(scorer, forecast.map, events, case.circle, zone)
    except Exception as error:  # the table counts it, and the other cases are not lost
        return scores | {"map_error": repr(error)[:200]}
    shape = {"zone_scale": zone.scale, "zone_power": zone.power}
    return scores | {"map_gain": gains.sum(), "map_events": len(gains), **shape}


def _year(scorer: ModuleType, case: Any, final: pd.DataFrame) -> dict[str, Any]:
    with patch.object(scorer, "WINDOW_DAYS", YEAR_DAYS):
        scores, forecast = _scored_forecast(scorer, case, final)
    if forecast is None:
        return {"year_error": scores["error"]}
    return {
        "year_expected": forecast.counts(YEAR_DAYS, case.magnitudes[0]).mean(),
        "year_count": scores["count"],
        "year_in_range": float(scores["in_range"]),
    }
