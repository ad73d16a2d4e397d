"""A stored run's scores at its lowest threshold under the bootstrap, for `quakecast compare`."""

from quakecast.evaluation.paired import resampled_probability_scores
from quakecast.runs.pairing import FinishedRun, Resamples, Score, fingerprint

BLOCK_MONTHS = 6


def resample(run: FinishedRun) -> Resamples:
    """Resample blocks of months."""
    rows = run.predictions()
    lowest = rows["magnitude"].min()
    by_model = dict(list(rows[rows["magnitude"] == lowest].groupby("model")))
    months = by_model[run.metrics["model"]]
    return Resamples(
        {"lowest thresholds": lowest, "test months": fingerprint(months[["time", "observed"]])},
        {
            "roc_auc": Score(f"ROC AUC at M ≥ {lowest:g}"),
            "brier": Score(f"Brier score at M ≥ {lowest:g}", higher_is_better=False),
        },
        lambda model: resampled_probability_scores(
            by_model[model]["probability"].to_numpy(),
            months["observed"].to_numpy(bool),
            BLOCK_MONTHS,
        ),
    )
