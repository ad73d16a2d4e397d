"""The baselines of the yearly experiment."""

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray


def baseline_forecasts(known: pd.DataFrame, records: pd.DataFrame) -> dict[str, FloatArray]:
    """Each baseline's probabilities for `records`, from the `known` ones.

    `base_rate` is the share of positives, and `persistence` that share among the records with the
    same outcome the year before. `gutenberg_richter` is the feature `prob_max_10`.
    """
    labels = known["label"].to_numpy(bool)
    last_year = known["last_year"].to_numpy(bool)
    groups = (labels[~last_year], labels[last_year])
    given = np.array([(group.sum() + 0.5) / (len(group) + 1) for group in groups])
    return {
        "base_rate": np.full(len(records), labels.mean()),
        "persistence": given[records["last_year"].to_numpy(int)],
        "gutenberg_richter": records["prob_max_10"].to_numpy(float),
    }
