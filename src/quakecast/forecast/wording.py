"""The template that holds every sentence of a page and every label of its figures."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from quakecast.errors import QuakecastError
from quakecast.forecast.words import number, percent, rounded
from quakecast.tables.files import decode, read_bytes


def shipped_template() -> str:
    """The text of page.html."""
    return (files("quakecast.forecast") / "page.html").read_text("utf-8")


class Wording:
    """The shipped template, or the user's own at a `path`. Every value that it gets is escaped."""

    def __init__(self, path: str | Path | None = None) -> None:
        self.name = str(path or "page.html")
        text = (
            decode(read_bytes(Path(path).expanduser()), self.name)[0]
            if path
            else shipped_template()
        )
        environment = SandboxedEnvironment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
        )
        environment.filters |= {"percent": percent, "number": number, "rounded": rounded}
        with self._explained():
            self._template = environment.from_string(text)
            self._module = self._template.make_module({"page": False})
        if missing := [name for name in ("title", "label") if not hasattr(self._module, name)]:
            raise QuakecastError(
                f"{self.name} lacks the macro {missing[0]}. Start from a copy of the shipped"
                " template, which `quakecast template FILE` writes."
            )

    def text(self, macro: str, *values: Any, **named: Any) -> str:
        """What one of its macros says, as plain text on one line."""
        with self._explained():
            return Markup(getattr(self._module, macro)(*values, **named)).striptags()

    def label(self, name: str, **values: Any) -> str:
        """A figure's. Its dollar signs are no formula."""
        return self.text("label", name, values).replace("$", r"\$")

    def page(self, **facts: Any) -> str:
        """The whole HTML file."""
        with self._explained():
            return self._template.render(page=True, **facts).lstrip()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [each.lineno for each in frames if each.filename in ("<template>", "<unknown>")]
            if not (lines or isinstance(error, jinja2.TemplateError)):
                raise
            where = f", line {lines[-1]}" if lines else ""
            raise QuakecastError(f"The template {self.name}{where}: {error}") from error


@cache
def shipped_wording() -> Wording:
    """In English."""
    return Wording()
