"""A stored run's scores under the bootstrap, for `quakecast compare`."""

from quakecast.evaluation.paired import resampled_probability_scores
from quakecast.runs.pairing import FinishedRun, Resamples, Score, fingerprint


def resample(run: FinishedRun) -> Resamples:
    """Resample single years of single areas."""
    by_model = dict(list(run.predictions().groupby("model")))
    records = by_model[run.metrics["model"]][["time", "area", "median", "label"]]
    return Resamples(
        {"test years, areas or medians": fingerprint(records)},
        {"roc_auc": Score("ROC AUC"), "brier": Score("Brier score", higher_is_better=False)},
        lambda model: resampled_probability_scores(
            by_model[model]["probability"].to_numpy(), records["label"].to_numpy(bool)
        ),
    )
