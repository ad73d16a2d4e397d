"""Downloads from a loopback server that behaves as FDSN services do."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

from quakecast import QuakecastError, read_catalog
from quakecast.catalog import fdsn, presets
from quakecast.catalog.download import Query, download
from quakecast.catalog.geography import Bounds
from quakecast.catalog.times import to_time
from tests.samples import events

# One event a day at midnight, so that many lie exactly where a query is split.
EVENTS = events(np.arange(10957, 10957 + 256), 3.0, 10.0, np.tile([179.5, -179.5], 128))
QUERY = Query(to_time(2000), to_time("2001-05-27"), Bounds(0, 20, 179, 181), 2.5)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        asked = dict(parse_qsl(address.query))
        server.requests.append(asked)
        if address.path != "/fdsnws/event/1/query":
            return self.answer(404)
        fault = server.faults.pop(0) if server.faults else None
        if fault == "hang":
            return server.done.wait(2)
        if fault == "cut":
            return self.answer(200, "time,latitude", length=500)
        if fault:
            return self.answer(fault, "Error: maxlatitude exceeds 90")
        found = EVENTS[
            (EVENTS.time >= np.datetime64(asked["starttime"]))
            & (EVENTS.time <= np.datetime64(asked["endtime"]))
            & (EVENTS.longitude >= float(asked.get("minlongitude", -180)))
            & (EVENTS.longitude <= float(asked.get("maxlongitude", 180)))
        ]
        if len(found) > server.cap and server.refusal:
            return self.answer(
                server.refusal,
                f"{len(found)} matching events exceeds search limit of {server.cap}.",
            )
        found = found[: server.cap]
        if not len(found):
            return self.answer(204)
        return self.answer(
            200,
            found.to_frame().to_csv(index=False) if asked["format"] == "csv" else quakeml(found),
        )

    def answer(self, status, body="", length=None):
        self.send_response(status)
        self.send_header("Content-Length", str(length or len(body)))
        if status == 429:
            self.send_header("Retry-After", "7")
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


def quakeml(catalog):
    entries = (
        f"<event><origin><time><value>{row.time.isoformat()}Z</value></time><latitude><value>{row.latitude}</value></latitude>"
        f"<longitude><value>{row.longitude}</value></longitude>"
        f"<depth><value>{1000 * row.depth}</value></depth></origin>"
        f"<magnitude><mag><value>{row.magnitude}</value></mag></magnitude></event>"
        for row in catalog.to_frame().itertuples()
    )
    return f"<quakeml><eventParameters>{''.join(entries)}</eventParameters></quakeml>"


@pytest.fixture
def server(monkeypatch, tmp_path):
    service = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    service.requests, service.faults, service.waits, service.cap, service.refusal = (
        [],
        [],
        [],
        1000,
        413,
    )
    service.url, service.done = f"http://127.0.0.1:{service.server_port}", threading.Event()
    monkeypatch.setattr(fdsn, "sleep", service.waits.append)
    monkeypatch.setenv("QUAKECAST_CACHE", str(tmp_path / "cache"))
    threading.Thread(target=service.serve_forever, args=(0.01,), daemon=True).start()
    yield service
    service.done.set()
    service.shutdown()
    service.server_close()


@pytest.mark.parametrize(
    ("cap", "refusal", "form"), [(40, 413, "xml"), (40, 400, "csv"), (100, None, "xml")]
)
def test_a_query_over_the_cap_is_split(server, tmp_path, cap, refusal, form):
    server.cap, server.refusal = cap, refusal
    download(fdsn.Client(fdsn.Service(server.url, format=form)), QUERY, tmp_path / "out.csv.gz")
    assert read_catalog(tmp_path / "out.csv.gz").fingerprint() == EVENTS.fingerprint()
    assert json.loads((tmp_path / "out.csv.gz.query.json").read_text())["min_magnitude"] == 2.5
    assert {asked["minmagnitude"] for asked in server.requests} == {"2.5"}


def test_busy_broken_and_silent_answers_are_retried_with_backoff(server, tmp_path):
    server.faults = [503, 429, "cut", "hang", 200]
    reading = download(
        fdsn.Client(fdsn.Service(server.url), timeout_seconds=0.5), QUERY, tmp_path / "out.csv"
    )
    assert len(reading.catalog) == len(EVENTS)
    assert server.waits == [1, 7, 4, 8, 16]


def test_an_interrupted_download_leaves_no_file_and_resumes(server, tmp_path):
    server.cap, client = 40, fdsn.Client(fdsn.Service(server.url), retries=1)
    server.faults = [None] * 6 + [500, 500]
    with pytest.raises(QuakecastError, match=r"HTTP 500.*resume"):
        download(client, QUERY, tmp_path / "out" / "events.csv")
    assert not list((tmp_path / "out").iterdir())
    answered, server.requests = server.requests[:6], []
    assert len(download(client, QUERY, tmp_path / "out" / "events.csv").catalog) == len(EVENTS)
    assert not [asked for asked in server.requests if asked in answered]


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
