"""A loopback server that behaves as FDSN event services do."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest
from urllib3.util import retry

from quakecast.catalog import pieces
from tests.samples import events

# One event a day at midnight, so that many lie exactly where a query is split.
EVENTS = events(np.arange(10957, 10957 + 256), 3.0, 10.0, np.tile([179.5, -179.5], 128))
TEXT_HEADER = "#EventID | Time | Latitude | Longitude | Depth/km | MagType | Magnitude"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        asked = dict(parse_qsl(address.query))
        server.requests.append(asked)
        server.login = self.headers["Authorization"]
        if address.path != "/fdsnws/event/1/query":
            return self.answer(404)
        if asked["format"] == "text" and isinstance(server.text, int):
            return self.answer(server.text, "Unknown format")
        found = self.matching(asked)
        fault = server.faults.pop(0) if server.faults else None
        if len(found) > server.cap and server.refusal not in (None, 400, 413):
            fault = server.refusal
        if fault == "hang":
            return server.done.wait(2)
        if fault == "drop":
            return None
        if fault == "cut":
            return self.answer(200, "time,latitude", length=500)
        if fault == "unclosed":
            return self.answer(200, quakeml(found).removesuffix("</eventParameters></quakeml>"))
        if fault == "echo":
            return self.answer(403, f"Request: {self.path}")
        if fault:
            return self.answer(fault, "Error: maxlatitude exceeds 90")
        if len(found) > server.cap and server.refusal:
            return self.answer(
                server.refusal,
                f"{len(found)} matching events exceeds search limit of {server.cap}.",
            )
        found = found[: server.cap]
        if not len(found):
            return self.answer(204)
        if asked["format"] == "text":
            return self.answer(200, text(found, server.text == "with types"))
        return self.answer(
            200,
            found.to_frame().to_csv(index=False) if asked["format"] == "csv" else quakeml(found),
        )

    def matching(self, asked):
        """Like GeoNet, it compares longitudes on 0 to 360 and leaves out `minmagnitude` itself."""
        known = self.server.events
        if "eventid" in asked:
            return known[np.array([id_of(each) for each in known.time]) == asked["eventid"]]
        return known[
            (known.time >= np.datetime64(asked["starttime"]))
            & (known.time <= np.datetime64(asked["endtime"]))
            & (known.longitude % 360 >= float(asked.get("minlongitude", 0)) % 360)
            & (known.longitude % 360 <= float(asked.get("maxlongitude", -1e-9)) % 360)
            & (known.magnitude > float(asked.get("minmagnitude", -9)))
        ]

    def answer(self, status, body="", length=None):
        self.send_response(status)
        self.send_header("Content-Length", str(length or len(body)))
        if status == 429:
            self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


def quakeml(catalog):
    entries = (
        f"<event><origin><time><value>{row.time.isoformat()}Z</value></time><latitude><value>{row.latitude}</value></latitude>"
        f"<longitude><value>{row.longitude}</value></longitude>"
        f"<depth><value>{1000 * row.depth}</value></depth></origin>"
        f"<magnitude><mag><value>{row.magnitude}</value></mag></magnitude>"
        f"<type>{getattr(row, 'type', 'earthquake')}</type></event>"
        for row in catalog.to_frame().itertuples()
    )
    return f"<quakeml><eventParameters>{''.join(entries)}</eventParameters></quakeml>"


def id_of(origin):
    return f"ev{pd.Timestamp(origin):%Y%j%H%M%S%f}"


def text(catalog, with_types):
    """Magnitudes have one decimal, as GeoNet's do. Some services end without a line break."""
    lines = [
        f"{id_of(row.time)}|{row.time.isoformat()}|{row.latitude}|{row.longitude}"
        f"|{row.depth}|ML|{row.magnitude:.1f}"
        + f"|{getattr(row, 'type', 'earthquake')}"
        * with_types
        for row in catalog.to_frame().itertuples()
    ]
    return "\n".join([TEXT_HEADER + " | EventType" * with_types, *lines])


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
    service.events, service.text, service.retry_after = EVENTS, "with types", "7"
    service.url, service.done = f"http://127.0.0.1:{service.server_port}", threading.Event()
    monkeypatch.setattr(pieces, "sleep", service.waits.append)
    monkeypatch.setattr(retry, "time", SimpleNamespace(sleep=service.waits.append, time=time.time))
    monkeypatch.setenv("QUAKECAST_CACHE", str(tmp_path / "cache"))
    threading.Thread(target=service.serve_forever, args=(0.01,), daemon=True).start()
    yield service
    service.done.set()
    service.shutdown()
    service.server_close()
