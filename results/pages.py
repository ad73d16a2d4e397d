"""Rewrites the marked tables of the README and the docs."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from quakecast.reporting.tables import to_markdown
from quakecast.storage import write_text

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_MARKED_TABLE = re.compile(r"(?s)<!-- (\w+) -->\n.*?<!-- end -->")


def rewrite(pages: Iterable[Path], table_for: Callable[[str], pd.DataFrame | None]) -> None:
    """Replace what stands between `<!-- NAME -->` and `<!-- end -->`, unless the table is None."""

    def marked(found: re.Match[str]) -> str:
        if (table := table_for(found[1])) is None:
            return found[0]
        return f"<!-- {found[1]} -->\n{to_markdown(table)}\n<!-- end -->"

    for page in pages:
        text = page.read_text("utf-8")
        if (rewritten := _MARKED_TABLE.sub(marked, text)) != text:
            write_text(page, rewritten)
