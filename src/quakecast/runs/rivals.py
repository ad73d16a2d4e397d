"""Finds the row that a row is to be compared with, and pairs the two."""

from collections.abc import Sequence
from dataclasses import dataclass

from quakecast.evaluation.intervals import Comparison
from quakecast.evaluation.paired import paired_difference
from quakecast.runs.pairing import UnpairedError
from quakecast.runs.rows import Row


@dataclass(frozen=True)
class Rival:
    """What a column of differences is taken against: one of `rows`, for each set of cases."""

    model: str
    settings: str
    rows: Sequence[Row]

    @property
    def name(self) -> str:
        return f"{self.model} ({self.settings})" if self.settings else self.model

    def row_for(self, row: Row) -> Row:
        """The one that the row's own runs scored, or else the only one on the same cases."""
        own = [each for each in self.rows if set(each.runs) & set(row.runs)]
        if len(own) == 1:
            return own[0]
        reasons = [(each, _mismatch(row, each)) for each in own or self.rows]
        matching = [each for each, reason in reasons if not reason]
        if len(matching) > 1:
            raise UnpairedError(
                f"{self.name} is here with several settings, as in {matching[0].runs[0].folder} and"
                f" {matching[1].runs[0].folder}. Give --against the folder of one."
            )
        if not matching:
            nearest = min(reasons, key=lambda each: each[0].catalog != row.catalog)
            raise UnpairedError(nearest[1])
        return matching[0]


def pair(row: Row, rival: Row, scores: Sequence[str]) -> dict[str, Comparison]:
    """The row minus its rival, in each of these scores that both have."""
    for other in (*row.seeds.values(), *rival.seeds.values()):
        if reason := _mismatch(row, Row(rival.model, rival.settings, (other,))):
            raise UnpairedError(reason)
    sides = [
        {seed: run.resampled(each.model) for seed, run in each.seeds.items()}
        for each in (row, rival)
    ]
    comparisons = {}
    for name in scores:
        if all(name in each for side in sides for each in side.values()):
            ours, theirs = ({seed: each[name] for seed, each in side.items()} for side in sides)
            score = row.runs[0].resamples.scores[name]
            comparisons[name] = Comparison(
                row.name,
                rival.name,
                score.label,
                *paired_difference(ours, theirs),
                score.higher_is_better,
            )
    return comparisons


def _mismatch(row: Row, other: Row) -> str:
    """Why the two are not on the same cases; empty if they are."""
    ours, theirs = row.runs[0], other.runs[0]
    if row.period != other.period:
        what = f"periods, {row.period} and {other.period}"
    elif row.catalog != other.catalog:
        what = f"catalogs, {row.catalog} and {other.catalog}"
    else:
        cases = ours.resamples.cases, theirs.resamples.cases
        what = next((name for name in cases[0] if cases[0][name] != cases[1][name]), "")
    return what and f"{ours.folder} and {theirs.folder} differ in their {what}."
