"""Which column of a catalog holds what."""

from collections.abc import Sequence
from dataclasses import dataclass

from quakecast.catalog.reading.options import ReadOptions
from quakecast.errors import QuakecastError
from quakecast.tables.headers import POSITION_NAMES, UTC, Header, parse_header, words

# For each role, its usual names from the most to the least trusted.
_NAMES = {
    "time": words(
        "origintime datetime time timestring timestamp eventtime origindatetime dateandtime "
        "isotime epoch epochtime unixtime unixtimestamp decimalyear decyear yeardecimal otime ot "
        "timeofday utc gmt ut fechahora hora heure zeit uhrzeit saat ora origin hhmmss hhmm hrmn t"
    ),
    "date": words("date origindate eventdate fecha datum tarih data yyyymmdd yyymmdd"),
    "year": words("year yr yyyy yyy iyr jahr anno annee ano"),
    "month": words("month mon monat mese mois mes"),
    "day": words("day dy dd da tag giorno jour dia"),
    "day_of_year": words("doy jday julianday dayofyear yday"),
    "hour": words("hour hr hh ho hours hrs stunde"),
    "minute": words("minute min mi minutes mins minuti minuto"),
    "second": words("second sec ss se seconds secs ssss sekunde secondi segundo"),
    "half_day": words("ampm"),
    "zone": words("timezone tz utcoffset"),
    **POSITION_NAMES,
    "magnitude": words(
        "magnitude mag preferredmagnitude prefmag magnitud magnitudo buyukluk eventmagnitude "
        "magvalue richter m"
    ),
    "type": words("eventtype evtype etype et type eventclass"),
    "id": words("eventid evid id publicid eqid"),
}
TIME_ROLES = words("date time year month day day_of_year hour minute second")
_SCALES = words("mw mww mwc mwb mwr mwp ml mlv mlh mb mblg ms md mm mj mjma mn mh")

# Names with several meanings take one only beside a neighbour: (role, names, neighbour, offsets).
_BESIDE = (
    ("hour", words("h ora hora"), "minute", (-1,)),
    ("hour", words("h"), "day", (1,)),
    ("hour", words("h"), "date", (1,)),
    ("minute", words("mm m mn"), "hour", (1,)),
    ("second", words("s"), "minute", (1,)),
    ("millisecond", words("ms msec millisecond"), "second", (1,)),
    ("month", words("mm m mo mn"), "day", (-1, 1)),
    ("month", words("mm m mo mn"), "year", (1, -1)),
    ("year", words("y"), "month", (-1,)),
    ("day", words("d date"), "month", (1, -1)),
    ("latitude_hemisphere", words("ns hemisphere"), "latitude", (1,)),
    ("longitude_hemisphere", words("ew hemisphere"), "longitude", (1,)),
)


@dataclass(frozen=True)
class Roles:
    """Column indices. The magnitude is in the first of `preferred` with one, else in `scales`."""

    index: dict[str, int]
    preferred: list[int]
    scales: list[int]
    types: list[int]
    headers: list[Header]

    @property
    def missing(self) -> list[str]:
        timed = {"time", "date", "year"} & set(self.index)
        present = {"time": timed, "magnitude": self.preferred + self.scales}
        needed = ("time", "latitude", "longitude", "magnitude")
        return [role for role in needed if not present.get(role, role in self.index)]


def looks_like_header(cells: Sequence[str], options: ReadOptions) -> bool:
    return len(cells) >= 3 and len(find_roles(cells, options).missing) <= 1


def find_roles(header: Sequence[str], options: ReadOptions) -> Roles:
    headers = [parse_header(cell) for cell in header]
    if unknown := set(options.columns) - set(_NAMES):
        raise QuakecastError(
            f"A column cannot be '{min(unknown)}'. Choose from: {', '.join(_NAMES)}."
        )
    named = {role: _named(header, wanted) for role, wanted in options.columns.items()}
    index = {role: column for role, column in named.items() if column is not None}
    _find_sexagesimal(headers, index)
    # Names such as M and H go to their neighbours first, and only then to magnitude and depth.
    open_roles = [role for role in _NAMES if role not in named]
    _find_by_name(headers, index, [role for role in open_roles if role in TIME_ROLES[2:]])
    _find_by_neighbour(headers, index)
    _find_by_name(
        headers, index, [role for role in open_roles if role not in ("magnitude", "depth")]
    )
    _find_by_neighbour(headers, index)
    _find_by_name(headers, index, open_roles)

    free = [i for i, each in enumerate(headers) if i not in index.values() and each.is_value]
    depths = [
        i for i in free if headers[i].first_word == "depth" or headers[i].name.endswith("depth")
    ]
    if depths and "depth" not in index and "depth" not in named:
        index["depth"] = depths[0]
    preferred = [index["magnitude"]] if "magnitude" in index else []
    scales = [i for i in free if _is_scale(headers[i])]
    if options.magnitudes:
        wanted = (_named(header, name) for name in options.magnitudes)
        preferred, scales = [column for column in wanted if column is not None], []
    elif "magnitude" in named:
        scales = []
    elif alike := [i for i in free if preferred and headers[i].name == headers[preferred[0]].name]:
        preferred, scales = [], [*preferred, *alike, *scales]  # such as Mag (ML) and Mag (Mw)
    types = [i for i, each in enumerate(headers) if each.name in _NAMES["type"]]
    return Roles(index, preferred, scales, [index["type"]] if named.get("type") else types, headers)


def require_roles(header: Sequence[str], name: str, options: ReadOptions) -> Roles:
    roles, shown = find_roles(header, options), ", ".join(repr(cell[:30]) for cell in header[:25])
    for wanted in [*options.columns.values(), *options.magnitudes]:
        if _named(header, wanted) is None:
            raise QuakecastError(f"{name} has no column '{wanted}'. Its columns are {shown}.")
    if roles.missing:
        raise QuakecastError(
            f"{name}: no column for {' or '.join(roles.missing)} among {shown}."
            f" {how_to_name(roles.missing[0])}"
        )
    for role in {"latitude", "longitude", "depth", "time"} & set(roles.index) - set(
        options.columns
    ):
        if header.count(title := header[roles.index[role]]) > 1:
            raise QuakecastError(
                f"{name} has two columns '{title}'. Choose one: --column {role}=NUMBER."
            )
    return roles


def how_to_name(role: str) -> str:
    return f"Name it with --column {role}=NAME (in training, +catalog.read.columns.{role}=NAME)."


def is_spare(header: Header) -> bool:
    """Whether a column may be kept beside the five main ones, without being taken for one."""
    main = (*TIME_ROLES, *POSITION_NAMES, "magnitude")
    is_main = header.is_value and any(header.name in _NAMES[role] for role in main)
    return bool(header.name) and not header.name.startswith("unnamed") and not is_main


def _find_by_name(headers: list[Header], index: dict[str, int], roles: Sequence[str]) -> None:
    """Among equals, a column in UTC wins."""
    for role in (role for role in roles if role not in index):
        usual = _NAMES[role]
        ranks = {
            i: (
                role in TIME_ROLES and not each.has(*UTC),
                each.has("local"),
                usual.index(each.name),
            )
            for i, each in enumerate(headers)
            if each.name in usual and i not in index.values() and (each.is_value or role == "type")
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
                follows = headers[column - 1].first_word == each.first_word in _NAMES[role]
                if follows and (each.has(*marks) or each.name.endswith(marks)):
                    index[f"{role}_{part}"] = column


def _is_scale(header: Header) -> bool:
    """Such as Mw, mag_ML or Ms_20, but not a count such as `ML (n)`."""
    bare = header.name.removeprefix("magnitude").removeprefix("mag").removesuffix("mag")
    about = header.has("n") or header.name.endswith(("author", "source", "agency", "ref", "q"))
    return (bare in _SCALES or header.first_word in _SCALES) and not about


def _named(header: Sequence[str], wanted: str | int) -> int | None:
    """A column by its name, in any case, or by its number from 1."""
    text = str(wanted).strip()
    folded = [cell.casefold() for cell in header]
    for spelling in (list(header), folded, [parse_header(cell).name for cell in header]):
        for candidate in (text, text.casefold()):
            if candidate in spelling:
                return spelling.index(candidate)
    return int(text) - 1 if text.isdecimal() and 0 < int(text) <= len(header) else None
