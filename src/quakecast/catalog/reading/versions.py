"""Follows an event through the snapshots of a feed by its ids, as it is revised or withdrawn."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from quakecast.arrays import BoolArray, IntArray
from quakecast.catalog.events import Catalog, find_column
from quakecast.tables.numbers import BLANK

_UPDATED = ("updated", "updated_at", "updatedAt", "lastupdate", "modificationtime")
_SAME_EVENT = np.timedelta64(1, "h")  # further apart, two agencies have used one id


def newest_versions(rows: Catalog, arrival: IntArray, is_event: BoolArray) -> IntArray:
    """For each row, the row with its event's last word: itself, a revision or a withdrawal.

    A row that is not an event withdraws the ids that it lists. The newest row is the one updated
    last, else the one that knows of more ids, else the last by `arrival`.
    """
    newest, listed = np.arange(len(rows)), _text_column(rows, "ids")
    updated = np.sum([_text_column(rows, name) for name in _UPDATED], axis=0)
    has_versions = ~is_event | (listed != "") | (updated != "")
    if not has_versions.any():
        return newest
    own = _own_ids(rows)
    others = pd.Series(listed)[listed != ""].map(_split).explode()
    ids = pd.concat([pd.Series(own)[own != ""], others[others != own[others.index]]])
    shared = np.unique(ids.index[ids.duplicated(keep=False)])
    shared = shared[np.argsort(arrival[shared])]
    names = {row: {own[row], *_split(listed[row])} - {""} for row in shared.tolist()}
    known = pd.Series(map(len, names.values()), dtype=int).groupby(own[shared]).transform("max")
    claims: dict[str, int] = {}
    for row in shared[np.lexsort((known, _update_times(updated[shared])))][::-1].tolist():
        for name in sorted(claims.keys() & names[row]):
            newer = claims[name]
            is_near = listed[newer] or not abs(rows.time[newer] - rows.time[row]) > _SAME_EVENT
            # An agency withdraws a duplicate's id, while the event goes on under its own.
            if is_near and (is_event[newer] or name == own[row]):
                newest[row] = newer
        if has_versions[row] and not names[row] <= claims.keys():
            is_bare = np.isnat(rows.time[row])  # then its id is meant as one, however short
            for name in names[row]:
                if is_bare or is_id(name):
                    claims.setdefault(name, newest[row])
    return newest


def with_ids_of_replaced(catalog: Catalog, heirs: IntArray) -> Catalog:
    """List in `ids` the ids of the rows that each event replaces. `heirs` points to that event."""
    if (heirs == np.arange(len(catalog))).all():
        return catalog
    own, listed = _own_ids(catalog), _text_column(catalog, "ids").copy()
    while (heirs[heirs] != heirs).any():
        heirs = heirs[heirs]
    differing = np.flatnonzero((own != own[heirs]) | (listed != listed[heirs]))
    for row, heir in zip(differing.tolist(), heirs[differing].tolist(), strict=True):
        known = {own[heir], *_split(listed[heir])}
        if more := set(filter(is_id, {own[row], *_split(listed[row])} - known)):
            listed[heir] = f",{','.join(sorted(known - {''} | more))},"
    if not any(listed):
        return catalog
    return replace(catalog, extra={**catalog.extra, find_column(catalog, "ids") or "ids": listed})


def _text_column(catalog: Catalog, name: str) -> NDArray[Any]:
    """An extra column, in whatever case, or blanks."""
    title = find_column(catalog, name)
    return catalog.extra[title] if title else np.full(len(catalog), "", object)


def is_id(text: str) -> bool:
    """A word such as None is no id, nor is a rounded number, or a short one that may count rows."""
    return not (re.fullmatch(BLANK, text) or re.fullmatch(r"-?\d{0,5}(\.\d*([eE]\+\d+)?)?", text))


def _own_ids(catalog: Catalog) -> NDArray[Any]:
    """USGS's QuakeML wraps the id of its other formats in an address."""
    ids = pa.array(_text_column(catalog, "id"), pa.string())
    bare = pc.replace_substring_regex(ids, r"^.*[?&]event[iI]d=([^&]*).*", r"\1")
    return bare.to_numpy(zero_copy_only=False)


def _split(ids: str) -> list[str]:
    return re.findall(r"[^,;\s]+", ids)


def _update_times(cells: NDArray[Any]) -> pd.Series:
    """Milliseconds since 1970. A row without them is as new as any before it."""
    text = pd.Series(cells, dtype=object)
    numbers = pd.to_numeric(text, errors="coerce")
    stamps = pd.to_datetime(text[numbers.isna()], errors="coerce", utc=True, format="ISO8601")
    times = numbers.fillna((stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds() * 1000)
    return times.fillna(times.cummax().ffill()).fillna(0)
