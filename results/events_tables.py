"""The tables of the events experiment. Gains come from the runs' predictions.csv."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from differences import compared, signed, with_interval
from events_jobs import ABLATIONS, REGIONS, SEEDS, SETS, VALIDATION

from quakecast.catalog.times import to_days
from quakecast.experiments.events.daily import scores_table
from quakecast.experiments.events.scores import Gains
from quakecast.runs.experiment import Evaluation
from quakecast.runs.records import read_metrics
from quakecast.runs.trained import load_run

# The benchmark's ETAS on our copies of its files, and its best published neural model with that
# model's margin over ETAS as published: temporal and spatial log-likelihoods.
BENCHMARK = {
    "comcat_25": ((1.4345, -8.6885), "AutoSTPP", -1.354),
    "scedc_20": ((2.5465, -7.5289), "AutoSTPP", -1.407),
    "scedc_25": ((2.143, -7.5374), "AutoSTPP", -1.308),
    "scedc_30": ((1.8421, -7.6189), "AutoSTPP", -1.065),
    "sanjac_10": ((1.1327, -5.398), "AutoSTPP", -1.069),
    "saltonsea_10": ((2.3316, -2.3157), "AutoSTPP", -1.303),
    "white_06": ((2.0211, -4.2611), "AutoSTPP", -1.150),
}
_SCORES = ["total", "temporal_ll", "spatial_ll"]


def rows(run: Path, model: str | None = None) -> pd.DataFrame:
    """One model's scored events; by default those of the run's own."""
    table = pd.read_csv(run / "predictions.csv", parse_dates=["time"], date_format="ISO8601")
    table = table[table["model"] == (model or read_metrics(run)["model"])].reset_index(drop=True)
    return table.assign(total=table["temporal_ll"] + table["spatial_ll"])


def over_seeds(stem: Path) -> pd.DataFrame:
    """Each event's mean scores over the seeds."""
    tables = [rows(Path(f"{stem}_{seed}")) for seed in SEEDS]
    names = ["temporal_ll", "spatial_ll", "total"]
    return tables[0].assign(
        **{name: sum(each[name] for each in tables) / len(tables) for name in names}
    )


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
    frame.loc["mean"] = ["" if np.isnan(each) else signed(each) for each in values.mean()]
    return frame


def benchmark(folder: Path) -> pd.DataFrame:
    table = {}
    for name, (etas, best, margin) in BENCHMARK.items():
        ours, stem = over_seeds(folder / f"events/sets/{name}"), folder / "events/sets"
        temporal, spatial = ours[["temporal_ll", "spatial_ll"]].mean() - etas
        table[name] = {
            "`event_net`": temporal + spatial,
            "in time": temporal,
            "in space": spatial,
            "our `etas`": rows(stem / f"{name}_0", "etas")["total"].mean() - sum(etas),
            "best published": f"{signed(margin)} ({best})",
            "`event_net` over our `etas`": gain(ours, rows(stem / f"{name}_0", "etas")),
        }
    return with_mean(table, "set")


def benchmark_variants(folder: Path) -> pd.DataFrame:
    table = {}
    for name, (etas, *_) in BENCHMARK.items():
        totals = [rows(folder / f"events/sets/{name}_{seed}")["total"].mean() for seed in SEEDS]
        uniform = rows(folder / f"events/sets/{name}_0", "etas_uniform")
        table[name] = {
            "test events": f"{len(uniform):,}",
            "the benchmark's ETAS": "{:.3f}, {:.3f}".format(*etas),
            "`etas_uniform`": uniform["total"].mean() - sum(etas),
            "`pretrained`": rows(folder / f"events/pretrained/{name}")["total"].mean() - sum(etas),
            "no pretraining": rows(folder / f"events/scratch/{name}")["total"].mean() - sum(etas),
            "`event_net`, worst seed": min(totals) - sum(etas),
        }
    return with_mean(table, "set")


def artefacts(folder: Path) -> pd.DataFrame:
    table = {}
    for name in SETS:
        ours, etas = (
            over_seeds(folder / f"events/sets/{name}"),
            rows(folder / f"events/sets/{name}_0", "etas"),
        )
        blurred = folder / f"events/blurred/{name}"
        table[name] = {
            "all events": gain(ours, etas),
            "blurred by 1 km": gain(rows(blurred), rows(blurred, "etas")),
            "events of M ≥ 4": str((ours["magnitude"] >= 4 - 1e-6).sum()),
            "M ≥ 4 alone": gain(ours, etas, smallest=4),
            "of that, in space": gain(ours, etas, "spatial_ll", smallest=4),
        }
    return with_mean(table, "set").drop("mean")


def regions(folder: Path) -> pd.DataFrame:
    table = {}
    for name in REGIONS:
        run = folder / f"events/regions/{name}_0"
        cases, etas = read_metrics(run)["cases"], rows(run, "etas")
        table[name] = {
            "cut": f"M {cases['min_magnitude']:g}",
            "test from": cases["test_start"][:7],
            "events": f"{cases['events']:,}",
            "`event_net`": gain(over_seeds(folder / f"events/regions/{name}"), etas),
            "`pretrained`": gain(rows(folder / f"events/pretrained/{name}"), etas),
            "`etas_uniform`": (rows(run, "etas_uniform")["total"] - etas["total"]).mean(),
        }
    return with_mean(table, "catalog")


def more_inputs(folder: Path) -> pd.DataFrame:
    table = {}
    for name in REGIONS:
        plain, smaller = folder / f"events/regions/{name}_0", folder / f"events/smaller/{name}"
        table[name] = {
            "depth adds": (
                rows(folder / f"events/depth/{name}")["total"] - rows(plain)["total"]
            ).mean(),
            "smaller events add": (rows(smaller)["total"] - rows(plain)["total"]).mean(),
            "then over `etas` without them": gain(rows(smaller), rows(plain, "etas")),
            "and over `etas` with them": gain(rows(smaller), rows(smaller, "etas")),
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
    run = load_run(folder / "events/sets/scedc_25_0")
    results = run._experiment.evaluate(run, Evaluation(days=days, csep=days == 1))
    table = scores_table(results["forecasts"])
    rows = [name for name in table.index if name.startswith(("log score", "the same", "CRPS"))]
    differences = [compared(each) for each in results["comparisons"]]
    return table.assign(difference=pd.Series(differences, rows)).fillna("")


EVENTS_TABLES: dict[str, Callable[[Path], pd.DataFrame]] = {
    "events_benchmark": benchmark,
    "events_variants": benchmark_variants,
    "events_artefacts": artefacts,
    "events_regions": regions,
    "events_inputs": more_inputs,
    "events_ablation": ablation,
    "events_one_day": partial(daily, days=1),
    "events_seven_days": partial(daily, days=7),
}
