"""Replays a month of USGS's stored feed, hour by hour, through a service on loopback.

It checks the sequences, repeats ten forecasts, prints the month's score, and times two passes.
"""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from argparse import ArgumentParser
from contextlib import redirect_stdout
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

import quakecast
from quakecast.cli import main
from quakecast.watch.folder import Watch
from quakecast.watch.scoring import running_score

COLUMNS = ["time", "latitude", "longitude", "depth", "mag", "type", "id"]
DAY = pd.Timedelta(days=1)
A_YEAR = 3000  # forecasts


def read(path: Path, *times: str) -> pd.DataFrame:
    table = pd.read_csv(path)
    return table.assign(**{name: pd.to_datetime(table[name], format="ISO8601") for name in times})


class Feed(HTTPServer):
    """The last 30 days as the feed last showed them, and the time before as ComCat has it."""

    def __init__(self, folder: Path) -> None:
        super().__init__(("127.0.0.1", 0), Answer)
        versions = read(folder / "feed_versions.csv.gz", "time", "first_seen", "last_seen")
        self.versions = versions.rename(columns={"event": "id"}).sort_values("first_seen")
        self.looks = read(folder / "feed_times.csv.gz", "generated")["generated"]
        self.final = read(folder / "comcat.csv.gz", "time").assign(id="")
        self.command = ["--service", f"http://127.0.0.1:{self.server_port}"]
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def move_to(self, now: pd.Timestamp) -> list[str]:
        look, rows = self.looks[self.looks <= now].max(), self.versions
        rows = rows[(rows["first_seen"] <= now) & (rows["time"] >= now - 30 * DAY)]
        rows = rows.drop_duplicates("id", keep="last")
        # A row that left the feed before it was a day old was withdrawn, or got another id.
        following = self.looks.searchsorted(rows["last_seen"], "right").clip(
            max=len(self.looks) - 1
        )
        aged_out = self.looks.iloc[following].array >= (rows["time"] + DAY).array
        self.recent = rows[(rows["last_seen"] >= look) | aged_out]
        old = self.final[self.final["time"] < now - 30 * DAY]
        self.parts = [old, self.recent]
        return [*self.command, "--at", now.isoformat()]


class Answer(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        asked, parts = dict(parse_qsl(urlsplit(self.path).query)), []
        start, end = (pd.Timestamp(asked[name], tz="UTC") for name in ("starttime", "endtime"))
        for part in self.server.parts:
            rows = part[(part["time"] >= start) & (part["time"] <= end)]
            for name, column in (("latitude",) * 2, ("longitude",) * 2, ("magnitude", "mag")):
                low, high = asked.get(f"min{name}", -999), asked.get(f"max{name}", 999)
                rows = rows[rows[column].between(float(low), float(high))]
            parts.append(rows[COLUMNS])
        found = pd.concat(parts).fillna({"type": "earthquake"})
        body = found.to_csv(index=False, date_format="%Y-%m-%dT%H:%M:%S.%fZ").encode()
        self.send_response(200 if len(found) else 204)
        self.end_headers()
        self.wfile.write(body * bool(len(found)))

    def log_message(self, *_: object) -> None:
        pass


def replay(feed: Feed, site: Path, hours: pd.DatetimeIndex) -> None:
    late, seen, failed = [], set(), 0
    for now in [*hours, hours[-1] + 61 * DAY]:
        options = feed.move_to(now) + ["--min-mainshock", "9.5"] * (now > hours[-1])
        with redirect_stdout(sys.stderr):
            failed += main(["watch", str(site), *options])
        large = feed.recent.query("mag >= 6 and type == 'earthquake' and time >= @hours[0]")
        if now <= hours[-1] and len(new := large[~large["id"].isin(seen)]):
            issues = [each for all_ in Watch(site).issues["replay"].values() for each in all_]
            known = [
                pd.Timestamp(each)
                for issue in issues
                for each in issue.record["large_earthquakes"]
                if pd.Timestamp(issue.record["time"]) <= now
            ]
            late += [t for t in new["time"] if all(abs(t - each) > DAY / 960 for each in known)]
            seen |= set(new["id"])
    sequences = Watch(site).issues["replay"]
    print(f"{len(seen)} ids of M 6 or more; not in that pass's forecasts: {late}. {failed} failed.")
    for name, issues in sequences.items():
        large = max(len(each.record["large_earthquakes"]) for each in issues)
        print(f"{name}: {len(issues)} forecasts, {large} large, {issues[-1].record['place']}")
    print(running_score(sequences.values()))


def repeat(site: Path) -> None:
    folders, same = sorted(site.glob("replay/*/*Z")), 0
    for folder in np.random.default_rng(0).choice(folders, 10, replace=False):
        issue, saved = (
            json.loads((folder / name).read_bytes()) for name in ("issue.json", "forecast.json")
        )
        with redirect_stdout(sys.stderr):
            table = quakecast.simulate(
                folder / "events.csv.gz", issue["time"], **issue["options"]
            ).table
        same += table.equals(pd.DataFrame(saved["table"])[table.columns])
    size = sum(each.stat().st_size for each in site.rglob("*")) / len(folders) / 1e6
    print(f"{same} of 10 repeated tables are the same. {len(folders)} forecasts of {size:.2f} MB.")


def timed(feed: Feed, site: Path, now: str) -> str:
    script = "import sys, quakecast.cli as c; s = c.main(); print('torch' in sys.modules, s)"
    command = [sys.executable, "-c", script, "watch", site, *feed.move_to(pd.Timestamp(now))]
    start = time.perf_counter()
    printed = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    torch, status = printed.split()[-2:]
    return f"{time.perf_counter() - start:.1f} s, exit status {status}, torch imported: {torch}"


def time_passes(feed: Feed, site: Path) -> None:
    with TemporaryDirectory() as temporary:
        year, folders = Path(temporary, "year"), sorted(site.glob("replay/*"))
        timed(feed, year, "2023-01-08T13:30Z")  # which publishes the M 7.0 of Vanuatu
        for copy in range(-(-A_YEAR // len([*site.glob("replay/*/*Z")]))):
            for folder in folders:
                target = year / "replay" / f"{folder.name}-{copy}"
                shutil.copytree(folder, target, ignore=shutil.ignore_patterns("*.html", "*.gz"))
        timed(feed, year, "2023-01-08T13:30Z")
        print(f"Nothing due, with {A_YEAR:,} forecasts:", timed(feed, year, "2023-01-08T13:30Z"))
        os.environ["QUAKECAST_CACHE"] = temporary
        print("A new M 7:", timed(feed, Path(temporary, "new"), "2023-01-08T13:30Z"))


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", type=Path, default=Path("../shared/data"))
    parser.add_argument("--output", type=Path, default=Path("runs/watch-benchmark"))
    parser.add_argument("--only-times", action="store_true", help="of an earlier replay's folder")
    options = parser.parse_args()
    service = Feed(options.data_dir / "world")
    if not options.only_times:
        replay(
            service, options.output, pd.date_range("2023-02-01", "2023-03-01", freq="h", tz="UTC")
        )
        repeat(options.output)
    time_passes(service, options.output)
