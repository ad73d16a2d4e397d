"""From a path to text: size limits, compression and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from quakecast.errors import QuakecastError

MOST_BYTES = 2**30
"""Per file, unpacked: about 15 million events as CSV."""

ASSUMED_CODE_PAGE = (
    "not UTF-8, so its text was read as Windows-1252 (numbers are the same in all code pages)"
)

_PACKINGS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def check_size(name: object, size: int) -> None:
    """Refuse content above the limit, before it fills the memory."""
    if size > MOST_BYTES:
        raise QuakecastError(
            f"{name} is larger than the limit of {MOST_BYTES / 2**30:g} GiB unpacked. Split it into"
            " several files."
        )


def read_bytes(path: Path) -> bytes:
    """The content, unpacked if its first bytes say that it is compressed."""
    try:
        check_size(path, path.stat().st_size)
        with path.open("rb") as file:
            unpack = next(
                (opener for mark, opener in _PACKINGS.items() if file.peek(8).startswith(mark)),
                None,
            )
            stream = unpack(file) if unpack else file
            content = io.BytesIO()
            while part := stream.read(2**18):
                content.write(part)
                check_size(path, content.tell())
    except FileNotFoundError:
        raise QuakecastError(f"{path} does not exist. Check the path.") from None
    except (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError) as error:
        raise QuakecastError(
            f"{path} is truncated or damaged ({error}). Fetch it again."
        ) from error
    except OSError as error:
        raise QuakecastError(f"Cannot read {path}: {error.strerror or error}.") from error
    return content.getvalue()


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """Text with plain line ends, and a note if the encoding had to be assumed."""
    notes = []
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    if not marked and len(head := content[:2000]) > 8 and head.count(0) > 0.3 * len(head):
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(marked or encoding or "utf-8")
    except LookupError:
        raise QuakecastError(
            f"Unknown encoding '{encoding}'. Try utf-8, cp1252 or shift_jis."
        ) from None
    except UnicodeDecodeError as error:
        sample = content[:1_000_000].decode("utf-8", "replace")
        foreign = len(sample) - len(sample.encode("ascii", "ignore"))
        is_utf8 = foreign > 4 * sample.count("\ufffd") > 0  # but for a few stray bytes
        if marked == "utf-8" or (is_utf8 and not (marked or encoding)):
            text = content.decode("utf-8", errors="replace")
            notes.append(f"it has bytes that are not UTF-8, the first at {error.start:,}")
        elif marked or encoding:
            raise QuakecastError(
                f"{name} is not valid {marked or encoding} at byte {error.start}."
            ) from error
        else:
            text = content.decode("cp1252", errors="replace")
            notes.append(ASSUMED_CODE_PAGE)
    if len(re.findall(r"[\x00-\x08\x0e-\x1f]", text[:4096])) > 0.02 * len(text[:4096]) + 1:
        raise QuakecastError(f"{name} is a binary file of a kind that quakecast does not read.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a"), notes
