"""One request to an FDSN event service (fdsnws-event 1.2), with retries."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import monotonic, sleep

import requests

from quakecast.errors import QuakecastError
from quakecast.tables.files import check_size
from quakecast.version import __version__


@dataclass(frozen=True)
class Service:
    """`cap` is the most events asked for at once. QuakeML is the one format that all must offer."""

    url: str
    cap: int = 10_000
    format: str = "xml"


SERVICES = {
    "usgs": Service("https://earthquake.usgs.gov", 20_000, "csv"),
    "scedc": Service("https://service.scedc.caltech.edu"),
    "isc": Service("https://www.isc.ac.uk"),
    "ingv": Service("https://webservices.ingv.it"),
    "emsc": Service("https://www.seismicportal.eu"),
    "geonet": Service("https://service.geonet.org.nz"),
}
_TOO_MANY = r"(?i)exceeds.{0,20} limit|too (many (events|results)|much data)"
_LONGEST_WAIT_SECONDS = 300.0


class TooManyEventsError(Exception):
    """The service asks for a smaller query."""


@dataclass(frozen=True)
class Client:
    service: Service
    timeout_seconds: float = 120.0
    retries: int = 5
    backoff_seconds: float = 1.0

    @classmethod
    def named(cls, name: str, timeout_seconds: float = 120.0, retries: int = 5) -> "Client":
        """`name` is an agency, or the address of any service."""
        if name.lower() not in SERVICES and not re.match(r"https?://", name):
            raise QuakecastError(
                f"Unknown service '{name}'. Choose from {', '.join(SERVICES)}, or give an http(s)"
                " address."
            )
        return cls(SERVICES.get(name.lower()) or Service(name), timeout_seconds, retries)

    @property
    def address(self) -> str:
        return (
            re.sub(r"(/fdsnws(/event(/1(/query)?)?)?)?/?\??$", "", self.service.url)
            + "/fdsnws/event/1/query"
        )

    def get(self, parameters: dict[str, str]) -> bytes:
        """The answer's body; empty if no event matches."""
        for attempt in range(self.retries + 1):
            wait = self.backoff_seconds * 2**attempt
            try:
                response, body = self._request({**parameters, "format": self.service.format})
            except requests.RequestException as error:
                problem = "it timed out" if "timed out" in str(error) else "the connection failed"
            else:
                status = response.status_code
                text = " ".join(body[:2000].decode(errors="replace").split())
                # Only 204 says that there is nothing. An empty or unfinished 200 was cut short.
                if status == 204 or (status == 200 and body.endswith((b"\n", b">"))):
                    return body
                # The specification says 413. USGS answers 400, with the reason in words.
                if status == 413 or (status == 400 and re.search(_TOO_MANY, text)):
                    raise TooManyEventsError(f"HTTP {status} {text[:200]}")
                problem = "it was cut short" if status == 200 else f"HTTP {status} {text[:200]}"
                if status not in (200, 429) and status < 500:
                    raise QuakecastError(f"{self.address} refused the query: {problem}")
                wait = max(wait, _retry_after(response.headers.get("Retry-After", "")))
            if attempt < self.retries:
                sleep(min(wait, _LONGEST_WAIT_SECONDS))
        if problem.startswith("HTTP 504"):  # the gateway gave up on a query that takes too long
            raise TooManyEventsError(problem)
        raise QuakecastError(
            f"No answer from {self.address} in {self.retries + 1} tries: {problem}. Run the same"
            " command again to resume."
        )

    def _request(self, parameters: dict[str, str]) -> tuple[requests.Response, bytes]:
        deadline, body = monotonic() + 10 * self.timeout_seconds, bytearray()
        headers = {"User-Agent": f"quakecast/{__version__}"}
        with requests.get(
            self.address, parameters, headers=headers, timeout=self.timeout_seconds, stream=True
        ) as response:
            for part in response.iter_content(2**16):
                body += part
                check_size(self.address, len(body))
                if monotonic() > deadline:
                    raise requests.Timeout("timed out")
        return response, bytes(body)


def _retry_after(header: str) -> float:
    """Seconds to wait; the header holds a number or a date."""
    try:
        return (
            float(header)
            if header.isdecimal()
            else (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
        )
    except (TypeError, ValueError):
        return 0.0
