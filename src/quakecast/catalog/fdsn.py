"""One request to an FDSN event service (fdsnws-event 1.2), with retries."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import monotonic, sleep

import requests

from quakecast.errors import QuakecastError
from quakecast.tables import files
from quakecast.version import __version__


@dataclass(frozen=True)
class Service:
    """An event service: `cap` is the most events asked for at once.

    `format` is the one to try first. QuakeML (xml) is the only one that all must offer, and can be
    a thousand times the size of text. An `exclusive` service is known to leave out events that lie
    exactly at `minmagnitude`.
    """

    url: str
    cap: int = 10_000
    format: str = "xml"
    exclusive: bool = False


SERVICES = {
    "usgs": Service("https://earthquake.usgs.gov", 20_000, "csv"),
    "scedc": Service("https://service.scedc.caltech.edu", format="text"),
    "isc": Service("https://www.isc.ac.uk"),  # a line of text has room for only one magnitude
    "ingv": Service("https://webservices.ingv.it", format="text"),
    "emsc": Service("https://www.seismicportal.eu", format="text"),
    "geonet": Service("https://service.geonet.org.nz", format="text", exclusive=True),
}
MOST_ANSWER_BYTES = 2**28
_TOO_MANY = r"(?i)exceeds.{0,20} limit|too (many (events|results)|much data)|too? large"
_OTHER_PARAMETER = r"(?i)latitude|longitude|magnitude|starttime|endtime"
_END_OF_QUAKEML = rb"</(\w+:)?quakeml\s*>|<(\w+:)?quakeml[^<>]*/>"
_LONGEST_WAIT_SECONDS = 300.0


class TooManyEventsError(Exception):
    """The service asks for a smaller query, or its answer is too large to hold."""


class OverloadedError(Exception):
    """The service failed in a way that a smaller query may avoid."""

    def __init__(self, problem: str, wait_seconds: float = 0.0) -> None:
        super().__init__(problem)
        self.wait_seconds = wait_seconds


class FormatRefusedError(QuakecastError):
    """The service may not offer the format that was asked for."""


class _UnreachableError(OverloadedError):
    """No connection, or a rate limit: the size of the query plays no part."""


@dataclass(frozen=True)
class Client:
    """Asks one service. `retries` counts the repeats of one and the same request."""

    service: Service
    timeout_seconds: float = 120.0
    retries: int = 5
    backoff_seconds: float = 1.0

    @classmethod
    def named(cls, name: str, timeout_seconds: float = 120.0, retries: int = 5) -> "Client":
        """The client for an agency's name, or for the address of any service."""
        if name.lower() not in SERVICES and not re.match(r"https?://", name):
            raise QuakecastError(
                f"Unknown service '{name}'. Choose from {', '.join(SERVICES)}, or give an http(s)"
                " address."
            )
        return cls(
            SERVICES.get(name.lower()) or Service(name, format="text"), timeout_seconds, retries
        )

    @property
    def address(self) -> str:
        """The URL that takes the queries."""
        return (
            re.sub(r"(/fdsnws(/event(/1(/query)?)?)?)?/?\??$", "", self.service.url)
            + "/fdsnws/event/1/query"
        )

    def get(self, parameters: dict[str, str], can_shrink: bool = False) -> bytes:
        """The answer's body; empty if no event matches.

        If the caller `can_shrink` the query, a time-out or a server error is not repeated, but
        raised as an `OverloadedError`.
        """
        for attempt in range(self.retries + 1):
            try:
                return self._answer({"format": self.service.format, **parameters})
            except OverloadedError as error:
                if can_shrink and not isinstance(error, _UnreachableError):
                    raise
                problem = str(error)
                if attempt < self.retries:
                    self.pause(attempt, error)
        raise QuakecastError(
            f"No answer from {self.address} in {self.retries + 1} tries: {problem}. Run the same"
            " command again to resume."
        )

    def pause(self, failures: int, error: OverloadedError) -> None:
        """Wait twice as long after each failure, and as long as the service asked."""
        wait = max(self.backoff_seconds * 2 ** min(failures, 20), error.wait_seconds)
        sleep(min(wait, _LONGEST_WAIT_SECONDS))

    def _answer(self, parameters: dict[str, str]) -> bytes:
        response, body = self._request(parameters)
        status = response.status_code
        # Only 204 says that there is nothing. An empty or unfinished 200 was cut short.
        if status == 204 or (status == 200 and _is_whole(body, response)):
            return body
        text = " ".join(body[:2000].decode(errors="replace").split())
        problem = f"HTTP {status} {text[:200]}".strip()
        if status == 200:
            raise OverloadedError(f"it was cut short ({text[:80]!r})")
        # The specification says 413. USGS answers 400, with the reason in words.
        if status == 413 or (status == 400 and re.search(_TOO_MANY, text)):
            raise TooManyEventsError(problem)
        wait = _retry_after(response.headers.get("Retry-After", ""))
        if status == 429:
            raise _UnreachableError(problem, wait)
        if status == 408 or (status >= 500 and status != 501):
            raise OverloadedError(problem, wait)
        blames_format = "format" in text.lower() or not re.search(_OTHER_PARAMETER, text)
        is_format = status in (400, 406, 415, 422, 501) and blames_format
        refusal = FormatRefusedError if is_format else QuakecastError
        raise refusal(f"{self.address} refused the query: {problem}")

    def _request(self, parameters: dict[str, str]) -> tuple[requests.Response, bytes]:
        deadline, body = monotonic() + 10 * self.timeout_seconds, bytearray()
        headers = {"User-Agent": f"quakecast/{__version__}"}
        most = min(MOST_ANSWER_BYTES, files.MOST_BYTES)
        try:
            with requests.get(
                self.address, parameters, headers=headers, timeout=self.timeout_seconds, stream=True
            ) as response:
                length = response.headers.get("Content-Length", "")
                for part in response.iter_content(2**16):
                    body += part
                    if max(len(body), int(length) if length.isdecimal() else 0) > most:
                        raise TooManyEventsError(f"its answer is larger than {most / 2**20:g} MiB")
                    if monotonic() > deadline:
                        raise requests.Timeout("timed out")
        except requests.RequestException as error:
            if not isinstance(error, requests.ConnectTimeout) and "timed out" in str(error):
                raise OverloadedError("it timed out") from error
            is_broken = isinstance(error, requests.exceptions.ChunkedEncodingError)
            if is_broken or "Connection aborted" in str(error):
                raise OverloadedError("it was cut short") from error
            raise _UnreachableError("the connection failed") from error
        return response, bytes(body)


def _is_whole(body: bytes, response: requests.Response) -> bool:
    """QuakeML must close. Text must end with a line break, or with a full row at a stated end."""
    if body[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        return bool(re.search(_END_OF_QUAKEML, body[-4000:]))
    has_end = bool({"content-length", "transfer-encoding"} & set(map(str.lower, response.headers)))
    header, last = body[:4000].partition(b"\n")[0], body[-4000:].rpartition(b"\n")[2]
    is_full = last.startswith(b"#") or last.count(b"|") >= header.count(b"|") > 3
    return body.endswith(b"\n") or (has_end and is_full)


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
