"""Whole passes of `quakecast watch`, on simulated earthquakes."""

import errno
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

import quakecast
from quakecast.catalog.events import Catalog
from quakecast.catalog.fdsn import Client, Service
from quakecast.catalog.times import from_days, to_days
from quakecast.cli import main
from quakecast.evaluation.regression import crps
from quakecast.watch import issuing
from quakecast.watch.folder import Watch
from quakecast.watch.scoring import running_score
from tests.fdsn_service import server  # noqa: F401
from tests.samples import ROOT, events, write_catalog

pytestmark = pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")
DAY, AT, NAME = 19_000.25, "2022-01-08T07:00", "20220108T060000-37N-37E"
QUIET = events(DAY + np.arange(-60.3, 90, 1.01), 4.5 + np.arange(149) % 7 / 10, 38.5, 38.5)
SHOCKS = events(DAY + np.array([0, 0.02, 0.5, 3]), [6.5, 4.8, 5.1, 4.6], 37.0, 37.0)
LISTED = Catalog.joined([QUIET, SHOCKS])
STORED = ROOT / "tests/stored/v1-watch"


@pytest.fixture(scope="module", autouse=True)
def few_catalogs():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(issuing, "simulate", partial(issuing.simulate, simulations=200))
        yield


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("watch")
    hostile = replace(LISTED, extra=dict.fromkeys(["place"], np.full(len(LISTED), "=../<script>")))
    path = write_catalog(hostile, folder / "listed.csv")
    assert main(["watch", str(folder / "site"), "--catalog", str(path), "--at", AT]) == 0
    return folder / "site"


@pytest.fixture
def site(first, tmp_path):
    return shutil.copytree(first, tmp_path / "site")


@pytest.fixture
def watch(cli, site, tmp_path):
    def one_pass(at=AT, catalog=LISTED):
        path = write_catalog(catalog, tmp_path / "listed.csv")
        return cli("watch", site, "--catalog", path, *["--at", at] * bool(at))

    return one_pass


def contents(folder, pattern="**/*"):
    return {each: each.read_bytes() for each in folder.glob(pattern) if each.is_file()}


def check_whole(site):
    for page in [site / "index.html", *site.glob("*/*/index.html")]:
        for link in re.findall(r'(?:href|src)="([^"]+)"', page.read_text("utf-8")):
            assert (page.parent / link).is_file()
    return ElementTree.parse(site / "feed.xml").findall("{*}entry")


def test_a_forecast_is_published_and_can_be_repeated(first):
    (entry,), folder = check_whole(first), first / "replay" / NAME / "20220108T070000Z"
    assert entry.find("{*}title").text.startswith("Replay: M 6.5")
    issue, saved, oaf = (
        json.loads((folder / f"{name}.json").read_bytes())
        for name in ("issue", "forecast", "forecast.oaf")
    )
    assert pd.Timestamp(oaf["nextForecastTime"], unit="ms") == pd.Timestamp("2022-01-08T08:00")
    assert issue["weights"] == saved["weights"]
    assert "This is a replay" in (folder / "index.html").read_text("utf-8")
    assert not any(b"<script" in each for each in contents(first, "**/*.html").values())
    assert len(quakecast.read_catalog(folder / "events.csv.gz")) == len(LISTED.before(AT))
    again = quakecast.simulate(
        folder / "events.csv.gz", issue["time"], simulations=200, **issue["options"]
    ).table
    assert again.equals(pd.DataFrame(saved["table"])[again.columns])


def test_a_second_pass_adds_nothing_and_imports_no_torch(site, first):
    before = contents(site)
    script = "import sys, quakecast.cli as c; sys.exit(c.main() or 'torch' in sys.modules)"
    options = ["watch", site, "--catalog", first.parent / "listed.csv", "--at", AT]
    subprocess.run([sys.executable, "-c", script, *options], check=True)
    assert contents(site) == before


def test_a_withdrawn_mainshock_is_marked_until_it_is_listed_again(site, watch):
    issued = contents(site, "*/*/*/*")
    assert watch("2022-01-08T07:30", QUIET)[0] == 0
    assert "was withdrawn" in (site / "replay" / NAME / "index.html").read_text("utf-8")
    assert "No sequence is active" in (site / "index.html").read_text("utf-8")
    assert watch("2022-01-08T07:40")[0] == 0
    assert "1 sequence is active" in (site / "index.html").read_text("utf-8")
    assert contents(site, "*/*/*/*") == issued


def test_a_feed_that_has_forgotten_the_mainshock_goes_on_with_the_stored_events(site, watch):
    assert watch("2022-01-09T07:00", LISTED.between(AT, None))[0] == 0
    known = quakecast.read_catalog(site / "replay" / NAME / "20220109T070000Z/events.csv.gz")
    assert known.magnitude.tolist() == LISTED.before("2022-01-09T07:00").magnitude.tolist()


def test_windows_are_verified_once_the_catalog_is_revised_and_a_replay_stays_apart(site, watch):
    issued = contents(site, "*/*/*/*")
    for at, windows in (
        ("2022-02-07", []),
        ("2022-02-09", ["1"]),
        ("2022-03-20", ["1", "7", "30"]),
    ):
        assert watch(at)[0] == 0
        (issue,) = Watch(site).issues["replay"][NAME]
        assert list(issue.scores) == windows
    came = {row["magnitude"]: row["came"] for row in issue.scores["7"]["rows"]}
    assert (came[4.5], came[5], came[6]) == (2, 1, 0)
    assert contents(site, "*/*/*/*").items() > issued.items()
    ours, *rivals = issue.scores["7"]["errors"].values()
    table = json.loads((issue.folder / "forecast.json").read_bytes())["table"]
    week = {row["magnitude"]: np.log1p(row["percentiles"]) for row in table if row["days"] == 7}
    assert ours == pytest.approx(crps(week[4.5], np.log(3)) + crps(week[5], np.log(2)))
    assert running_score([[issue]]).ratio == pytest.approx(ours / min(rivals))
    assert watch(None)[0] == 0
    live, replay = (site / "index.html").read_text("utf-8").split("<h2>Replay")
    assert ("There is none yet" in live, "too few for a verdict" in replay) == (True, True)


def test_one_failing_sequence_does_not_stop_another(site, watch, monkeypatch):
    rivals = issuing._rivals
    monkeypatch.setattr(
        issuing,
        "_rivals",
        lambda each, *more: rivals(each, *more) if each.mainshock.latitude < 0 else 1 / 0,
    )
    other = Catalog.joined([LISTED, events([DAY + 0.1], 6.1, -20.0, 179.9)])
    status, printed = watch("2022-01-08T09:00", other)
    assert (status, f"{NAME}: ZeroDivisionError" in printed) == (1, True)
    assert len(check_whole(site)) == 2
    assert "The update failed" in (site / "index.html").read_text("utf-8")


def test_a_full_disk_loses_nothing(cli, first, site, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = contents(site)
    monkeypatch.setattr(os, "fsync", full)
    options = ["--catalog", first.parent / "listed.csv", "--at", "2022-01-08T09:00"]
    status, printed = cli("watch", site, *options)
    assert (status, "No space left" in printed, contents(site)) == (1, True, before)


@pytest.mark.slow
@pytest.mark.parametrize("writes", [1, 3, 5, 6, 7, 8, 9])
def test_a_killed_pass_leaves_the_site_whole_for_the_next(site, watch, first, writes):
    script = (
        "import itertools, os, quakecast.cli; count = itertools.count(1)\n"
        f"os.fsync = lambda _: next(count) == {writes} and os.kill(os.getpid(), 9)\n"
        "quakecast.cli.main()"
    )
    options = ["--catalog", first.parent / "listed.csv", "--at", "2022-01-08T09:00"]
    assert subprocess.call([sys.executable, "-c", script, "watch", site, *options]) == -9
    check_whole(site)
    assert watch("2022-01-08T09:00")[0] == 0
    assert len(check_whole(site)) == 2
    assert [each.name for each in site.rglob(".*")] in ([], [".lock"])


def test_a_second_pass_at_once_is_kept_out(site, watch):
    with FileLock(site / ".lock"):
        status, printed = watch("2022-01-08T09:00")
    assert (status, "Another pass" in printed, len(check_whole(site))) == (1, True, 1)


@pytest.mark.parametrize("fault", [429, 503, "cut", "drop", "hang"])
def test_a_failing_service_withdraws_nothing(cli, site, server, fault, monkeypatch):  # noqa: F811
    monkeypatch.setattr(
        Client, "named", lambda url, *_, **more: Client(Service.at(url), 0.05, **more)
    )
    server.faults = [fault] * 200
    assert cli("watch", site, "--service", server.url, "--at", "2022-01-08T09:00")[0] == 1
    page = " ".join((site / "index.html").read_text("utf-8").split())
    assert "The data are from 2022-01-08 07:00. 1 sequence is active" in page
    assert "The pass of 2022-01-08 09:00 got no data" in page


def test_a_live_pass_on_a_service_keeps_its_secret(cli, server, tmp_path):  # noqa: F811
    today = to_days(np.datetime64("now"))
    server.events = replace(LISTED, time=from_days(LISTED.days - DAY + today - 0.1))
    options = ["--service", f"{server.url}?token=hush1234", "--bounds", 30, 45, 25, 50]
    assert cli("watch", tmp_path / "site", *options)[0] == 0
    (saved,) = tmp_path.glob("site/live/*/*/forecast.json")
    issued = np.datetime64(json.loads(saved.read_bytes())["time"][:-1])
    assert to_days(issued) >= today
    assert not any(b"hush1234" in each for each in contents(tmp_path / "site").values())


@pytest.mark.parametrize(
    ("file", "text", "options", "words"),
    [
        ("index.html", "mine", [], "holds another site"),
        ("watch.json", '{"format_version": 2}', [], "later quakecast"),
        ("watch.json", "{", [], "damaged"),
        ("notes.txt", "", ["--at", "2999-01-01"], "future"),
    ],
)
def test_a_wrong_folder_or_time_is_refused(cli, tmp_path, file, text, options, words):
    (tmp_path / file).write_text(text)
    status, printed = cli("watch", tmp_path, "--catalog", "unread.csv", *options)
    assert (status, words in printed, (tmp_path / file).read_text()) == (1, True, text)


def test_a_stored_folder_goes_on(cli, tmp_path):
    site = Path(shutil.copytree(STORED, tmp_path / "site"))
    issued, path = contents(site, "*/*/*/*"), write_catalog(LISTED, tmp_path / "listed.csv")
    assert cli("watch", site, "--catalog", path, "--at", "2022-03-20")[0] == 0
    assert (len(check_whole(site)), contents(site, "*/*/*/*").items() > issued.items()) == (1, True)
    assert running_score(Watch(site).issues["replay"].values()).forecasts == 1
