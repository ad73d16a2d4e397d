"""The marked tables of docs/, from the runs in a folder. The papers' figures are typed in here."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from events_tables import EVENTS_TABLES
from jobs import ABLATIONS, CLASS_WEIGHTS, HORIZONS, MODELS, ORIGINS, PROTOCOLS, SEEDS

from quakecast import load_run
from quakecast.catalog.declustering import decluster
from quakecast.experiments.location.evaluate import evaluate
from quakecast.reporting.tables import format_value, with_intervals, with_spread
from quakecast.runs.catalogs import load_catalog
from quakecast.runs.comparison import compare_runs
from quakecast.runs.experiment import Evaluation
from quakecast.runs.records import read_config, read_metrics

NETWORKS = ("feedforward", "recurrent", "rbf")


def scores(run: Path, model: str | None = None) -> dict[str, Any]:
    """One model's scores in a run; by default those of the trained model."""
    metrics = read_metrics(run)
    return metrics["models"][model or metrics["model"]]


def aucs(run: Path, model: str | None = None) -> str:
    """ROC AUC / PR AUC, as one entry of a table."""
    return " / ".join(format_value(scores(run, model)[name]) for name in ("roc_auc", "pr_auc"))


def gain_over_etas(run: Path) -> dict[str, Any]:
    """The run's information gain minus that of ETAS, with its interval."""
    comparisons = read_metrics(run)["comparisons"]
    return next(
        each
        for each in comparisons
        if (each["baseline"], each["metric"]) == ("etas", "information gain")
    )


def with_interval(gain: dict[str, Any]) -> str:
    return "{difference:+.3f} ({low:+.3f} to {high:+.3f})".format(**gain)


def leaderboard(folder: Path) -> pd.DataFrame:
    """Every location model in both regions, over the seeds."""
    parts = {}
    for region in ("socal", "japan"):
        runs = [folder / region / f"{model}_{seed}" for model in MODELS for seed in SEEDS]
        table = compare_runs(runs, ["roc_auc", "pr_auc", "information_gain"])
        table = table.sort_values("information_gain", ascending=False)
        parts[region] = (
            with_spread(table).set_index("model").drop(columns=["seeds", "validation_loss"])
        )
    return pd.concat(parts, names=["region"])


def over_etas(folder: Path) -> pd.DataFrame:
    rows = {
        region: {
            f"seed {seed}": with_interval(gain_over_etas(folder / region / f"etas_net_{seed}"))
            for seed in SEEDS
        }
        for region in ("socal", "japan")
    }
    return pd.DataFrame(rows).T.rename_axis("region")


def horizons(folder: Path) -> pd.DataFrame:
    """`etas_net` and ETAS on windows of other lengths."""
    rows = []
    for days in HORIZONS:
        run = folder / f"horizon/{days}"
        row = {"days": f"0–{days}", "positives": read_metrics(run)["cases"]["positives"]}
        for model in ("etas", "etas_net"):
            row[f"{model} ROC / PR"] = aucs(run, model)
            row[f"{model} gain"] = scores(run, model)["information_gain"]
        rows.append({**row, "difference": with_interval(gain_over_etas(run))})
    return pd.DataFrame(rows)


def ablation(folder: Path) -> pd.DataFrame:
    """The gain of `etas_net` over ETAS with one part switched off at a time."""
    gains = {
        f"{test}–{end - 1}": [
            gain_over_etas(folder / f"ablation/{name}_{test}")["difference"] for name in ABLATIONS
        ]
        for _, test, end in ORIGINS
    }
    changes = [f"`{change}`" if change else "none" for change in ABLATIONS.values()]
    table = pd.DataFrame(gains, pd.Index(changes, name="change"))
    return table.assign(mean=table.mean(axis=1)).map("{:+.3f}".format)


def csep(folder: Path) -> pd.DataFrame:
    tests = evaluate(load_run(folder / "socal/etas_net_0"), Evaluation(csep=True))["csep"]
    table = pd.DataFrame.from_dict(tests, orient="index").rename_axis("model")
    return with_intervals(table.astype({"windows": int, "observed": int}).round({"expected": 1}))


def kail_table1(folder: Path) -> pd.DataFrame:
    published = [
        "0.643 / 0.0323",
        "0.909 / 0.0345",
        "0.952 / 0.0806",
        "0.948 / 0.0761",
        "0.961 / 0.0797",
    ]
    ours = [aucs(folder / f"kail/weight_{weight}") for weight in CLASS_WEIGHTS]
    return pd.DataFrame({"class weight": CLASS_WEIGHTS, "published": published, "socal": ours})


def kail_table2(folder: Path) -> pd.DataFrame:
    """The paper's methods. A run whose name has `{}` exists once for each protocol."""
    methods = [
        ("frequency", "0.901 / 0.052", "kail/lstm_{}", "frequency"),
        ("boosting, indicators", "0.578 / 0.0573", "socal/boosting_indicator_0", None),
        ("boosting, RTL", "0.754 / 0.0139", "socal/boosting_rtl_0", None),
        ("CNN", "0.950 / 0.0179", "kail/cnn_plain", None),
        ("CNN-LSTM", "0.952 / 0.0806", "kail/weight_1000", None),
        ("CNN, residual", "0.966 / 0.0166", "kail/cnn_{}", None),
        ("CNN-LSTM, residual", "0.975 / 0.0890", "kail/lstm_{}", None),
    ]
    rows = [
        [label, published, *(aucs(folder / run.format(protocol), model) for protocol in PROTOCOLS)]
        for label, published, run, model in methods
    ]
    return pd.DataFrame(rows, columns=["method", "published", *PROTOCOLS])


def study(folder: Path, run: str, name: str, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """A study's columns under both protocols, side by side."""
    tables = {
        protocol: pd.read_csv(folder / f"{run}_{protocol}/{name}.csv") for protocol in PROTOCOLS
    }
    shown = [
        with_intervals(with_spread(table)).set_index(keys)[columns].add_prefix(f"{protocol} ")
        for protocol, table in tables.items()
    ]
    return pd.concat(shown, axis=1)


def with_published(
    table: pd.DataFrame, published: dict[Any, Any], name: str = "published"
) -> pd.DataFrame:
    """Put the paper's figures in front, matched to the table's index."""
    table.insert(0, name, [published.get(key) for key in table.index])
    return table


def by_network(rows: dict[Any, tuple[str, str, str]]) -> dict[Any, str]:
    """Key each of a row's three published figures by the row and its network."""
    return {
        (key, network): value
        for key, row in rows.items()
        for network, value in zip(NETWORKS, row, strict=True)
    }


def monthly_table7(
    folder: Path, run: str, published: dict[float, tuple[str, str, str]]
) -> pd.DataFrame:
    table = study(
        folder, run, "table7", ["magnitude", "model"], ["band_r_score", "r_score", "roc_auc"]
    )
    return with_published(table.loc[list(published)], by_network(published), "published R")


def monthly_variants(
    folder: Path, name: str, published: dict[str, tuple[str, str, str]]
) -> pd.DataFrame:
    table = study(folder, f"monthly/{name}", name, ["case", "model"], ["r_score", "roc_auc"])
    return with_published(table, by_network(published), "published R")


def monthly_architectures(folder: Path) -> pd.DataFrame:
    parts = []
    for protocol in PROTOCOLS:
        table = pd.read_csv(folder / f"monthly/architectures_{protocol}/architectures.csv").query(
            "chosen"
        )
        parts.append(
            with_spread(table).set_index("model")[["hidden", "r_score"]].add_prefix(f"{protocol} ")
        )
    return with_published(
        pd.concat(parts, axis=1), dict(zip(NETWORKS, ("8-8", "8", "8"), strict=True))
    )


def yearly_table2(folder: Path) -> pd.DataFrame:
    best = {
        protocol: pd.read_csv(folder / f"yearly/table2_{protocol}/table2.csv")["feature"][:8]
        for protocol in PROTOCOLS
    }
    return pd.DataFrame(best).set_axis(pd.RangeIndex(1, 9, name="rank"))


def yearly_table3(folder: Path) -> pd.DataFrame:
    table = study(
        folder, "yearly/table3", "table3", ["model", "features"], ["roc_auc", "95% interval"]
    )
    return with_published(table, {("mifn", 26): "0.698"})


def yearly_table4(folder: Path) -> pd.DataFrame:
    rules = {
        protocol: pd.read_csv(folder / f"yearly/table4_{protocol}/table4.csv")
        for protocol in PROTOCOLS
    }
    return pd.concat(rules, names=["protocol"]).droplevel(1)


def interevent_table1(folder: Path) -> pd.DataFrame:
    table = study(
        folder,
        "interevent/table1",
        "table1",
        ["catalog", "above", "main_events", "model"],
        ["r2", "rmse"],
    )
    table.insert(
        0,
        "published R² / RMSE",
        ["−5.2 / 2.13", "−5.7 / 2.21", "0.875 / 1", "0.627 / 1.26", "0.705 / 1.28", "0.432 / 1.62"],
    )
    baseline = pd.read_csv(folder / "interevent/table1_strict/table1.csv")["mean_interval_rmse"]
    return table.assign(**{"mean interval rmse": baseline.to_numpy()})


def reasenberg(folder: Path) -> pd.DataFrame:
    """How many events our declustering keeps, beside the paper's counts."""
    config = read_config(folder / "interevent/run")
    data = config["data"]
    events = load_catalog(config).between(data["start"], data["end"])
    kept = decluster(events, "reasenberg", **data["decluster_options"])
    main = [int((each.magnitude > data["main_magnitude"]).sum()) for each in (events, kept)]
    rows = [["published", 313_068, 152_641, 21, 16], ["ours", len(events), len(kept), *main]]
    return pd.DataFrame(rows, columns=["source", "events", "kept", "above M 6", "kept above M 6"])


def sources(folder: Path) -> pd.DataFrame:
    rows = [("hit_share", name) for name in ("domain", "random", "depth_only", "past_seismicity")]
    rows += [
        (score, name)
        for score in ("relative_error", "rmse")
        for name in ("mlp", "coordinates", "mean_magnitude")
    ]
    columns = {
        protocol: [
            f"{scores(folder / f'sources/run_{protocol}', name)[score]:.4f}" for score, name in rows
        ]
        for protocol in PROTOCOLS
    }
    table = pd.DataFrame(columns, pd.MultiIndex.from_tuples(rows, names=["score", "model"]))
    return with_published(table, {("relative_error", "mlp"): "0.258"})


SOCAL_R = {
    4.5: ("0.08", "0.36", "−0.01"),
    5.0: ("0.13", "0.51", "0.37"),
    5.5: ("0.00", "0.50", "0.35"),
    6.0: ("0.00", "0.00", "0.00"),
    6.5: ("0.00", "1.00", "1.00"),
    7.0: ("0.00", "1.00", "0.00"),
}
# The paper gives POD and FAR for the Bay region; R is their difference.
SFBAY_R = {4.5: ("−0.25", "0.19", "0.17"), 5.0: ("−1.00", "0.17", "−0.25")}
WITHOUT_R = {
    "all": ("0.13", "0.51", "0.37"),
    "without b": ("0.13", "0.44", "0.33"),
    "without eta": ("0.11", "0.42", "0.31"),
    "without delta_m": ("0.14", "0.33", "0.28"),
    "without mu": ("0.01", "0.27", "0.12"),
    "without c": ("0.04", "0.20", "0.22"),
    "without sqrt_energy_rate": ("0.11", "0.39", "0.32"),
}
WINDOW_R = {
    "200 events of M ≥ 3.5": ("0.16", "0.50", "0.35"),
    "100 events of M ≥ 4.5": ("0.13", "0.51", "0.37"),
    "50 events of M ≥ 5.5": ("0.12", "0.48", "0.29"),
}

TABLES: dict[str, Callable[[Path], pd.DataFrame]] = {
    **EVENTS_TABLES,
    "leaderboard": leaderboard,
    "over_etas": over_etas,
    "horizons": horizons,
    "ablation": ablation,
    "csep": csep,
    "kail_table1": kail_table1,
    "kail_table2": kail_table2,
    "monthly_table7": partial(monthly_table7, run="monthly/table7", published=SOCAL_R),
    "monthly_sfbay": partial(monthly_table7, run="monthly/sfbay", published=SFBAY_R),
    "monthly_table8": partial(monthly_variants, name="table8", published=WITHOUT_R),
    "monthly_table9": partial(monthly_variants, name="table9", published=WINDOW_R),
    "monthly_architectures": monthly_architectures,
    "yearly_table2": yearly_table2,
    "yearly_table3": yearly_table3,
    "yearly_table4": yearly_table4,
    "yearly_rolling": lambda folder: with_intervals(
        pd.read_csv(folder / "yearly/rolling/rolling.csv")
    ),
    "interevent_table1": interevent_table1,
    "reasenberg": reasenberg,
    "sources": sources,
}
