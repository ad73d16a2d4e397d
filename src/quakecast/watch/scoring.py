"""Sets a watch's forecasts beside what followed, and sums up their errors."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quakecast.catalog.times import to_days
from quakecast.evaluation.intervals import percentile_interval, resample_if_enough
from quakecast.storage import write_json
from quakecast.watch.folder import Issue, stamp
from quakecast.watch.sources import Source

WINDOWS, SCORED_DAYS = (1, 7, 30), 7
REVISION_DAYS = 30  # in which an agency adds the smaller aftershocks, and reviews the rest


class Score(NamedTuple):
    """Our error over Reasenberg-Jones's, with its 95% interval, and the share `in_range`."""

    ratio: float
    low: float
    high: float
    in_range: float
    forecasts: int
    sequences: int


def verify_due(issues: list[Issue], source: Source) -> None:
    """Write the verdicts of the windows that ended long enough ago, once."""
    settled = float(to_days(source.now)) - REVISION_DAYS
    due = [
        (issue, days)
        for issue in issues
        for days in WINDOWS
        if str(days) not in issue.scores and to_days(issue.time) + days <= settled
    ]
    if not due:
        return
    listing = source.around(issues[-1].mainshock)
    for issue, days in due:
        # A file that lacks the window may be given it later.
        if listing.start <= issue.time and to_days(issue.time) + days <= to_days(listing.end):
            from quakecast.forecast.verification import read_forecast, verify

            saved = read_forecast(issue.folder / "forecast.json")
            saved["table"] = [row for row in saved["table"] if row["days"] == days]
            table = verify(saved, listing.events, listing.end)
            scores = issue.scores | {
                str(days): {
                    "verified": stamp(source.now),
                    "rows": table[["magnitude", "came", "percentile", "verdict"]].to_dict(
                        "records"
                    ),
                    "errors": _errors(issue, saved, table) if days == SCORED_DAYS else None,
                }
            }
            write_json(issue.folder / "scores.json", scores)
            issue.scores = scores


def _errors(issue: Issue, saved: dict[str, Any], table: pd.DataFrame) -> dict[str, float] | None:
    """Each model's CRPS of log(1 + count), summed over the two magnitudes."""
    from quakecast.evaluation.regression import crps
    from quakecast.forecast.verification import JUDGED

    magnitudes = issue.record["options"]["thresholds"]
    rows = table.set_index("magnitude").loc[magnitudes]
    if not rows["verdict"].isin(JUDGED).all():
        return None
    ours = {row["magnitude"]: row["percentiles"] for row in saved["table"]}
    samples = {"quakecast": [ours[each] for each in magnitudes]} | {
        name: [each.split() for each in both] for name, both in issue.record["rivals"].items()
    }
    came = np.log1p(rows["came"])
    return {
        name: sum(map(crps, np.log1p(np.array(both, float)), came))
        for name, both in samples.items()
    }


def scored_row(issue: Issue) -> dict[str, Any] | None:
    """What came in the week, of the magnitude that the site shows."""
    rows = issue.scores.get(str(SCORED_DAYS), {}).get("rows", ())
    return next(
        (row for row in rows if row["magnitude"] == issue.record["week"]["magnitude"]), None
    )


def running_score(sequences: Iterable[list[Issue]]) -> Score | None:
    """Against the better of the rivals. Whole sequences are resampled, as their weeks overlap."""
    week, sums, verdicts = str(SCORED_DAYS), [], []
    for issues in sequences:
        if scored := [each for each in issues if each.scores.get(week, {}).get("errors")]:
            sums.append(np.sum([[*each.scores[week]["errors"].values()] for each in scored], 0))
            verdicts += [row["verdict"] for row in map(scored_row, scored) if row]
    if not sums:
        return None
    totals = np.vstack([np.ones(len(sums)), resample_if_enough(np.ones(len(sums)))]) @ sums
    ratios = totals[:, 0] / totals[:, 1:].min(axis=1).clip(min=1e-9)
    in_range = verdicts.count("within") / len(verdicts)
    return Score(ratios[0], *percentile_interval(ratios[1:]), in_range, len(verdicts), len(sums))
