"""Text for streams that cannot show every character, as redirected output on Windows cannot."""

import codecs
import io
import sys

_HANDLER = "quakecast.spell"
_SPELLINGS = {
    "≥": ">=",
    "≤": "<=",
    "≈": "~",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "−": "-",
    "–": "-",
    "—": "-",
    "…": "...",
    "→": "->",
    "°": " deg",
    "²": "^2",
    "³": "^3",
    "√": "sqrt",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
    "•": "*",
}


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Signs are spelled out. Letters are escaped, since a look-alike would name another file."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    spelled = "".join(_SPELLINGS.get(each, each) for each in error.object[error.start : error.end])
    return spelled.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(_HANDLER, _spell)


def printable(text: str, encoding: str) -> str:
    """Rewrite what an encoding lacks, so that `M ≥ 3` becomes `M >= 3` rather than an error."""
    return text.encode(encoding, _HANDLER).decode(encoding)


def spell_on_standard_streams() -> None:
    """Apply `printable` to all that this process prints, also through argparse and Hydra."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)
