"""Which column of a catalog holds what, going by the header."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from quakecast.catalog.reading.names import ROLES, TIME_ROLES, USUAL, is_scale, rank
from quakecast.catalog.reading.options import ReadOptions
from quakecast.errors import QuakecastError
from quakecast.tables.headers import POSITION_NAMES, UTC, Header, parse_header, words

NO_COLUMN = "none"
"""In place of a column's name, it says that the file has none for a role."""

# Names with several meanings take one only beside a neighbour: (role, names, neighbour, offsets).
_BESIDE = (
    ("hour", words("h ora hora saat jam heure"), "minute", (-1,)),
    ("hour", words("h"), "day", (1,)),
    ("hour", words("h"), "date", (1,)),
    ("minute", words("mm m mn"), "hour", (1,)),
    ("second", words("s sc sn"), "minute", (1, -1)),
    ("millisecond", words("ms msec millisecond"), "second", (1,)),
    ("microsecond", words("us microsecond"), "second", (1,)),
    ("month", words("mm m mo mn"), "day", (-1, 1)),
    ("month", words("mm m mo mn"), "year", (1, -1)),
    ("year", words("y"), "month", (-1,)),
    ("day", words("d date"), "month", (1, -1)),
    ("latitude_hemisphere", words("ns hemisphere"), "latitude", (1,)),
    ("longitude_hemisphere", words("ew hemisphere"), "longitude", (1,)),
)


@dataclass(frozen=True)
class Roles:
    """Column indices. The magnitude is in `index` if one column is preferred, else in `scales`."""

    index: dict[str, int]
    scales: list[int]
    headers: list[Header]

    @property
    def missing(self) -> list[str]:
        """The roles that an event cannot do without, and that no column has."""
        timed = {"time", "date", "year"} & set(self.index)
        present = {"time": timed, "magnitude": "magnitude" in self.index or self.scales}
        needed = ("time", "latitude", "longitude", "magnitude")
        return [role for role in needed if not present.get(role, role in self.index)]

    @property
    def free(self) -> list[int]:
        """The columns without a role."""
        taken = {*self.index.values(), *self.scales}
        return [column for column in range(len(self.headers)) if column not in taken]


def looks_like_header(cells: Sequence[str], options: ReadOptions) -> bool:
    """Whether the cells name at least three of time, latitude, longitude and magnitude.

    A list of withdrawn events needs only their ids and status.
    """
    names = {parse_header(cell).name for cell in cells} if len(cells) <= 6 else set()
    if "status" in names and names & set(USUAL["id"]):
        return True
    return 3 <= len(cells) <= 2000 and len(find_roles(cells, options).missing) <= 1


def find_roles(
    header: Sequence[str], options: ReadOptions, settled: Mapping[str, int] | None = None
) -> Roles:
    """Give each role the column that the user named, else the one whose name fits it best.

    `settled` columns have shown their role by their content, which overrules any name.
    """
    headers = [parse_header(cell) for cell in header]
    if unknown := set(options.columns) - set(ROLES):
        raise QuakecastError(
            f"A column cannot be '{min(unknown)}'. Choose from: {', '.join(ROLES)}."
        )
    named = {role: column_named(header, wanted) for role, wanted in options.columns.items()}
    if settled:
        named = {role: at for role, at in named.items() if at not in settled.values()} | {**settled}
    index = {role: column for role, column in named.items() if column is not None}
    _find_sexagesimal(headers, index)
    # Names such as M and H go to their neighbours first, and only then to magnitude and depth.
    open_roles = [role for role in ROLES if role not in named]
    _find_by_name(headers, index, [role for role in open_roles if role in TIME_ROLES[2:]])
    _find_by_neighbour(headers, index)
    _find_by_name(
        headers, index, [role for role in open_roles if role not in ("magnitude", "depth")]
    )
    _find_by_neighbour(headers, index)
    _find_by_name(headers, index, open_roles)
    index = {role: column for role, column in index.items() if named.get(role, 0) is not None}

    free = [i for i, each in enumerate(headers) if i not in index.values() and each.is_value]
    depths = [
        i for i in free if headers[i].first_word == "depth" or headers[i].name.endswith("depth")
    ]
    if depths and "depth" not in index and "depth" not in named:
        index["depth"] = depths[0]
    wanted = (column_named(header, name) for name in options.magnitudes)
    scales = [] if "magnitude" in named else _find_scales(headers, index, free)
    scales += [column for column in wanted if column is not None and column not in scales]
    return Roles(index, scales, headers)


def column_named(header: Sequence[str], wanted: str | int) -> int | None:
    """A column by its name, in any case, or by its number from 1."""
    text = str(wanted).strip()
    folded = [cell.casefold() for cell in header]
    for spelling in (list(header), folded, [parse_header(cell).name for cell in header]):
        for candidate in (text, text.casefold()):
            if candidate and candidate in spelling:
                return spelling.index(candidate)
    return int(text) - 1 if text.isdecimal() and 0 < int(text) <= len(header) else None


def is_spare(header: Header) -> bool:
    """Whether a column may be kept beside the five main ones, without being taken for one."""
    main = (*TIME_ROLES, *POSITION_NAMES, "magnitude")
    is_main = header.is_value and any(header.name in USUAL[role] for role in main)
    return bool(header.name) and not header.name.startswith("unnamed") and not is_main


def _find_scales(headers: list[Header], index: dict[str, int], free: list[int]) -> list[int]:
    """A magnitude column that has equals, as Mag (ML) has Mag (Mw), is just one of the scales."""
    first = index.get("magnitude")
    plain = USUAL["magnitude"] + words("eqprimary")
    if first is not None and (alike := [i for i in free if headers[i].name == headers[first].name]):
        return [
            index.pop("magnitude"),
            *alike,
            *(i for i in free if is_scale(headers[i]) and i not in alike),
        ]
    if first is not None and (headers[first].name in plain or not is_scale(headers[first], True)):
        return [i for i in free if is_scale(headers[i], headers[first].name == "eqprimary")]
    scales = [index.pop("magnitude")] if first is not None else []
    return scales + [i for i in free if is_scale(headers[i], loosely=True)]


def _find_by_name(headers: list[Header], index: dict[str, int], roles: Sequence[str]) -> None:
    """Among equals, a column in UTC wins."""
    for role in (role for role in roles if role not in index):
        ranks = {
            i: (role in TIME_ROLES and not each.has(*UTC), each.has("local"), place)
            for i, each in enumerate(headers)
            if i not in index.values()
            and (each.is_value or role == "type")
            and (place := rank(each, role)) is not None
        }
        if ranks:
            index[role] = min(ranks, key=ranks.__getitem__)


def _find_by_neighbour(headers: list[Header], index: dict[str, int]) -> None:
    names = dict(enumerate(each.name for each in headers))
    for column in names:  # y, m, d has no long name to start from
        if [names.get(column + step) for step in range(3)] == ["y", "m", "d"]:
            index.setdefault("year", column)
    for role, short, neighbour, offsets in _BESIDE * 2:
        for column in (index[neighbour] + offset for offset in offsets if neighbour in index):
            if role not in index and names.get(column) in short and column not in index.values():
                index[role] = column


def _find_sexagesimal(headers: list[Header], index: dict[str, int]) -> None:
    """Columns such as `Lat (min)` and `lon_sec`, which follow the degrees."""
    for role in ("latitude", "longitude"):
        for part, marks in (("minutes", ("min", "minutes")), ("seconds", ("sec", "seconds"))):
            for column, each in list(enumerate(headers))[1:]:
                follows = headers[column - 1].first_word == each.first_word in USUAL[role]
                if follows and (each.has(*marks) or each.name.endswith(marks)):
                    index[f"{role}_{part}"] = column
