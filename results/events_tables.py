"""The tables of the events experiment. Gains come from the runs' predictions.csv."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from differences import compared, signed, with_interval
from events_jobs import ABLATIONS, BLURRED, MODELS, REGIONS, VALIDATION

from quakecast.catalog.times import to_days
from quakecast.experiments.events.daily import scores_table
from quakecast.experiments.events.scores import Gains
from quakecast.runs.benchmark import benchmark_table
from quakecast.runs.earthquakenpp import SETS
from quakecast.runs.experiment import Evaluation
from quakecast.runs.records import read_metrics
from quakecast.runs.trained import load_run

_BASELINES = ("etas_adaptive", "etas", "etas_uniform")
_SCORES = ["total", "temporal_ll", "spatial_ll"]


def rows(run: Path, model: str | None = None) -> pd.DataFrame:
    """One model's scored events; by default those of the run's own."""
    table = pd.read_csv(run / "predictions.csv", parse_dates=["time"], date_format="ISO8601")
    table = table[table["model"] == (model or read_metrics(run)["model"])].reset_index(drop=True)
    return table.assign(total=table["temporal_ll"] + table["spatial_ll"])


def best_baseline(run: Path, column: str = "total", smallest: float = -9) -> pd.DataFrame:
    """The rows of the ETAS whose mean score is highest, over the events of at least a magnitude."""
    tables = [rows(run, name) for name in _BASELINES if name in read_metrics(run)["models"]]
    return max(tables, key=lambda each: each[column][each["magnitude"] >= smallest - 1e-6].mean())


def gain(
    ours: pd.DataFrame, theirs: pd.DataFrame, column: str = "total", smallest: float = -9
) -> str:
    """The mean difference over the events of at least a magnitude, with its 95% interval."""
    days = to_days(ours["time"].dt.tz_localize(None).to_numpy())
    chosen = ours["magnitude"].to_numpy() >= smallest - 1e-6
    if not chosen.any():
        return "–"
    mean, low, high = Gains(days, (days[0], days[-1]))(
        (ours[column] - theirs[column]).to_numpy(), chosen
    )
    enough = chosen.sum() >= 20 and np.isfinite(low)
    return with_interval(mean, low, high, 2) if enough else signed(mean)


def with_mean(table: dict[str, dict[str, Any]], name: str) -> pd.DataFrame:
    """Numbers as signed text, over a last row of means. A gain with its interval counts too."""
    frame = pd.DataFrame.from_dict(table, orient="index").rename_axis(name)
    for column in frame:
        if frame[column].dtype.kind == "f":
            frame[column] = frame[column].map(signed)
    frame = frame.astype(str)
    values = frame.apply(lambda column: column.str.extract(r"^([+-][\d.]+)")[0].astype(float))
    means = values.mean(skipna=False)
    frame.loc["mean"] = ["" if np.isnan(each) else signed(each) for each in means]
    return frame


def benchmark(folder: Path) -> pd.DataFrame:
    """The tables of `quakecast benchmark` for our networks, joined."""
    tables = [
        benchmark_table({name: folder / "events/benchmark" / model / name for name in SETS})
        for model in (*MODELS, "transformer")
    ]
    table = pd.concat(tables).groupby("model").first().drop("poisson")
    table = table.sort_values("mean", ascending=False).map(signed)
    return table.rename(lambda name: name if " " in name else f"`{name}`")


def headline(folder: Path) -> pd.DataFrame:
    table = benchmark(folder)[["mean", "in time", "in space"]]
    over = table["mean"].astype(float) - float(table.loc["`decoder_only`", "mean"])
    networks = table.index.str.contains("|".join((*MODELS, "transformer")))
    table["over `decoder_only`"] = over.map(signed).where(networks, "")
    kept = ~table.index.str.contains("`etas`|etas_uniform|DeepSTPP|NSTPP")
    return table[kept].rename({"AutoSTPP, published": "AutoSTPP, the best of its three networks"})


def margins(folder: Path) -> pd.DataFrame:
    """`event_net` over the best baseline for each score."""
    table = {}
    for name in SETS:
        run, blurred = (
            folder / "events/benchmark/event_net" / name,
            folder / "events/blurred" / name,
        )
        ours = rows(run)
        large = int((ours["magnitude"] >= 4 - 1e-6).sum())
        table[name] = {
            label: gain(ours, best_baseline(run, column), column)
            for label, column in zip(("in all", "in time", "in space"), _SCORES, strict=True)
        }
        table[name]["M ≥ 4 alone"] = (
            gain(ours, best_baseline(run, smallest=4), smallest=4) if large >= 20 else "–"
        )
        table[name]["blurred by 1 km"] = (
            gain(rows(blurred), best_baseline(blurred)) if name in BLURRED else "–"
        )
    return with_mean(table, "set")


def regions(folder: Path) -> pd.DataFrame:
    table = {}
    for name in REGIONS:
        run = folder / "events/regions" / name
        cases, best = read_metrics(run)["cases"], best_baseline(run)
        table[name] = {
            "cut": f"M {cases['min_magnitude']:g}",
            "test from": cases["test_start"][:7],
            "events": f"{cases['events']:,}",
            "best ETAS": f"`{best['model'][0]}`",
            "`event_net`": gain(rows(run), best),
            "`pretrained`": gain(rows(folder / "events/pretrained" / name), best),
        }
    return with_mean(table, "catalog")


def ablation(folder: Path) -> pd.DataFrame:
    table: dict[str, dict[str, str]] = {}
    for name in VALIDATION:
        first = folder / f"events/ablation/{name}_0"
        scored = {
            label: rows(folder / f"events/ablation/{name}_{number}")
            for number, label in enumerate(ABLATIONS)
        }
        for label, each in {**scored, "our `etas`": rows(first, "etas")}.items():
            means = each[_SCORES].mean() - rows(first, "etas_uniform")[_SCORES].mean()
            table.setdefault(label, {})[name] = "{} = {} {}".format(*map(signed, means))
    return pd.DataFrame.from_dict(table, orient="index").rename_axis("model")


def daily(folder: Path, days: int) -> pd.DataFrame:
    """The evaluation keeps its finished parts, so it goes on where it was stopped."""
    run = load_run(folder / "events/benchmark/event_net/scedc_25")
    results = run._experiment.evaluate(run, Evaluation(days=days, csep=days == 1))
    table = scores_table(results["forecasts"])
    scores = [name for name in table.index if name.startswith(("log score", "the same", "CRPS"))]
    differences = {}
    for place, score in enumerate(scores):
        rivals = results["comparisons"][place :: len(scores)]
        closest = max if score.startswith("CRPS") else min
        differences[score] = compared(closest(rivals, key=lambda each: each["difference"]))
    return table.assign(**{"over the better ETAS": pd.Series(differences)}).fillna("")


EVENTS_TABLES: dict[str, Callable[[Path], pd.DataFrame]] = {
    "events_benchmark": benchmark,
    "events_headline": headline,
    "events_margins": margins,
    "events_regions": regions,
    "events_ablation": ablation,
    "events_one_day": partial(daily, days=1),
    "events_seven_days": partial(daily, days=7),
}
