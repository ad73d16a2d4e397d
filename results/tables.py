"""The marked tables of docs/, from the runs in a folder. The papers' figures are typed in here."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from events_tables import EVENTS_TABLES
from jobs import PROTOCOLS
from kail_tables import KAIL_TABLES
from location_tables import LOCATION_TABLES, scores

from quakecast.reporting.tables import format_value, with_intervals, with_spread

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


def monthly_table7(folder: Path) -> pd.DataFrame:
    """The thresholds that enough test months reach for a score to mean something."""
    published = {4.5: ("0.08", "0.36", "−0.01"), 5.0: ("0.13", "0.51", "0.37")}
    columns = ["band_r_score", "r_score", "r_chance", "roc_auc"]
    table = study(folder, "monthly/table7", "table7", ["magnitude", "model"], columns, wide=False)
    return with_published(table.loc[list(published)], by_network(published), "published R")


def yearly_auc(folder: Path) -> pd.DataFrame:
    """ROC AUC with all 26 features, on the paper's test years and on the rolling evaluation's."""

    def entries(table: pd.DataFrame) -> pd.Series:
        shown = with_intervals(table).set_index("model")
        return shown["roc_auc"].map(format_value) + " (" + shown["95% interval"] + ")"

    rolling = entries(pd.read_csv(folder / "yearly/rolling/rolling.csv"))
    columns = {
        f"{protocol}, 2006–2010": entries(
            pd.read_csv(folder / f"yearly/table3_{protocol}/table3.csv").query("features == 26")
        )
        for protocol in PROTOCOLS
    }
    table = pd.DataFrame({**columns, "strict, 2006–2022": rolling}, rolling.index)
    return with_published(table, {"mifn": "0.698"})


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


TABLES: dict[str, Callable[[Path], pd.DataFrame]] = {
    **EVENTS_TABLES,
    **LOCATION_TABLES,
    **KAIL_TABLES,
    "monthly_table7": monthly_table7,
    "yearly_auc": yearly_auc,
    "interevent_table1": interevent_table1,
    "sources": sources,
}
