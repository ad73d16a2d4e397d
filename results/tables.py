"""The marked tables of docs/, from the runs in a folder. The papers' figures are typed in here."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from events_tables import EVENTS_TABLES
from jobs import PROTOCOLS, PUBLISHED_BANDS
from kail_tables import KAIL_TABLES
from location_tables import LOCATION_TABLES, scores

from quakecast.catalog.declustering import decluster
from quakecast.reporting.tables import with_intervals, with_spread
from quakecast.runs.catalogs import load_catalog
from quakecast.runs.records import read_config, read_metrics

NETWORKS = ("feedforward", "recurrent", "rbf")


def study(
    folder: Path, run: str, name: str, keys: list[str], columns: list[str], *, wide: bool = True
) -> pd.DataFrame:
    """A study's columns under both protocols: side by side if `wide`, else one after the other."""
    tables = {
        protocol: with_intervals(
            with_spread(pd.read_csv(folder / f"{run}_{protocol}/{name}.csv"))
        ).set_index(keys)[columns]
        for protocol in PROTOCOLS
    }
    if wide:
        return pd.concat([each.add_prefix(f"{name} ") for name, each in tables.items()], axis=1)
    return pd.concat(
        [each.assign(protocol=name)[["protocol", *columns]] for name, each in tables.items()]
    )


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
    columns = ["band_r_score", "r_score", "r_chance", "hanssen_kuipers", "roc_auc", "no_alarm"]
    table = study(folder, run, "table7", ["magnitude", "model"], columns, wide=False)
    table["no_alarm"] = table["no_alarm"].str.partition(" ")[0].astype(float).map("{:.0%}".format)
    return with_published(table.loc[list(published)], by_network(published), "published R")


def monthly_variants(
    folder: Path, name: str, published: dict[str, tuple[str, str, str]]
) -> pd.DataFrame:
    columns = ["r_score", "hanssen_kuipers"]
    table = study(folder, f"monthly/{name}", name, ["case", "model"], columns)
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


def interevent_bands(folder: Path) -> pd.DataFrame:
    """Leave-one-out scores with the paper's own bands and partition, and no search."""
    rows = []
    for name, published in zip(PUBLISHED_BANDS, ("−5.2", "0.875", "0.705"), strict=True):
        metrics = read_metrics(folder / f"interevent/bands_{name}")
        details, models = metrics["details"], metrics["models"]
        rows.append(
            {
                "catalog": name,
                "bands": details["bands"],
                "network": details["network"],
                "published R²": published,
                **{score: models["fuzzy_rbf"][score] for score in ("r2", "rmse")},
                "mean interval rmse": models["mean_interval"]["rmse"],
            }
        )
    return pd.DataFrame(rows)


def reasenberg(folder: Path) -> pd.DataFrame:
    """How many events our declustering keeps, beside the paper's counts."""
    config = read_config(folder / "interevent/table1_strict")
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
}
LARGE_R = {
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
    "50 events of M ≥ 5": ("0.12", "0.48", "0.29"),
}

TABLES: dict[str, Callable[[Path], pd.DataFrame]] = {
    **EVENTS_TABLES,
    **LOCATION_TABLES,
    **KAIL_TABLES,
    "monthly_table7": partial(monthly_table7, run="monthly/table7", published=SOCAL_R),
    "monthly_large": partial(monthly_table7, run="monthly/table7", published=LARGE_R),
    "monthly_by_month": partial(monthly_table7, run="monthly/by_month", published=SOCAL_R),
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
    "interevent_bands": interevent_bands,
    "reasenberg": reasenberg,
    "sources": sources,
}
