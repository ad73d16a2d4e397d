"""One folder for each experiment. The names in `__all__` are those that a new one is made from."""

from quakecast.catalog.times import from_days, to_days
from quakecast.evaluation.alarms import compare_probabilities, probability_scores
from quakecast.runs.experiment import Experiment, Job, Outcome
from quakecast.runs.schedule import Schedule

__all__ = [
    "Experiment",
    "Job",
    "Outcome",
    "Schedule",
    "compare_probabilities",
    "from_days",
    "probability_scores",
    "to_days",
]
