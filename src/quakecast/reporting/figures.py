"""The look that all figures share. They are built without pyplot, so they need no display."""

import io
import logging
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


DIAGONAL: dict[str, Any] = {"color": "#999999", "linestyle": ":", "linewidth": 1, "zorder": 0}
_MOST_SHAPES = 2000  # more go into a PDF as an image, or it would be slow to write and to open


def panels(
    columns: int = 1, rows: int = 1, width: float = 10.0, height: float = 3.6
) -> tuple[Figure, list[Axes]]:
    """A figure `width` inches wide, with `height` inches per row, and its axes row by row."""
    figure = Figure(figsize=(width, height * rows), layout="constrained")
    axes = list(np.ravel(figure.subplots(rows, columns, squeeze=False)))
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def to_png(figure: Figure, dpi: int = 110, metadata: Mapping[str, str] | None = None) -> bytes:
    """Render a figure as the bytes of a PNG file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def to_pdf(figure: Figure) -> bytes:
    """Render a figure that `to_png` has laid out as a PDF, with fonts that journals accept."""
    buffer = io.BytesIO()
    figure.set_layout_engine("none")  # laying it out again would take longer than drawing it
    for artist in figure.findobj():
        if _shapes(artist) > _MOST_SHAPES:
            artist.set_rasterized(True)
    logging.getLogger("fontTools").setLevel(logging.WARNING)  # Hydra would print its every step
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(buffer, format="pdf", dpi=300, metadata={"CreationDate": None})
    return buffer.getvalue()


def _shapes(artist: Artist) -> int:
    """How many cells or markers a part of a figure draws."""
    if isinstance(artist, QuadMesh):
        return np.size(artist.get_coordinates()) // 2
    if isinstance(artist, Line2D) and artist.get_marker() not in ("None", "none", ""):
        return np.size(artist.get_xdata())
    return np.size(artist.get_offsets()) // 2 if isinstance(artist, PathCollection) else 0


def training_curves(histories: Mapping[str, pd.DataFrame]) -> Figure:
    """One panel per fit: each logged loss against the epoch."""
    figure, axes = panels(len(histories), width=max(6.0, min(10.0, 4.0 * len(histories))))
    for panel, (name, history) in zip(axes, histories.items(), strict=True):
        for column in history.filter(like="loss"):
            losses = history[column].dropna()
            panel.plot(losses, marker="." if len(losses) < 60 else None, label=column)
        panel.set(title=name, xlabel="Epoch", ylabel="Loss")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.legend(frameon=False)
    return figure
