"""One request to an FDSN event service (fdsnws-event 1.2), with retries."""

import html
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from time import monotonic
from urllib.parse import unquote, unquote_plus, urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from quakecast.errors import QuakecastError
from quakecast.tables import files
from quakecast.version import __version__


@dataclass(frozen=True)
class Service:
    """An event service: `cap` is the most events asked for at once.

    `format` is the one to try first. QuakeML (xml) is the only one that all must offer, and can be
    a thousand times the size of text. `query` and `login` go into each request, and may be secret.
    """

    url: str
    cap: int = 10_000
    format: str = "xml"
    query: str = field(default="", repr=False)
    login: tuple[str, str] | None = field(default=None, repr=False)

    @classmethod
    def at(cls, address: str) -> "Service":
        """The service at an address, which may hold `user:password@` and `?name=value`."""
        try:
            parts = urlsplit(address)
            host, _ = parts.netloc.rpartition("@")[2], parts.port
        except ValueError:
            host = ""
        if not host or parts.scheme not in ("http", "https"):
            shown = f" '{address}'" if re.fullmatch(r"[\w.-]*", address) else ""
            raise QuakecastError(
                f"Unknown service{shown}. Choose from {', '.join(SERVICES)}, or give an http(s)"
                " address, with any /, ? or # in a password written as %2F, %3F or %23."
            )
        login = unquote(parts.username or ""), unquote(parts.password or "")
        url = f"{parts.scheme}://{host}{parts.path}"
        return cls(url, format="text", query=parts.query, login=login if any(login) else None)

    def without_secrets(self, text: str) -> str:
        """An answer's text for a message. Services repeat the request in their errors."""
        pairs = (pair for pair in self.query.split("&") if not re.match(_PUBLIC, pair))
        values = [*(pair.split("=", 1)[-1] for pair in pairs), *(self.login or ())]
        text = unquote(html.unescape(text))
        forms = {form(each) for each in values for form in (str, unquote, unquote_plus) if each}
        for secret in sorted(forms, key=len, reverse=True):
            text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "***", text)
        return text


SERVICES = {
    "usgs": Service("https://earthquake.usgs.gov", 20_000, "csv"),
    "scedc": Service("https://service.scedc.caltech.edu", format="text"),
    "ncedc": Service("https://service.ncedc.org", format="text"),
    "isc": Service("https://www.isc.ac.uk"),  # a line of text has room for only one magnitude
    "ingv": Service("https://webservices.ingv.it", format="text"),
    "emsc": Service("https://www.seismicportal.eu", format="text"),
    "geonet": Service("https://service.geonet.org.nz", format="text"),
    "gfz": Service("https://geofon.gfz.de", format="text"),
    "sed": Service("https://eida.ethz.ch", format="text"),
}
MOST_ANSWER_BYTES = 2**28
# The specification's filters, which are shown. Any other parameter may be a key to the service.
_PUBLIC = r"((min|max)[a-z]+|catalog|contributor|eventtype|magnitudetype|updatedafter)="
_TOO_MANY = r"(?i)exceeds.{0,20} limit|too (many (events|results)|much data)|too? large"
_OTHER_PARAMETER = r"(?i)latitude|longitude|magnitude|starttime|endtime"
_END_OF_QUAKEML = rb"</(\w+:)?quakeml\s*>|<(\w+:)?quakeml[^<>]*/>"
LONGEST_WAIT_SECONDS = 300.0
_RATE_LIMIT, _OVERLOADED = 429, {408, *range(500, 600)} - {501}


class TooManyEventsError(Exception):
    """The service asks for a smaller query, or its answer is too large to hold."""


class OverloadedError(Exception):
    """The service failed in a way that a smaller query may avoid."""


class FormatRefusedError(QuakecastError):
    """The service may not offer the format that was asked for."""


class _Retry(Retry):
    def parse_retry_after(self, retry_after: str) -> float:
        """urllib3 would wait for hours, and would give up at a header that it cannot read."""
        try:
            return min(super().parse_retry_after(retry_after), LONGEST_WAIT_SECONDS)
        except InvalidHeader:
            return 0.0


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
        return cls(SERVICES.get(name.lower()) or Service.at(name), timeout_seconds, retries)

    @property
    def address(self) -> str:
        """The URL that takes the queries, as it may be printed and stored."""
        return self._url(pair for pair in self.service.query.split("&") if re.match(_PUBLIC, pair))

    def _url(self, pairs: Iterable[str]) -> str:
        root = re.sub(r"(/fdsnws(/event(/1(/query)?)?)?)?/?$", "", self.service.url)
        return f"{root}/fdsnws/event/1/query?{'&'.join(pairs)}".removesuffix("?")

    def get(self, parameters: dict[str, str], can_shrink: bool = False) -> bytes:
        """The answer's body; empty if no event matches.

        If the caller `can_shrink` the query, a time-out or a server error is not repeated, but
        raised as an `OverloadedError`. A failed connection and a rate limit are always repeated.
        """
        retry = _Retry(
            self.retries,
            read=False if can_shrink else None,
            status_forcelist={_RATE_LIMIT} if can_shrink else {_RATE_LIMIT, *_OVERLOADED},
            backoff_factor=self.backoff_seconds,
            backoff_max=LONGEST_WAIT_SECONDS,
            raise_on_status=False,
        )
        try:
            return self._answer({"format": self.service.format, **parameters}, retry)
        except OverloadedError as error:
            if can_shrink:
                raise
            raise self._no_answer(str(error)) from error

    def _no_answer(self, problem: str) -> QuakecastError:
        return QuakecastError(
            f"No answer from {self.address}: {problem}. Run the same command again to resume."
        )

    def _answer(self, parameters: dict[str, str], retry: Retry) -> bytes:
        response, body = self._request(parameters, retry)
        status = response.status_code
        # Only 204 says that there is nothing. An empty or unfinished 200 was cut short.
        if status == 204 or (status == 200 and _is_whole(body, response)):
            return body
        text = " ".join(self.service.without_secrets(body[:9000].decode(errors="replace")).split())[
            :2000
        ]
        problem = f"HTTP {status} {text[:200]}".strip()
        if status == 200:
            raise OverloadedError(f"it was cut short ({text[:80]!r})")
        # The specification says 413. USGS answers 400, with the reason in words.
        if status == 413 or (status == 400 and re.search(_TOO_MANY, text)):
            raise TooManyEventsError(problem)
        if status == _RATE_LIMIT:
            raise self._no_answer(problem)
        if status in _OVERLOADED:
            raise OverloadedError(problem)
        blames_format = "format" in text.lower() or not re.search(_OTHER_PARAMETER, text)
        is_format = status in (400, 406, 415, 422, 501) and blames_format
        refusal = FormatRefusedError if is_format else QuakecastError
        raise refusal(f"{self.address} refused the query: {problem}")

    def _request(self, parameters: dict[str, str], retry: Retry) -> tuple[requests.Response, bytes]:
        most, body = min(MOST_ANSWER_BYTES, files.MOST_BYTES), bytearray()
        own = self.service.query.split("&")
        url = self._url(pair for pair in own if pair.partition("=")[0] not in parameters)
        session = requests.Session()
        session.auth = self.service.login
        session.headers["User-Agent"] = f"quakecast/{__version__}"
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=retry))
        try:
            with (
                session,
                session.get(
                    url, params=parameters, timeout=self.timeout_seconds, stream=True
                ) as response,
            ):
                deadline = monotonic() + 10 * self.timeout_seconds
                length = response.headers.get("Content-Length", "")
                for part in response.iter_content(2**16):
                    body += part
                    if max(len(body), int(length) if length.isdecimal() else 0) > most:
                        raise TooManyEventsError(f"its answer is larger than {most / 2**20:g} MiB")
                    if monotonic() > deadline:
                        raise requests.Timeout("timed out")
        except requests.RequestException as error:  # no cause is kept, as it quotes the secrets
            if not isinstance(error, requests.ConnectTimeout) and "timed out" in str(error):
                raise OverloadedError("it timed out") from None
            is_broken = isinstance(error, requests.exceptions.ChunkedEncodingError)
            if is_broken or "Connection aborted" in str(error):
                raise OverloadedError("it was cut short") from None
            raise self._no_answer("the connection failed") from None
        return response, bytes(body)


def _is_whole(body: bytes, response: requests.Response) -> bool:
    """QuakeML must close. Text must end with a line break, or with a full row at a stated end."""
    if body[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        return bool(re.search(_END_OF_QUAKEML, body[-4000:]))
    has_end = bool({"content-length", "transfer-encoding"} & set(map(str.lower, response.headers)))
    header, last = body[:4000].partition(b"\n")[0], body[-4000:].rpartition(b"\n")[2]
    is_full = last.startswith(b"#") or last.count(b"|") >= header.count(b"|") > 3
    return body.endswith(b"\n") or (has_end and is_full)
