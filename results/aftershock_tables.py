"""The aftershock tables, from the rows of `score_model`. Intervals resample whole mainshocks."""

from collections.abc import Iterator
from types import ModuleType

import numpy as np
import pandas as pd
from aftershock_scores import CHOOSING_YEARS, NATIONAL, WORLD, YEAR_ROWS
from differences import with_interval

from quakecast.arrays import FloatArray

ROWS = ("alone", "feed 1 h", "feed 18 h", "archive 1 h", "archive 1 day", "archive 7 days")
RESAMPLES = 2000
_MAINSHOCK = ["catalog", "mainshock"]
_RATIO = "Error (CRPS) over the better Reasenberg-Jones model's"
_NATIONAL = f"on national catalogs ({', '.join(NATIONAL)})"
_TITLES = {
    "quakecast": "quakecast",
    "usgs_etas": "USGS's ETAS",
    "usgs": "Reasenberg-Jones",
    "usgs_wide": "Reasenberg-Jones, wider",
}


def tables(scorer: ModuleType, scores: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each table that these models' scores allow, after its name in the docs and its caption."""
    world, national = scores[scores["catalog"] == WORLD], scores[scores["catalog"] != WORLD]
    for name, part, where in (("world", world, "worldwide"), ("national", national, _NATIONAL)):
        if len(part):
            yield f"{name}_ratios", f"{_RATIO}, {where}", ratios(scorer, part)
            yield (
                f"{name}_coverage",
                f"Counts in the 95% range, {where}",
                coverage(scorer, part),
            )
            yield f"{name}_totals", f"Sums over all rows, {where}", totals(scorer, part)
    if len(large := world[world["revised_magnitude"] >= 7]):
        yield "large_ratios", f"{_RATIO}, for mainshocks of M ≥ 7", ratios(scorer, large)
    own = world[world["model"] == "quakecast"]
    if {"map_gain", "map_error"} & set(own):
        yield "map_gains", _map_caption(own), map_gains(own)
    if {"year_count", "year_error"} & set(own):
        yield "year_coverage", "quakecast's count of M ≥ 4.5 within a year", year_coverage(own)


def track_record(scorer: ModuleType, scores: pd.DataFrame) -> dict[str, float]:
    """What a forecast's page says of the shipped model."""
    own = _summary(scorer, scores[scores["catalog"] == WORLD]).xs("quakecast", level="model")
    return {
        "forecasts": int(own["cases"].sum()),
        "in_range": round(np.average(own["in_range"], weights=own["cases"]), 3),
        "ratio": round(own["ratio"].mean(), 3),
    }


def ratios(scorer: ModuleType, scores: pd.DataFrame) -> pd.DataFrame:
    """The scorer's ratio for each row and their mean, on the cases that every model answered."""
    error = scores.assign(error=scores["crps_4.5"] + scores["crps_5"])
    error = error.pivot(index=[*_MAINSHOCK, "row"], columns="model", values="error").dropna()
    rows = _rows(scores)
    cases = error.groupby("row").size().reindex(rows, fill_value=0)
    table = pd.DataFrame({"cases": [*cases, cases.sum()]}, pd.Index([*rows, "mean"], name="row"))
    if error.empty:
        return table
    sums = {model: _resampled_sums(error[model], rows) for model in error}
    sums["best"] = np.minimum.reduce([sums[name] for name in scorer.BASELINES])
    for title, model, rival in (
        ("quakecast", "quakecast", "best"),
        ("USGS's ETAS", "usgs_etas", "best"),
        ("quakecast over ETAS", "quakecast", "usgs_etas"),
    ):
        if model in sums and rival in sums:
            ratio = _quotient(sums[model], sums[rival])
            table[title] = [
                "" if np.isnan(each[0]) else "{:.3f} ({:.2f} to {:.2f})".format(*_interval(each))
                for each in (*ratio.T, ratio.mean(axis=1))
            ]
    return table


def coverage(scorer: ModuleType, scores: pd.DataFrame) -> pd.DataFrame:
    """The share of each model's counts that fell within its 95% range."""
    shares = _summary(scorer, scores)["in_range"].astype(float).unstack("model")
    shares = shares.loc[_rows(scores), [each for each in _TITLES if each in shares]]
    return shares.map("{:.0%}".format).rename(columns=_TITLES).rename_axis(columns=None)


def totals(scorer: ModuleType, scores: pd.DataFrame) -> pd.DataFrame:
    """The summed chances of one as large as the mainshock, numbers of M ≥ 5, and bad forecasts."""
    sums = _summary(scorer, scores).groupby("model")[[*scorer.SUMS, "failed", "absurd"]].sum()
    sums = sums.loc[[each for each in _TITLES if each in sums.index]].rename(index=_TITLES)
    return pd.DataFrame(
        {
            "larger expected": sums["larger"].map("{:.1f}".format),
            "larger came": sums["came_larger"].astype(int),
            "M ≥ 5 expected": sums["expected_5"].round().astype(int),
            "M ≥ 5 came": sums["came_5"].astype(int),
            **sums[["failed", "absurd"]].astype(int),
        }
    )


def map_gains(own: pd.DataFrame) -> pd.DataFrame:
    """The gain per event in each row, and over the events of all rows."""
    rows = _rows(own)
    own = own.set_index([*_MAINSHOCK, "row"])
    own = own.reindex(columns=["map_gain", "map_events", "map_error"])
    gain, events = (_resampled_sums(own[name], rows) for name in ("map_gain", "map_events"))
    gain, events = (np.c_[each, each.sum(axis=1)] for each in (gain, events))
    failed = own["map_error"].notna().groupby("row").sum()[rows]
    return pd.DataFrame(
        {
            "events": events[0].astype(int),
            "gain": [
                "" if np.isnan(each[0]) else with_interval(*_interval(each), decimals=2)
                for each in _quotient(gain, events).T
            ],
            "failed maps": [*failed, failed.sum()],
        },
        pd.Index([*rows, "all"], name="row"),
    )


def year_coverage(own: pd.DataFrame) -> pd.DataFrame:
    """On the cases with a full year left in the catalog."""
    own = own.reindex(columns=["row", "year_count", "year_expected", "year_in_range", "year_error"])
    parts = {row: own[own["row"] == row] for row in YEAR_ROWS} | {"both": own}
    table = {
        row: {
            "cases": part["year_count"].count(),
            "in range": f"{part['year_in_range'].mean():.1%}",
            "expected": round(part["year_expected"].sum()),
            "came": round(part["year_count"].sum()),
            "failed": part["year_error"].count(),
        }
        for row, part in parts.items()
    }
    return pd.DataFrame.from_dict(table, orient="index").rename_axis("row")


def _map_caption(own: pd.DataFrame) -> str:
    scale, power = own.reindex(columns=["zone_scale", "zone_power"]).max()
    return (
        "The map's gain in nats per event of M ≥ 4.5 over a round zone, where 0 is a tie. The zone"
        f" fades as (1 + (r / {scale:.2f} rupture lengths)²)^−{power:.2f},"
        f" fitted on {CHOOSING_YEARS[0]}–{CHOOSING_YEARS[1]}"
    )


def _rows(scores: pd.DataFrame) -> list[str]:
    return [row for row in ROWS if row in set(scores["row"])]


def _summary(scorer: ModuleType, scores: pd.DataFrame) -> pd.DataFrame:
    """The scorer's own table, by row and model."""
    parts = {row: scorer.summary(scores[scores["row"] == row]) for row in _rows(scores)}
    return pd.concat(parts, names=["row"]).droplevel("hours")


def _resampled_sums(values: pd.Series, rows: list[str]) -> FloatArray:
    """(1 + RESAMPLES, rows) sums: of the mainshocks as they are, and then of each resample.

    The seed is fixed, so that values with the same index are resampled alike.
    """
    wide = values.unstack("row").reindex(columns=rows).fillna(0).to_numpy(float)
    size = len(wide)
    times = np.random.default_rng(0).multinomial(size, np.full(size, 1 / size), RESAMPLES)
    return np.vstack([np.ones(size), times]) @ wide


def _quotient(above: FloatArray, below: FloatArray) -> FloatArray:
    """Undefined where a row has no case."""
    return above / np.where(below > 0, below, np.nan)


def _interval(values: FloatArray) -> tuple[float, float, float]:
    """The first value, and the 95% range of the resampled ones after it."""
    return values[0], *np.nanquantile(values[1:], [0.025, 0.975])
