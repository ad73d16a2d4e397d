"""Keeps a wrong guess of a file's encoding from changing its events."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from quakecast.catalog.reading.event_types import other_sources
from quakecast.catalog.reading.options import ReadOptions, option
from quakecast.catalog.reading.roles import Roles, find_roles
from quakecast.errors import QuakecastError
from quakecast.tables.headers import POSITION_NAMES, length_unit
from quakecast.tables.table import TextTable


@contextmanager
def naming_the_encoding(doubtful: str) -> Iterator[None]:
    """If the encoding is in doubt, add advice about it to any error from reading the file."""
    try:
        yield
    except QuakecastError as error:
        if not doubtful:
            raise
        raise QuakecastError(
            f"{error} The file is not UTF-8, and was read as {doubtful}, which may be wrong. Name"
            f" its encoding with {option('encoding', 'NAME')}: cp1252 for Western Europe, cp1250"
            " for Central Europe, cp1251 for Cyrillic, cp1254 for Turkish, gb18030 for China, and"
            " so on."
        ) from error


def check_words(table: TextTable, roles: Roles, kinds: list[int], options: ReadOptions) -> None:
    """Refuse a word that may be a garbled depth, unit, hemisphere or event type.

    Digits are the same in all code pages, and a known foreign word proves the guess right.
    """
    if not table.doubtful_encoding:
        return
    table.notes.append(f"it is not UTF-8, and its text was read as {table.doubtful_encoding}")
    odd = "\ufffd" if options.encoding else r"[^\0-\x7f°º]"

    def is_foreign(word: str) -> bool:
        return len(re.findall(odd, word)) > len(re.findall("[A-Za-z]", word))

    in_ascii = [re.sub(odd, "?", title) for title in table.header]
    if find_roles(in_ascii, options).index != find_roles(table.header, options).index or any(
        is_foreign(mark) for mark, _ in other_sources(table, roles, kinds)
    ):
        return
    doubts = [
        word for at in kinds for word in table.distinct(at)[0].to_pylist() if is_foreign(word)
    ]
    lacks_depth = "depth" not in {*roles.index, *options.columns}
    for column, title in enumerate(table.header):
        if column in roles.free and column not in kinds:
            matters = lacks_depth or is_foreign(title) or title.lower().startswith("typ")
        else:
            is_position = column in map(roles.index.get, POSITION_NAMES)
            matters = is_position and not length_unit(roles.headers[column])
        doubts += [title] * bool(matters and re.search(odd, title))
    if doubts:
        raise QuakecastError(f"{table.name}: the events may depend on the word {doubts[0][:40]!r}.")
