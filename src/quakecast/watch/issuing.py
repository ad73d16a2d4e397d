"""One forecast of a watch, with all that it takes to repeat and to score it."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from quakecast.aftershocks.reasenberg_jones import REGIMES, listed_counts
from quakecast.aftershocks.zone import PRIOR_CUT, WORLD, Zone
from quakecast.catalog.events import Catalog
from quakecast.catalog.reading import ReadOptions, read_events
from quakecast.catalog.writing import write_csv
from quakecast.forecast.api import simulate
from quakecast.forecast.counts import percentiles
from quakecast.forecast.output.oaf import write_oaf
from quakecast.forecast.result import Forecast
from quakecast.forecast.towns import place_of
from quakecast.storage import write_json
from quakecast.version import __version__
from quakecast.watch.folder import UNFINISHED, Issue, Mode, stamp
from quakecast.watch.scoring import SCORED_DAYS
from quakecast.watch.sequences import Sequence
from quakecast.watch.sources import Listing, Source

_RIVALS = {"reasenberg_jones": None, "reasenberg_jones_wide": 2.5}  # their gamma shapes
_REPLAY = "This is a replay, which was made after the events that it forecasts."


def issue(folder: Path, mode: Mode, sequence: Sequence, reason: str, source: Source) -> Issue:
    """Forecast from the stored copy of the events, so that a repeat reads the very same."""
    shock, now = sequence.mainshock, source.now
    listing = source.around(shock)
    values = np.r_[shock.latitude, shock.longitude, shock.magnitude, shock.depth]
    least = min(PRIOR_CUT, round(2 * shock.magnitude[0]) / 2 - 1.5)
    options = {
        "mainshock": [stamp(shock.time[0], "us"), *values[~np.isnan(values)].tolist()],
        "real_time": True,
        "complete_until": stamp(listing.end) if listing.end < now else None,
        "thresholds": [least, least + 0.5],
        "seed": 0,
    }
    with TemporaryDirectory(dir=folder / UNFINISHED) as temporary:
        draft = Path(temporary, "draft")
        write_csv(_with_earlier(listing, sequence).to_frame(), draft / "events.csv.gz")
        forecast = simulate(draft / "events.csv.gz", stamp(now), **options)
        forecast.warnings[:0] = [_REPLAY] * (mode == "replay")
        forecast.save(draft / "forecast.json")
        forecast.save(draft / "index.html")
        write_oaf(forecast, draft / "forecast.oaf.json", sequence.next_after(now))
        record = {
            "time": stamp(now),
            "written": stamp(np.datetime64("now")),
            "reason": reason,
            "place": forecast.options.wording.text("where", place_of(*values[:3])),
            "large_earthquakes": [stamp(each) for each in sequence.large.time],
            "version": __version__,
            "weights": forecast.model.weights,
            "options": options,
            "week": _week(forecast, least + 0.5),
            "rivals": _rivals(forecast, [least, least + 0.5]),
        }
        write_json(draft / "issue.json", record)
        target = folder / mode / sequence.name / stamp(now).replace(":", "").replace("-", "")
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.rename(target)
    return Issue.read(target)


def _with_earlier(listing: Listing, sequence: Sequence) -> Catalog:
    """A feed forgets. What came before its start is taken from the last forecast's events."""
    if not sequence.issues:
        return listing.events
    stored = read_events(sequence.issues[-1].folder / "events.csv.gz", ReadOptions()).catalog
    earlier = stored.before(listing.start)
    return Catalog.joined([earlier, listing.events]) if len(earlier) else listing.events


def _week(forecast: Forecast, magnitude: float) -> dict[str, Any]:
    """The figures that the site's lists show."""
    rows = forecast.table[forecast.table["days"] == SCORED_DAYS].set_index("magnitude")
    assert forecast.subject_magnitude is not None
    return {
        "magnitude": magnitude,
        **{name: int(rows[name][magnitude]) for name in ("low", "median", "high")},
        "chance_of_larger": forecast.chance(SCORED_DAYS, forecast.subject_magnitude),
    }


def _rivals(forecast: Forecast, magnitudes: list[float]) -> dict[str, list[str]]:
    """The percentiles of each magnitude's count, fixed now as ours are."""
    zone = Zone.of(forecast.history)
    age = float(forecast.history.day - zone.mainshock.days[0])
    return {
        name: [
            " ".join(map(str, percentiles(counts)))
            for counts in listed_counts(
                zone, REGIMES[WORLD], (age, age + SCORED_DAYS), magnitudes, shape
            )
        ]
        for name, shape in _RIVALS.items()
    }
