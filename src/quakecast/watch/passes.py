"""One pass of a watch: read, issue what is due, verify what has ended, and write the site."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.errors import QuakecastError
from quakecast.forecast.inputs.placeholders import without_false_rows
from quakecast.terminal import console
from quakecast.watch.folder import Mode, Watch, opened, stamp
from quakecast.watch.scoring import verify_due
from quakecast.watch.sequences import ACTIVE_DAYS, SAME_KM, Sequence, sequences_in
from quakecast.watch.site import write_site
from quakecast.watch.sources import Source

_LISTED = np.timedelta64(2 * ACTIVE_DAYS + 2, "D")  # a large aftershock prolongs its sequence
_REVISED_BY = 1.5  # magnitude units, by which a mainshock may fall and still be found


def one_pass(
    folder: Path, source: Source, mode: Mode, least: float, bounds: Bounds | None = None
) -> None:
    """Watch for mainshocks of the `least` magnitude. All that failed is raised at the end."""
    with opened(folder) as watch:
        status, failures = watch.status[mode], dict.fromkeys(watch.damaged, "")
        status.last_pass, sequences = stamp(source.now), None
        with _noted(failures, "data"):
            sequences = _current(watch, source, mode, least, bounds)
        for sequence in sequences or ():
            if reason := sequence.why_due(source.now):
                with _noted(failures, sequence.name):
                    from quakecast.watch.issuing import issue

                    issued = issue(folder, mode, sequence, reason, source)
                    watch.issues[mode].setdefault(sequence.name, []).append(issued)
                    console.print(f"{reason}: {issued.folder}")
                    write_site(watch, bounds)
        for name, issues in watch.issues[mode].items() if sequences is not None else ():
            with _noted(failures, f"verifying {name}"):
                verify_due(issues, source)
        status.failed = sorted(set(failures.values()))
        watch.save()
        write_site(watch, bounds)
    if failures:
        raise QuakecastError("\n".join(failures))


def _current(
    watch: Watch, source: Source, mode: Mode, least: float, bounds: Bounds | None
) -> list[Sequence]:
    """The sequences as they are listed now. Those that no longer are, are marked in the status."""
    start, status = source.now - _LISTED, watch.status[mode]
    listing = source.since(start, bounds and bounds.widened(SAME_KM), least - _REVISED_BY)
    events = without_false_rows(listing.events) if len(listing.events) else listing.events
    stored = {
        name: issues
        for name, issues in watch.issues[mode].items()
        if start < issues[-1].time and start < issues[-1].mainshock.time[0] < source.now
    }
    latest = {name: issues[-1].mainshock for name, issues in stored.items()}
    # A feed may have forgotten a mainshock, which is no withdrawal.
    forgotten = [
        shock
        for name, shock in latest.items()
        if not listing.start <= shock.time[0] <= listing.end and name not in status.ended
    ]
    events = Catalog.joined([events, *forgotten])
    is_watched = (bounds or Bounds(-90, 90, -180, 180)).contains(events.latitude, events.longitude)
    sequences, heirs = sequences_in(events, is_watched, stored, least)
    for name, shock in latest.items():
        if heirs.get(name) == name:
            status.ended.pop(name, None)
        elif name in heirs:
            status.ended[name] = heirs[name]
        elif shock.magnitude[0] >= least - 1 and (not bounds or len(shock.within(bounds))):
            status.ended.setdefault(name, "withdrawn")
    status.last_data = stamp(listing.end)
    return sequences


@contextmanager
def _noted(failures: dict[str, str], part: str) -> Iterator[None]:
    """Whatever goes wrong in one part, the others go on."""
    try:
        yield
    except Exception as error:
        reason = error if isinstance(error, QuakecastError) else repr(error)
        failures[f"{part}: {reason}"] = part
