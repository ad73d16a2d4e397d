"""Tables I and II of Kail et al., over the seeds. Their published figures are typed in here."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from jobs import CLASS_WEIGHTS, PROTOCOLS, SEEDS
from location_tables import aucs

from quakecast.runs.records import read_metrics

# ROC AUC / PR AUC at M 3.5, for each class weight.
TABLE_I = ("0.643 / 0.0323", "0.909 / 0.0345", "0.952 / 0.0806", "0.948 / 0.0761", "0.961 / 0.0797")
# Each method's runs, and its ROC AUC / PR AUC at M 3.5 and at M 5.
TABLE_II = {
    "frequency": ("kail/{region}/lstm_{protocol}", "0.901 / 0.052", "0.674 / 0.00198"),
    "boosting, indicators": ("{region}/boosting_indicator", "0.578 / 0.0573", "0.549 / 0.00021"),
    "boosting, RTL": ("{region}/boosting_rtl", "0.754 / 0.0139", "0.820 / 0.00088"),
    "CNN": ("kail/{region}/cnn_plain", "0.950 / 0.0179", "0.808 / 0.00044"),
    "CNN-LSTM": ("kail/{region}/weight_1000", "0.952 / 0.0806", "0.937 / 0.00152"),
    "CNN, residual": ("kail/{region}/cnn_{protocol}", "0.966 / 0.0166", "0.994 / 0.00776"),
    "CNN-LSTM, residual": ("kail/{region}/lstm_{protocol}", "0.975 / 0.0890", "0.992 / 0.00911"),
}


def seeds(stem: Path) -> list[Path]:
    return [Path(f"{stem}_{seed}") for seed in SEEDS]


def best_epochs(stem: Path) -> str:
    """The epoch that each seed kept."""
    runs = map(read_metrics, seeds(stem))
    return ", ".join(str(run["details"][run["model"]]["best_epoch"]) for run in runs)


def table1(folder: Path) -> pd.DataFrame:
    stems = [folder / f"kail/socal/weight_{weight}" for weight in CLASS_WEIGHTS]
    return pd.DataFrame(
        {
            "class weight": CLASS_WEIGHTS,
            "published": TABLE_I,
            "from even odds": [aucs(seeds(stem)) for stem in stems],
            "best epochs": map(best_epochs, stems),
            "from the base rate": [aucs(seeds(Path(f"{stem}_calibrated"))) for stem in stems],
        }
    )


def table2(region: str, folder: Path) -> pd.DataFrame:
    rows = []
    for method, (name, at_m35, at_m5) in TABLE_II.items():
        row = {"method": method, "published": at_m35 if region == "socal" else at_m5}
        for protocol in PROTOCOLS:
            stem = folder / name.format(region=region, protocol=protocol)
            row[protocol] = aucs(seeds(stem), method if method == "frequency" else None)
        rows.append(row)
    return pd.DataFrame(rows)


KAIL_TABLES: dict[str, Callable[[Path], pd.DataFrame]] = {
    "kail_table1": table1,
    "kail_table2": partial(table2, "socal"),
    "kail_table2_japan": partial(table2, "japan"),
}
