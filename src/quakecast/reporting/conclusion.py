"""A run's comparisons with its baselines, summed up in a few sentences."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quakecast.evaluation.intervals import Comparison, Verdict

_WEAK = "has too few test cases for a comparison with"
_CLAIMS = {
    "better": "is better than",
    "not distinguishable": "is not distinguishable from",
    "worse": "is worse than",
}


@dataclass(frozen=True)
class Conclusion:
    """How one model fared: a `headline` on its main score, and `details` on every score."""

    headline: str
    details: str = ""
    verdict: Verdict = "not distinguishable"


def conclude(comparisons: Sequence[Comparison]) -> list[Conclusion]:
    """One conclusion for each model. Its main score is the first that has an interval."""
    if not comparisons:
        return [Conclusion("This run has no baseline, so it cannot tell whether there is skill.")]
    grouped: dict[str, dict[str, list[Comparison]]] = defaultdict(lambda: defaultdict(list))
    for each in comparisons:
        grouped[each.model][each.metric].append(each)
    return [_conclusion(model, list(scores.values())) for model, scores in grouped.items()]


def _conclusion(model: str, by_score: list[list[Comparison]]) -> Conclusion:
    decided = [score for score in by_score if any(_claim(each) != _WEAK for each in score)]
    if not decided:
        return Conclusion(f"The test has too few cases to judge {model}.")
    main, details = decided[0], _details(by_score)
    metric = main[0].metric
    if lost := [each.baseline for each in main if each.verdict == "worse"]:
        return Conclusion(f"{model} loses to {_listed(lost)} in {metric}.", details, "worse")
    if tied := [each.baseline for each in main if each.verdict != "better"]:
        return Conclusion(
            f"{model} is not shown to beat {_listed(tied, 'or')} in {metric}.", details
        )
    return Conclusion(f"{model} beats every baseline in {metric}.", details, "better")


def _details(by_score: list[list[Comparison]]) -> str:
    """A sentence for each score, or one for several scores that say the same."""
    metrics = defaultdict(list)
    for comparisons in by_score:
        baselines: dict[str, list[str]] = {claim: [] for claim in (*_CLAIMS.values(), _WEAK)}
        for each in comparisons:
            baselines[_claim(each)].append(each.baseline)
        claims = [f"it {claim} {_listed(names)}" for claim, names in baselines.items() if names]
        metrics["; ".join(claims)].append(comparisons[0].metric)
    return " ".join(f"In {_listed(names)}, {claims}." for claims, names in metrics.items())


def _claim(comparison: Comparison) -> str:
    weak = np.isnan([comparison.difference, comparison.low, comparison.high]).any()
    return _WEAK if weak else _CLAIMS[comparison.verdict]


def _listed(names: list[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
