"""Downloads from a loopback server that behaves as FDSN services do."""

import hashlib
import json
import os
import traceback
from dataclasses import replace

import numpy as np
import pytest

from quakecast import QuakecastError, read_catalog
from quakecast.catalog import fdsn, presets
from quakecast.catalog.download import Query, download
from quakecast.catalog.geography import Bounds
from quakecast.catalog.times import to_time
from tests.fdsn_service import EVENTS, id_of, quakeml
from tests.samples import events

QUERY = Query(to_time(2000), to_time("2001-05-27"), Bounds(0, 20, 179, 181), 2.5)

pytestmark = pytest.mark.filterwarnings("ignore:(?s).*every event is at 00")


def days_asked(requests):
    return [
        (np.datetime64(each["endtime"]) - np.datetime64(each["starttime"])) / np.timedelta64(1, "D")
        for each in requests
    ]


@pytest.mark.parametrize(
    ("cap", "refusal", "form"), [(40, 413, "xml"), (40, 400, "csv"), (100, None, "xml")]
)
def test_a_query_over_the_cap_is_split(server, tmp_path, cap, refusal, form):
    server.cap, server.refusal = cap, refusal
    download(fdsn.Client(fdsn.Service(server.url, format=form)), QUERY, tmp_path / "out.csv.gz")
    assert read_catalog(tmp_path / "out.csv.gz").fingerprint() == EVENTS.fingerprint()
    assert json.loads((tmp_path / "out.csv.gz.query.json").read_text())["min_magnitude"] == 2.5


@pytest.mark.parametrize("failure", [500, 503, 504, "hang", "drop", "unclosed"])
def test_a_query_that_overloads_the_service_shrinks(server, tmp_path, failure):
    server.cap, server.refusal, server.events = 20, failure, EVENTS[:30]
    client = fdsn.Client(fdsn.Service(server.url), timeout_seconds=0.4, retries=0)
    reading = download(client, Query(to_time(2000), to_time("2000-02-01")), tmp_path / "out.csv")
    assert reading.catalog.fingerprint() == EVENTS[:30].fingerprint()
    assert days_asked(server.requests)[:2] == [30, 7.5]


def test_an_oversized_answer_shrinks_the_query(server, tmp_path, monkeypatch):
    monkeypatch.setattr(fdsn, "MOST_ANSWER_BYTES", len(quakeml(EVENTS[:20])))
    query = Query(to_time(2000), to_time("2000-03-01"))
    assert len(download(fdsn.Client(fdsn.Service(server.url)), query, tmp_path / "a").catalog) == 60
    assert days_asked(server.requests)[:2] == [30, 15]


def test_a_long_download_starts_modestly_and_grows(server, tmp_path):
    query = Query(to_time(1932), to_time(2020))
    assert len(download(fdsn.Client.named(server.url), query, tmp_path / "a").catalog) == 256
    assert days_asked(server.requests)[:3] == [30, 120, 480]
    assert len(server.requests) < 30


def test_a_service_that_is_down_ends_the_download(server, tmp_path):
    server.faults = [503] * 100
    with pytest.raises(QuakecastError, match=r"HTTP 503.*resume"):
        download(fdsn.Client.named(server.url, retries=2), QUERY, tmp_path / "out.csv")
    assert days_asked(server.requests)[-3:] == pytest.approx([1 / 24] * 3)
    assert len(server.requests) < 12


@pytest.mark.parametrize(
    ("offer", "formats"),
    [
        ("with types", {"text"}),
        ("without types", {"text", "xml"}),
        (400, {"text", "xml"}),
        (500, {"text", "xml"}),
    ],
)
def test_text_is_preferred_where_it_tells_blasts_apart(server, tmp_path, offer, formats):
    server.text = offer
    server.events = events(
        [10957.5, 10958.5, 10999.5], 3.0, type=["earthquake", "quarry blast", "earthquake"]
    )
    query = Query(to_time(2000), to_time("2000-03-01"))
    reading = download(fdsn.Client.named(server.url, retries=0), query, tmp_path / "out.csv")
    assert reading.catalog.days.tolist() == [10957.5, 10999.5]
    assert {asked["format"] for asked in server.requests} == formats
    assert server.requests[-1]["format"] == max(formats)


@pytest.mark.parametrize(
    ("west", "east", "inside"),
    [
        (-180, 180, [-175, -3, 0, 3, 175]),
        (-5, 5, [-3, 0, 3]),
        (170, -170, [-175, 175]),
        (-5, 0, [-3, 0]),
    ],
)
def test_boxes_suit_a_service_that_counts_longitude_to_360(server, tmp_path, west, east, inside):
    server.events = events(10957.5 + np.arange(5), 3.0, 10.0, [-175, -3, 0, 3, 175])
    query = Query(to_time(2000), to_time("2000-01-10"), Bounds.parse([0, 20, west, east]))
    reading = download(fdsn.Client.named(server.url), query, tmp_path / "out.csv")
    assert reading.catalog.longitude.tolist() == inside


@pytest.mark.parametrize(("form", "kept"), [("xml", [2.5, 2.6]), ("text", [2.5, 2.5, 2.5, 2.6])])
def test_the_smallest_magnitude_is_included_as_the_service_prints_it(server, tmp_path, form, kept):
    server.events = events(10957.5 + np.arange(5), [2.4495, 2.4505, 2.4995, 2.5, 2.6])
    query = Query(to_time(2000), to_time("2000-01-10"), min_magnitude=2.5)
    reading = download(fdsn.Client(fdsn.Service(server.url, format=form)), query, tmp_path / "a")
    assert reading.catalog.magnitude.tolist() == kept


@pytest.mark.parametrize("name", fdsn.SERVICES)
def test_each_shortcut_downloads_and_is_in_the_help(
    server, cli, tmp_path, monkeypatch, capsys, name
):
    monkeypatch.setitem(fdsn.SERVICES, name, replace(fdsn.SERVICES[name], url=server.url))
    dates = ["--start", 2000, "--end", "2000-01-04"]
    assert cli("download", name.upper(), *dates, "-o", tmp_path / "a.csv")[0] == 0
    assert len(read_catalog(tmp_path / "a.csv")) == 3
    with pytest.raises(SystemExit):
        cli("download", "--help")
    assert f" {name}," in capsys.readouterr().out


def test_the_shortcuts_have_the_addresses_that_obspy_lists():
    listed = pytest.importorskip("obspy.clients.fdsn.header").URL_MAPPINGS
    for ours, theirs in {"ncedc": "NCEDC", "gfz": "GFZ", "sed": "ETH"}.items():
        assert fdsn.SERVICES[ours].url == listed[theirs]


def test_a_read_only_cache_does_not_stop_a_download(server, tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # nothing can be made below a file, even by root
    monkeypatch.setenv("QUAKECAST_CACHE", str(tmp_path / "file/cache"))
    query = Query(to_time(2000), to_time("2000-01-04"))
    assert len(download(fdsn.Client.named(server.url), query, tmp_path / "a").catalog) == 3


@pytest.mark.parametrize(("header", "waits"), [("86400", [300] * 3), ("soon", [2, 4])])
def test_a_rate_limit_is_waited_out_within_reason(server, header, waits):
    server.faults, server.retry_after = [429] * 4, header
    with pytest.raises(QuakecastError, match=r"HTTP 429.*resume"):
        fdsn.Client.named(server.url, retries=3).get({"eventid": "a"}, can_shrink=True)
    assert (len(server.requests), server.waits) == (4, waits)


def test_a_request_that_cannot_shrink_is_repeated_as_it_is(server):
    server.faults = [503, "drop"]
    assert fdsn.Client.named(server.url).get({"eventid": id_of(EVENTS.time[0])})
    assert server.requests == server.requests[:1] * 3


def test_close_events_on_either_side_of_a_split_both_stay(server, tmp_path):
    server.events = events(10957 + 30 + np.array([-0.2, 0.2]) / 86_400, 3.0)
    query = Query(to_time(2000), to_time("2000-03-01"))
    assert len(download(fdsn.Client.named(server.url), query, tmp_path / "out.csv").catalog) == 2


def test_a_download_that_version_1_left_unfinished_goes_on(server, tmp_path):
    record = {
        "format_version": 1,
        "service": f"{server.url}/fdsnws/event/1/query",
        "start": "2000-01-01T00:00:00.000000",
        "end": "2000-01-21T00:00:00.000000",
        "bounds": None,
        "min_magnitude": None,
    }
    key = hashlib.sha256(json.dumps(record).encode()).hexdigest()[:16]
    folder = tmp_path / "cache/downloads" / key / "0"
    folder.mkdir(parents=True)
    (folder / "946684800_948412800.halved").touch()
    (folder / "946684800_947548800").write_text(quakeml(EVENTS[:11]))
    query = Query(to_time(2000), to_time("2000-01-21"))
    reading = download(fdsn.Client.named(server.url), query, tmp_path / "out.csv")
    assert reading.catalog.fingerprint() == EVENTS[:20].fingerprint()
    assert [asked["starttime"] for asked in server.requests] == ["2000-01-11T00:00:00"]


def test_earlier_pieces_that_lack_the_smallest_events_are_asked_again(server, tmp_path):
    server.faults, client = [None, 404], fdsn.Client.named(server.url)
    query = Query(to_time(2000), to_time("2000-03-01"), min_magnitude=2.5)
    with pytest.raises(QuakecastError, match="404"):
        download(client, query, tmp_path / "out.csv")
    (folder,) = tmp_path.glob("cache/downloads/*/*")
    folder.rename(folder.with_name("v2-0"))
    server.requests.clear()
    download(client, query, tmp_path / "out.csv")
    assert server.requests[0]["starttime"] == "2000-01-01T00:00:00"


def test_busy_broken_and_silent_answers_are_retried_with_backoff(server, tmp_path):
    server.faults = [503, 429, "cut", "hang", 200]
    reading = download(
        fdsn.Client(fdsn.Service(server.url), timeout_seconds=0.5), QUERY, tmp_path / "out.csv"
    )
    assert len(reading.catalog) == len(EVENTS)
    assert server.waits == [1, 7, 2, 4, 8]  # a rate limit is no reason to shrink, and counts apart


def test_an_interrupted_download_leaves_no_file_and_resumes(server, tmp_path):
    server.cap, client = 40, fdsn.Client(fdsn.Service(server.url), retries=1)
    server.faults = [None] * 6 + [500] * 50
    with pytest.raises(QuakecastError, match=r"HTTP 500.*resume"):
        download(client, QUERY, tmp_path / "out" / "events.csv")
    assert not list((tmp_path / "out").iterdir())
    answered, server.requests, server.faults = server.requests[:2], [], []
    assert len(download(client, QUERY, tmp_path / "out" / "events.csv").catalog) == len(EVENTS)
    assert not [asked for asked in server.requests if asked in answered]


@pytest.mark.parametrize("by_last_release", [False, True])
def test_a_piece_fetched_before_its_span_ended_is_asked_again(server, tmp_path, by_last_release):
    today = np.datetime64("now", "D").astype(int)
    start = 10957 if by_last_release else today - 10
    query = Query(*(np.datetime64(int(start + days), "D") for days in (0, 60)))
    whole, client = events(start + 0.5 + np.arange(20), 3.0), fdsn.Client.named(server.url)
    server.events, server.faults = whole[:9], [None, 404]
    with pytest.raises(QuakecastError, match="404"):
        download(client, query, tmp_path / "out.csv")
    stored = list(tmp_path.glob("cache/downloads/*/*/*"))
    assert len(stored) == by_last_release
    for piece in stored:
        os.utime(piece, (0, (start + 10) * 86_400))
    server.events = whole
    assert len(download(client, query, tmp_path / "out.csv").catalog) == 20


def test_the_secrets_of_an_address_go_to_the_service_alone(server, cli, tmp_path):
    address = server.url.replace("//", "//me:hush%401@") + "/?catalog=ci&token=hush%2B2&format=json"
    command = ("download", address, "--start", 2000, "--end", "2000-03-01", "-o", tmp_path / "a")
    server.faults = [None, "echo"]
    (_, refused), (status, printed) = cli(*command), cli(*command)
    assert "token=***" in refused
    assert (status, len(read_catalog(tmp_path / "a")), len(server.requests)) == (0, 60, 3)
    assert server.requests[0].items() >= {"token": "hush+2", "format": "text"}.items()
    assert server.login == "Basic bWU6aHVzaEAx"  # me:hush@1
    record = (tmp_path / "a.query.json").read_text()
    assert json.loads(record)["service"] == f"{server.url}/fdsnws/event/1/query?catalog=ci"
    client, server.faults = fdsn.Client.named(address, retries=0), ["drop"]
    with pytest.raises(QuakecastError) as failure:
        client.get({"eventid": "a"})
    texts = [refused, printed, record, repr(client), *traceback.format_exception(failure.value)]
    for mistyped in (address.removeprefix("http://"), address.replace("%40", "/")):
        texts.append(cli("download", mistyped, *command[2:], "--overwrite")[1])
        assert "Unknown service" in texts[-1]
    assert "hush" not in "".join(texts)


def test_a_refused_query_is_not_retried(server, cli, tmp_path):
    server.faults = [400]
    status, printed = cli("download", server.url, "--start", 2000, "-o", tmp_path / "out.csv")
    assert (status, len(server.requests)) == (1, 1)
    assert "HTTP 400 Error: maxlatitude exceeds 90" in printed


def test_the_command_and_an_empty_answer(server, cli, tmp_path):
    status, _ = cli(
        "download",
        server.url + "/fdsnws/event/1/",
        "--start",
        2000,
        "--end",
        "2000-01-11",
        "-o",
        tmp_path / "ten.csv",
    )
    assert (status, len(read_catalog(tmp_path / "ten.csv"))) == (0, 10)
    status, printed = cli(
        "download", server.url, "--start", 1990, "--end", 1991, "-o", tmp_path / "none.csv"
    )
    assert status == 1
    assert "no earthquake" in printed


def test_a_preset_downloads_once(server, tmp_path, monkeypatch):
    monkeypatch.setitem(presets.DOWNLOADS, "japan", (server.url, QUERY))
    assert len(read_catalog(presets.preset_file("japan", tmp_path))) == len(EVENTS)
    server.requests.clear()
    assert presets.preset_file("japan", tmp_path) == tmp_path / "japan.csv.gz"
    assert not server.requests


def test_a_preset_without_a_service_says_where_to_get_it(tmp_path):
    with pytest.raises(QuakecastError, match="Geological Survey of Israel"):
        presets.preset_file("israel", tmp_path)
