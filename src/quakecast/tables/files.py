"""From a path to text: size limits, unpacking and decoding."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from charset_normalizer import from_bytes
from charset_normalizer.utils import identify_sig_or_bom
from fsspec.compression import compr
from fsspec.implementations.zip import ZipFileSystem

from quakecast.errors import QuakecastError

MOST_BYTES = 2**30
"""Per file, unpacked: about 15 million events as CSV."""

MOST_DOCUMENT_BYTES = 2**28
"""For JSON, HTML and text without line breaks, which take many times their size in memory."""

# Recognised by their first bytes: fsspec goes by the suffix, which a download may lack.
_PACKINGS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "xz"}
_UNICODE = ("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32")
# Unless restricted, charset_normalizer mistakes small files for code pages that no agency uses. It
# also takes Western European text for cp1250, which therefore needs --encoding.
_CODE_PAGES = ("cp1251", "cp1252", "cp1253", "cp1254", "cp932", "euc_kr", "cp950", "gb18030")


class Decoded(NamedTuple):
    """`doubtful` names the encoding if it is only a guess, or does not fit all the bytes."""

    text: str
    doubtful: str


@contextmanager
def unreadable(problem: str, remedy: str = "") -> Iterator[None]:
    """Report a failure inside a format's library, whose errors are of many kinds, as bad input."""
    try:
        yield
    except (QuakecastError, MemoryError):
        raise
    except Exception as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[0][:200]
        raise QuakecastError(f"{problem} ({reason}). {remedy}".strip()) from error


def check_size(name: object, size: int, most: int | None = None) -> None:
    """Refuse content above the limit, before it fills the memory."""
    if size > (most := most or MOST_BYTES):
        raise QuakecastError(
            f"{name} is larger than the limit of {most / 2**20:,.0f} MiB unpacked for its kind of"
            " file. Split it into several files."
        )


def read_bytes(path: Path) -> bytes:
    """The content, unpacked if its first bytes say that it is compressed."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise QuakecastError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise QuakecastError(f"Cannot read {path}: {error.strerror or error}.") from error
    with file, unreadable(f"{path} is truncated or damaged", "Fetch it again."):
        packing = next(
            (_PACKINGS[each] for each in _PACKINGS if file.peek(8).startswith(each)), None
        )
        stream, content = compr[packing](file, mode="rb"), io.BytesIO()
        while part := stream.read(2**18):
            content.write(part)
            check_size(path, content.tell())
    return content.getvalue()


def unzip(content: bytes, name: str) -> dict[str, bytes]:
    """The files in a zip archive, by their paths; none if the content is no such archive."""
    if not content.startswith(b"PK\x03\x04"):
        return {}
    with unreadable(f"{name} is a truncated, damaged or locked zip archive or workbook"):
        archive = ZipFileSystem(io.BytesIO(content))
        paths = [each for each in archive.find("") if not each.startswith("__MACOSX")]
        check_size(name, sum(archive.sizes(paths)))
        return {path: archive.cat_file(path) for path in paths}


def decode(
    content: bytes, name: str, encoding: str | None = None, pages: Sequence[str] = _CODE_PAGES
) -> Decoded:
    """Text with plain line ends, in `encoding`, else in Unicode or one of the code `pages`.

    A byte-order mark overrules `encoding`, which may have been given for several files.
    """
    _check_lines(content, name)
    if encoding:
        encoding = identify_sig_or_bom(content)[0] or encoding
        try:
            text = content.decode(encoding, "replace")
        except (LookupError, UnicodeError):
            raise QuakecastError(
                f"Unknown encoding '{encoding}'. Try utf-8, cp1252 or shift_jis."
            ) from None
        doubtful = encoding * ("\ufffd" in text)
    elif fits := from_bytes(content, threshold=1, cp_isolation=[*_UNICODE, *pages]):
        # It ranks by how much a text looks like prose, which can put valid UTF-8 second.
        found = min(fits, key=lambda each: each.encoding != "utf_8")
        text, doubtful = str(found), found.encoding * (found.encoding not in _UNICODE)
    else:
        raise QuakecastError(
            f"{name} is a binary file of a kind that quakecast does not read, or text in a rare"
            " encoding. Save it as UTF-8 or, for a catalog, name its encoding with --encoding."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text.replace("\ufeff", "").rstrip("\x1a"), doubtful)


def _check_lines(content: bytes, name: str) -> None:
    """A small archive can unpack to millions of empty lines, or to one endless line."""
    if len(content) > 2**25:
        lines = 1 + (content.count(b"\n") or content.count(b"\r"))
        if len(content) < 8 * lines:
            raise QuakecastError(f"{name} has {lines:,} lines, too short to be rows of a table.")
        if len(content) > 10_000 * lines:
            check_size(f"{name}, which has few line breaks,", len(content), MOST_DOCUMENT_BYTES)
