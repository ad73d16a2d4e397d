"""Command lines as a run records and prints them."""

import os
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

HIDDEN = "***"
_SECRET = (
    r"[\w.+-]*?(?:(?<![a-z])(?:key|auth|sig)|api_?key|token|secret|passw(?:or)?d|credentials?)"
    r"(?:[_-]?(?:key|id))?"
)
# Such as model.network.d_key=16, whose value is too short or too plain to be a secret.
_MODEL_SETTING = r"\+*(model|baseline|data)\.[\w.]+=(\w{1,7}|[\d.e+-]+|(choice|range)\(.*\))"
_VALUE = r"""'[^']*'|"[^"]*"|[^,&}\]]*"""
_SHORTEST_SECRET = 8  # a variable's shorter value, such as "true", would match ordinary words


def train_program() -> list[str]:
    """How the user started this program, which decides whether their own modules import."""
    script = Path(sys.argv[0])
    if script.name == "train.py":
        return [sys.orig_argv[0], str(script)]
    if script.parts[-2:] == ("quakecast", "__main__.py"):
        return [sys.orig_argv[0], "-m", "quakecast", "train"]
    return ["quakecast", "train"]


def command_line(words: Sequence[str]) -> str:
    """The words as a line to paste into a shell, without their secrets."""
    return shlex.join(without_secrets(words))


def without_secrets(words: Sequence[str]) -> list[str]:
    """Hide what is named as a key, token or password, here or in the environment, or in a URL."""
    secrets = [
        value
        for name, value in os.environ.items()
        if re.fullmatch(_SECRET, name, re.I) and len(value) >= _SHORTEST_SECRET
    ]
    return [
        HIDDEN if re.fullmatch(f"-{_SECRET}", before, re.I) else _hidden(word, secrets)
        for before, word in zip(["", *words], words, strict=False)
    ]


def _hidden(word: str, secrets: Sequence[str]) -> str:
    for secret in secrets:
        word = word.replace(secret, HIDDEN)
    word = re.sub(r"(?<=://)[^@\s]*:[^@\s]*@|(?<=://)[^/@\s]+@", f"{HIDDEN}@", word)
    if re.fullmatch(_MODEL_SETTING, word):
        return word
    if setting := re.match(f"{_SECRET}=", word, re.I):
        return setting[0] + HIDDEN
    return re.sub(rf"(?i)([{{,?&]\s*{_SECRET}\s*[:=])\s*(?:{_VALUE})", rf"\1{HIDDEN}", word)
