"""The self-contained HTML report. Every value is escaped, so text from a file stays text."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from quakecast.evaluation.intervals import Comparison
from quakecast.reporting.figures import to_png, training_curves
from quakecast.reporting.tables import format_table
from quakecast.terminal import working


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. A table's index shows if it has a name."""

    title: str
    text: str = ""
    table: pd.DataFrame | None = None
    figure: Figure | None = None
    listing: str = ""


@working("Writing the report")
def render_report(
    title: str,
    summary: str,
    sections: Sequence[Section],
    comparisons: Sequence[Comparison] = (),
    cautions: Sequence[str] = (),
) -> str:
    """Make one HTML page, with its figures embedded and its verdicts and cautions on top."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["cells"] = format_table
    environment.filters["png"] = lambda figure: base64.b64encode(to_png(figure)).decode()
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    return template.render(
        title=title, summary=summary, sections=sections, comparisons=comparisons, cautions=cautions
    )


def training_section(histories: Mapping[str, pd.DataFrame | None], text: str) -> list[Section]:
    """The training curves of the fits that have any, as a list of one section or none."""
    kept = {name: each for name, each in histories.items() if each is not None}
    return [Section("Training", text, figure=training_curves(kept))] if kept else []
