"""Which column of a catalog holds what."""

from collections.abc import Sequence
from dataclasses import dataclass

from quakecast.catalog.reading.options import ReadOptions
from quakecast.errors import QuakecastError
from quakecast.tables.headers import POSITION_NAMES, Header, parse_header, words

# For each role, its usual names from the most to the least trusted.
_NAMES = {
    "time": words(
        "origintime datetime time timestring timestamp eventtime origindatetime dateandtime "
        "isotime epoch epochtime unixtime unixtimestamp decimalyear decyear yeardecimal otime ot "
        "fechahora hora heure zeit uhrzeit saat ora origin hhmmss t"
    ),
    "date": words("date origindate eventdate fecha datum tarih data yyyymmdd yyymmdd"),
    "year": words("year yr yyyy yyy iyr jahr anno annee"),
    "month": words("month mon monat mese mois"),
    "day": words("day dy dd da tag giorno jour"),
    "hour": words("hour hr hh ho hours stunde"),
    "minute": words("minute min mi minutes"),
    "second": words("second sec ss se seconds secs ssss sekunde"),
    **POSITION_NAMES,
    "magnitude": words(
        "magnitude mag preferredmagnitude prefmag magnitud magnitudo buyukluk eventmagnitude "
        "magvalue richter m"
    ),
    "type": words("eventtype evtype etype et type eventclass"),
    "id": words("eventid evid id publicid eqid"),
}
_SCALES = words("mw mww mwc mwb mwr mwp ml mlv mlh mb mblg ms md mc mm mj mjma mn mh")
_PARTS = ("year", "month", "day", "hour", "minute", "second")
_SHORT = {
    "month": ("mm", "m", "mo", "mn"),
    "day": ("d",),
    "hour": ("h",),
    "minute": ("mm", "m", "mn"),
    "second": ("s",),
}


@dataclass(frozen=True)
class Roles:
    """Column indices by role. `magnitudes` has several where each scale has its own column."""

    index: dict[str, int]
    magnitudes: list[int]
    headers: list[Header]

    @property
    def missing(self) -> list[str]:
        timed = {"time", "date", "year"} & set(self.index)
        present = {"time": timed, "magnitude": self.magnitudes}
        return [
            role
            for role in ("time", "latitude", "longitude", "magnitude")
            if not present.get(role, role in self.index)
        ]


def looks_like_header(cells: Sequence[str], options: ReadOptions) -> bool:
    return len(cells) >= 3 and len(find_roles(cells, options).missing) <= 1


def find_roles(header: Sequence[str], options: ReadOptions) -> Roles:
    headers = [parse_header(cell) for cell in header]
    names = [each.name for each in headers]
    index: dict[str, int] = {}
    for role, wanted in options.columns.items():
        if role not in _NAMES:
            raise QuakecastError(f"A column cannot be '{role}'. Choose from: {', '.join(_NAMES)}.")
        if (found := _named(header, wanted)) is not None:
            index[role] = found
    # Short names such as mm and h mean a part of the time only in their place after the year.
    if (
        place := next((i for i, name in enumerate(names) if name in (*_NAMES["year"], "y")), None)
    ) is not None:
        run = [place]
        for part, name in zip(_PARTS[1:], names[place + 1 :], strict=False):
            if name not in (*_NAMES[part], *_SHORT[part]):
                break
            run.append(run[-1] + 1)
        if len(run) >= 3:
            index = {**dict(zip(_PARTS, run, strict=False)), **index}
    for role, usual in _NAMES.items():
        free = [i for i, name in enumerate(names) if name in usual and i not in index.values()]
        if free and role not in index and role not in options.columns:
            index[role] = min(free, key=lambda i: (is_local(headers[i]), usual.index(names[i])))
    scales = [
        i
        for i, name in enumerate(names)
        if name.removeprefix("magnitude").removeprefix("mag").removesuffix("mag") in _SCALES
        and i not in index.values()
    ]
    if options.magnitudes:
        magnitudes = [
            found for wanted in options.magnitudes if (found := _named(header, wanted)) is not None
        ]
    elif "magnitude" in index:
        chosen = index["magnitude"]
        alike = [
            i for i, name in enumerate(names) if name == names[chosen] and i not in index.values()
        ]
        magnitudes = [chosen] if "magnitude" in options.columns else [chosen, *alike]
    else:
        magnitudes = [] if "magnitude" in options.columns else scales
    return Roles(index, magnitudes, headers)


def require_roles(header: Sequence[str], name: str, options: ReadOptions) -> Roles:
    roles = find_roles(header, options)
    shown = ", ".join(repr(cell[:30]) for cell in header[:25])
    for wanted in [*options.columns.values(), *options.magnitudes]:
        if _named(header, wanted) is None:
            raise QuakecastError(f"{name} has no column '{wanted}'. Its columns are {shown}.")
    if roles.missing:
        role = roles.missing[0]
        raise QuakecastError(
            f"{name}: no column for {' or '.join(roles.missing)} among {shown}. Name it with"
            f" --column {role}=NAME (in training, +catalog.read.columns.{role}=NAME)."
        )
    for role in ("latitude", "longitude", "depth", "time"):
        if (
            role in roles.index
            and role not in options.columns
            and header.count(header[roles.index[role]]) > 1
        ):
            raise QuakecastError(
                f"{name} has two columns '{header[roles.index[role]]}'. Choose one by its number:"
                f" --column {role}=NUMBER."
            )
    return roles


def is_local(header: Header) -> bool:
    return bool(
        {"local", "jst", "pst", "pdt", "est", "cet", "cest", "ist", "nzst"} & set(header.qualifiers)
    )


def is_spare(header: Header) -> bool:
    """Whether a column may be kept beside the five main ones, without being taken for one."""
    main = ("time", "date", *_PARTS, *POSITION_NAMES, "magnitude")
    return (
        bool(header.name)
        and not header.name.startswith("unnamed")
        and all(header.name not in _NAMES[role] for role in main)
    )


def _named(header: Sequence[str], wanted: str | int) -> int | None:
    """A column by its name, in any case, or by its number from 1."""
    text = str(wanted).strip()
    for spelling in (
        list(header),
        [cell.casefold() for cell in header],
        [parse_header(cell).name for cell in header],
    ):
        for candidate in (text, text.casefold()):
            if candidate in spelling:
                return spelling.index(candidate)
    return int(text) - 1 if text.isdecimal() and 0 < int(text) <= len(header) else None
