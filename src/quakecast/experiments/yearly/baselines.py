"""The baselines of the yearly experiment."""

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray


def baseline_forecasts(known: pd.DataFrame, records: pd.DataFrame) -> dict[str, FloatArray]:
    """The training share of positives; that share given last year's outcome; and Prob_Max(10)."""
    labels = known["label"].to_numpy(bool)
    last_year = known["last_year"].to_numpy(bool)
    given = np.array(
        [
            (labels[last_year == side].sum() + 0.5) / ((last_year == side).sum() + 1)
            for side in (False, True)
        ]
    )
    return {
        "base_rate": np.full(len(records), labels.mean()),
        "persistence": given[records["last_year"].to_numpy(int)],
        "gutenberg_richter": records["prob_max_10"].to_numpy(float),
    }
