"""The tables of the location experiment."""

from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from differences import compared, signed
from jobs import (
    ABLATIONS,
    HORIZONS,
    LSTM_ABLATIONS,
    MODELS,
    ORIGINS,
    OTHER_REGIONS,
    REGIONS,
    SEEDS,
)

from quakecast import load_run
from quakecast.experiments.location.evaluate import evaluate
from quakecast.reporting.tables import with_intervals, with_spread
from quakecast.runs.comparison import compare_runs
from quakecast.runs.experiment import Evaluation
from quakecast.runs.records import read_metrics

ETAS = ("etas", "etas_calibrated")
NETWORKS = ("cnn_lstm", "etas_net")


def scores(run: Path, model: str | None = None) -> dict[str, Any]:
    """One model's scores in a run; by default those of the trained model."""
    metrics = read_metrics(run)
    return metrics["models"][model or metrics["model"]]


def aucs(runs: list[Path], model: str | None = None) -> str:
    """ROC AUC / PR AUC over some runs, as one entry of a table."""
    table = pd.DataFrame(scores(run, model) for run in runs)[["roc_auc", "pr_auc"]]
    summary = pd.DataFrame({"auc": table.mean(), "auc_sd": table.std()})
    return " / ".join(with_spread(summary)["auc"])


def better_etas(run: Path) -> str:
    """Which of a run's ETAS baselines has the higher information gain."""
    models = read_metrics(run)["models"]
    return max(models.keys() & ETAS, key=lambda name: models[name]["information_gain"])


def gain_over_etas(run: Path) -> dict[str, Any]:
    """The run's information gain minus that of the better ETAS, with its interval."""
    comparisons = read_metrics(run)["comparisons"]
    return next(
        each
        for each in comparisons
        if (each["baseline"], each["metric"]) == (better_etas(run), "information gain")
    )


def leaderboard(folder: Path) -> pd.DataFrame:
    """Every location model in both regions, over the seeds."""
    parts = {}
    for region in REGIONS:
        runs = [folder / region / f"{model}_{seed}" for model in MODELS for seed in SEEDS]
        table = compare_runs(runs, ["roc_auc", "pr_auc", "information_gain", "expected"])
        table = with_spread(table.sort_values("information_gain", ascending=False))
        table = table.assign(observed=scores(runs[0])["observed"]).set_index("model")
        parts[region] = table.drop(columns=["seeds", "validation_loss"])
    return pd.concat(parts, names=["region"])


def over_etas(folder: Path) -> pd.DataFrame:
    rows = []
    for region, model in product(REGIONS, NETWORKS):
        runs = {f"seed {seed}": folder / region / f"{model}_{seed}" for seed in SEEDS}
        gains = {name: compared(gain_over_etas(run)) for name, run in runs.items()}
        rows.append(
            {"region": region, "model": model, "over": better_etas(runs["seed 0"]), **gains}
        )
    return pd.DataFrame(rows)


def other_regions(folder: Path) -> pd.DataFrame:
    """Each model's information gain and, in brackets, its expected over the observed positives."""
    rows = []
    for region in OTHER_REGIONS:
        run = folder / "regions" / region
        row = {"region": region, "positives": scores(run)["observed"]}
        for model in (*ETAS, *NETWORKS):
            own = scores(run, model)
            row[model] = f"{own['information_gain']:.3f} ({own['expected'] / own['observed']:.2f})"
        rows.append({**row, "cnn_lstm over the better ETAS": compared(gain_over_etas(run))})
    return pd.DataFrame(rows)


def horizons(folder: Path) -> pd.DataFrame:
    """`etas_net` and ETAS on windows of other lengths."""
    rows = []
    for days in HORIZONS:
        run = folder / f"horizon/{days}"
        row = {"days": f"0–{days}", "positives": read_metrics(run)["cases"]["positives"]}
        for label, model in (("ETAS", better_etas(run)), ("etas_net", "etas_net")):
            row[f"{label} ROC / PR"] = aucs([run], model)
            row[f"{label} gain"] = scores(run, model)["information_gain"]
        rows.append({**row, "difference": compared(gain_over_etas(run))})
    return pd.DataFrame(rows)


def ablation(model: str, ablations: dict[str, str], folder: Path) -> pd.DataFrame:
    """A network's gain over the better ETAS, with one part switched off at a time."""
    gains = {}
    for _, test, end in ORIGINS:
        runs = [folder / f"ablation/{model}_{name}_{test}" for name in ablations]
        etas = scores(runs[0], better_etas(runs[0]))["information_gain"]
        gains[f"{test}–{end - 1}"] = [scores(run)["information_gain"] - etas for run in runs]
    changes = [f"`{change}`" if change else "none" for change in ablations.values()]
    table = pd.DataFrame(gains, pd.Index(changes, name="change"))
    return table.assign(mean=table.mean(axis=1)).map(signed)


def csep(folder: Path) -> pd.DataFrame:
    tests = evaluate(load_run(folder / "socal/etas_net_0"), Evaluation(csep=True))["csep"]
    table = pd.DataFrame.from_dict(tests, orient="index").rename_axis("model")
    return with_intervals(table.astype({"windows": int, "observed": int}).round({"expected": 1}))


LOCATION_TABLES: dict[str, Callable[[Path], pd.DataFrame]] = {
    "leaderboard": leaderboard,
    "over_etas": over_etas,
    "horizons": horizons,
    "other_regions": other_regions,
    "ablation": partial(ablation, "etas_net", ABLATIONS),
    "lstm_ablation": partial(ablation, "cnn_lstm", LSTM_ABLATIONS),
    "csep": csep,
}
