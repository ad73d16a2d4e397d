"""The static site of a watch, which is made anew from the folder. Every value in it is escaped."""

from dataclasses import astuple
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from quakecast.catalog.geography import Bounds
from quakecast.forecast.options import NO_WARNING
from quakecast.forecast.words import percent, range_in_words
from quakecast.storage import write_bytes, write_text
from quakecast.watch.folder import MODES, Issue, Mode, Watch
from quakecast.watch.scoring import REVISION_DAYS, running_score, scored_row

_WORLD = Bounds(-70, 88, -180, 180)
_ENTRIES = 50  # of the Atom feed
_CURRENT = np.timedelta64(2, "D")  # for so long after its last forecast, a sequence is active


def write_site(watch: Watch, bounds: Bounds | None) -> None:
    """Pages are written before those that link to them, and only if they have changed."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True
    )
    pages.filters |= {"percent": percent, "moment": lambda time: f"{time[:10]} {time[11:16]}"}
    pages.globals |= {"note": NO_WARNING, "range_in_words": range_in_words, "came": scored_row}

    def write(path: Path, template: str, /, **values: Any) -> None:
        text = pages.get_template(template).render(values)
        if not path.exists() or path.read_bytes() != text.encode():
            write_text(path, text)

    bounds, parts = bounds or _WORLD, []
    for mode in MODES:
        sequences = [_sequence(watch, mode, name, bounds) for name in watch.issues[mode]][::-1]
        for each in sequences:
            write(watch.folder / each["path"] / "index.html", "sequence.html", **each)
        if watch.status[mode].last_pass:
            score = running_score(watch.issues[mode].values())
            parts.append((mode, watch.status[mode], sequences, score))
    entries = [(each, issue) for part in parts for each in part[2] for issue in each["issues"]]
    entries.sort(key=lambda entry: (entry[1].record["written"], entry[1].record["time"]))
    write(watch.folder / "feed.xml", "feed.xml", entries=entries[: -_ENTRIES - 1 : -1])
    values = {"parts": parts, "map": _base_map(watch.folder, bounds), "wait": REVISION_DAYS}
    write(watch.folder / "index.html", "index.html", **values)


def _sequence(watch: Watch, mode: Mode, name: str, bounds: Bounds) -> dict[str, Any]:
    status, issues = watch.status[mode], watch.issues[mode][name]
    last: Issue = issues[-1]
    shock, ended = last.mainshock, status.ended.get(name)
    now = np.datetime64((status.last_data or last.record["time"]).removesuffix("Z"))
    return {
        "mode": mode,
        "path": f"{mode}/{name}",
        "title": f"M {shock.magnitude[0]:.1f}, {last.record['place']}",
        "struck": last.record["options"]["mainshock"][0],
        "magnitude": shock.magnitude[0],
        "issues": issues,
        "ended": ended,
        "has_failed": name in status.failed,
        "is_active": not ended and abs(now - last.time) < _CURRENT,
        "left": (bounds.unwrap(shock.longitude)[0] - bounds.west) / (bounds.east - bounds.west),
        "top": (bounds.north - shock.latitude[0]) / (bounds.north - bounds.south),
    }


def _base_map(folder: Path, bounds: Bounds) -> str:
    """The name of a picture of the coasts, which is drawn once. The page puts the marks on it."""
    path = folder / "map-{:g}_{:g}_{:g}_{:g}.png".format(*astuple(bounds))
    if not path.exists():
        from matplotlib.figure import Figure

        from quakecast.reporting.figures import to_png
        from quakecast.reporting.maps import draw_map

        width = (bounds.east - bounds.west) * np.cos(np.radians((bounds.south + bounds.north) / 2))
        figure = Figure((9, np.clip(9 * (bounds.north - bounds.south) / width, 2, 12)))
        draw_map(axes := figure.add_axes((0, 0, 1, 1)), bounds)
        for lines in axes.collections:
            lines.set(color="#9aa5b1", linewidth=0.4)
        axes.set_aspect("auto")
        axes.set_axis_off()
        write_bytes(path, to_png(figure, dpi=160))
    return path.name
