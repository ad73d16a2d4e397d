"""Coordinates as people type them, or paste them from a map."""

import re
from collections.abc import Sequence
from typing import Any

_DEGREES = r"([-+−–]?\d+(?:[.,]\d+)?)\s*[°º]?\s*([NSEW]?)(?![\w.:-])"
_SIGNS = str.maketrans("−–,", "--.")


def plain_coordinates(values: Sequence[Any]) -> list[Any]:
    """Turn text such as `35.77, -117.6,` or `117.6°W 35.77°N` into numbers, latitude first.

    Any other value, such as a time or a file's name, stays as it is.
    """
    words: list[Any] = []
    for value in values:  # a hemisphere may stand apart from its number
        if words and isinstance(value, str) and re.fullmatch(r"[°NSEW]{1,2}[,;]?", value):
            words[-1] = f"{words[-1]}{value}"
        else:
            words.append(value)
    found: list[tuple[Any, str]] = []
    for word in words:
        if not (
            isinstance(word, str) and re.fullmatch(rf"(?i)[(\s,;]*({_DEGREES}[)\s,;]*)*", word)
        ):
            found.append((word, ""))
            continue
        for number, letter in re.findall(rf"(?i){_DEGREES}", word):
            degrees, side = float(number.translate(_SIGNS)), letter.upper()
            found.append((-abs(degrees) if side in ("S", "W") else degrees, side))
    sides = [side for _, side in found if side]
    if len(sides) == 2 and sides[0] in "EW" and sides[1] in "NS":
        first = [side for _, side in found].index(sides[0])
        found[first : first + 2] = found[first : first + 2][::-1]
    return [value for value, _ in found]
