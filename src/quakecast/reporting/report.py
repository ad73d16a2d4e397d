"""The self-contained HTML report. Every value is escaped, so text from a file stays text."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import chain, count
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from quakecast.evaluation.intervals import Comparison
from quakecast.reporting.conclusion import Conclusion
from quakecast.reporting.figures import to_pdf, to_png, training_curves
from quakecast.reporting.tables import format_table
from quakecast.reporting.terms import Glossary
from quakecast.storage import write_bytes
from quakecast.terminal import working

TRAINING = "Training"


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. A table's index shows if it has a name.

    The page defines the names in the table, and any further `names`, such as a figure's.
    """

    title: str
    text: str = ""
    table: pd.DataFrame | None = None
    figure: Figure | None = None
    listing: str = ""
    names: Sequence[str] = ()
    comparisons: Sequence[Comparison] = ()


@working("Writing the report")
def render_report(
    title: str,
    summary: str,
    sections: Sequence[Section],
    conclusions: Sequence[Conclusion] = (),
    cautions: Sequence[str] = (),
    glossary: Glossary | None = None,
    *,
    pictures: Mapping[Figure, bytes] | None = None,
) -> str:
    """Make one HTML page, with its figures embedded and its conclusions and cautions on top.

    `pictures` has the PNG of each figure that is already drawn.
    """
    drawn = pictures or {}
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["cells"] = format_table
    environment.filters["png"] = lambda figure: base64.b64encode(
        drawn.get(figure) or to_png(figure)
    ).decode()
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    definitions = (glossary or Glossary()).define([_names(section) for section in sections])
    return template.render(
        title=title,
        summary=summary,
        sections=zip(sections, definitions, strict=True),
        conclusions=conclusions,
        cautions=cautions,
    )


def figure_names(sections: Sequence[Section]) -> dict[str, Section]:
    """The sections with a figure, each under a file name of its own, such as `forecast_maps`."""
    named: dict[str, Section] = {}
    for section in sections:
        if section.figure is not None:
            stem = "_".join(re.findall(r"[a-z\d]+", section.title.lower()))[:80] or "figure"
            names = chain([stem], (f"{stem}_{number}" for number in count(2)))
            named[next(name for name in names if name not in named)] = section
    return named


@working("Drawing the figures")
def save_figures(sections: Sequence[Section], folder: Path) -> dict[Figure, bytes]:
    """Write each figure as a PNG and a PDF, and return the PNGs."""
    pictures = {}
    for name, section in figure_names(sections).items():
        assert section.figure is not None
        pictures[section.figure] = to_png(section.figure)
        write_bytes(folder / f"{name}.png", pictures[section.figure])
        write_bytes(folder / f"{name}.pdf", to_pdf(section.figure))
    return pictures


def _names(section: Section) -> list[str]:
    """All that might need a definition: the table's entries, its headers, and `names`."""
    if section.table is None:
        return [*section.names]
    cells = format_table(section.table)
    return [*chain.from_iterable(cells.rows), *cells.header, *section.names]


def training_section(histories: Mapping[str, pd.DataFrame | None], text: str) -> list[Section]:
    """The training curves of the fits that have any, as a list of one section or none."""
    kept = {name: each for name, each in histories.items() if each is not None}
    return [Section(TRAINING, text, figure=training_curves(kept))] if kept else []
