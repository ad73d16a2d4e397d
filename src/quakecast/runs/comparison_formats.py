"""The table of `quakecast compare` as people read it: in a terminal, in Markdown and in LaTeX."""

import re
from itertools import groupby

import numpy as np
import pandas as pd

from quakecast.evaluation.intervals import Comparison
from quakecast.reporting.latex import aligned, booktabs, escape, number, width
from quakecast.reporting.tables import format_table, format_value, to_markdown, with_spread
from quakecast.runs.comparison import Differences, RunTable

_MARKS = {"better": r"$^{*}$", "worse": r"$^{\dagger}$", "not distinguishable": r"$\phantom{^{*}}$"}


def readable(table: RunTable) -> pd.DataFrame:
    """With each score as `mean ± sd`, and each difference as `mean (low to high)`."""
    shown = with_spread(table.means())
    for column in table.differences:
        shown[column.name] = _cells(table, column, "{} ({} to {})")
    return shown


def markdown(table: RunTable) -> str:
    """The table, and then its verdicts and cautions."""

    def text(value: object) -> object:
        return (
            re.sub(r"[\\`*<\[|~&$]|\b_|_\b", r"\\\g<0>", value) if isinstance(value, str) else value
        )

    shown = readable(table).map(text).rename(columns=text)
    sentences = [f"- {text(each)}" for each in (*table.verdicts(), *table.cautions())]
    return "\n".join([to_markdown(shown), *([""] if sentences else []), *sentences, ""])


def latex(table: RunTable) -> str:
    """A booktabs table whose caption says how to read it. Settings go into notes below it."""
    settings = [*dict.fromkeys(row.settings for row in table.rows if row.settings)]

    def name(model: str, chosen: str) -> str:
        return escape(model) + (f"$^{{{settings.index(chosen) + 1}}}$" if chosen else "")

    untested = any(row.period != "test" for row in table.rows)
    scores = [
        *["seeds"] * (len(_seed_counts(table)) > 1),
        *["validation_loss"] * untested,
        *table.scores,
    ]
    figures = format_table(with_spread(table.means())[scores]).rows
    # Each column is its two lines of header, and then its cells.
    columns = [["", "model", *(name(row.model, row.settings) for row in table.rows)]]
    widths = [max(width(each) for each in ("model", *(row.model for row in table.rows))) + 1]
    for score, cells in zip(scores, zip(*figures, strict=True), strict=True):
        words = score.replace("_ll", " LL").replace("_likelihood", "-likelihood").replace("_", " ")
        above, _, below = words.rpartition(" ")
        columns.append([escape(above), escape(below), *aligned(cells)])
        widths.append(max(map(width, (above, below, *cells))))
    for column in table.differences:
        cells = tuple(_cells(table, column, "{} [{}, {}]"))
        found = [column.by_row.get(row) for row in table.rows]
        label = next(each.metric for each in found if each)
        marked = [
            number(cell) + _MARKS[each.verdict] if each else ""
            for cell, each in zip(cells, found, strict=True)
        ]
        rival = name(column.rival.model, column.rival.settings)
        columns.append([rf"$\Delta$ {escape(label)}", f"vs.\\ {rival}", *marked])
        widths.append(max(map(width, (f"m {label}", f"vs. {column.rival.model}", *cells))) + 1)
    lines = [*zip(*columns, strict=True)]
    header, body = [each for each in lines[:2] if any(each)], lines[2:]

    several = len({row.catalog for row in table.rows}) > 1
    titles = [", ".join([row.catalog] * several + [row.period] * untested) for row in table.rows]
    groups = [
        (escape(title), [line for _, line in members])
        for title, members in groupby(zip(titles, body, strict=True), lambda each: each[0])
    ]
    notes = [f"$^{{{at}}}$ {escape(each)}" for at, each in enumerate(settings, 1)]
    return booktabs(header, groups, caption=_caption(table), notes=notes, widths=widths)


def _caption(table: RunTable) -> str:
    catalogs, first = {row.catalog for row in table.rows}, table.rows[0].runs[0]
    record = first.metrics
    periods = " and ".join(dict.fromkeys(row.period for row in table.rows)).capitalize()
    where = first.config["catalog"]["title"] if len(catalogs) == 1 else f"{len(catalogs)} catalogs"
    sentences = [escape(f"{periods} scores of the {record['experiment']} experiment on {where}.")]
    counts = _seed_counts(table)
    seeded, seeds = max(counts) > 1, f"{max(counts)} seeds" if len(counts) == 1 else "the seeds"
    if seeded:
        sentences.append(rf"Scores are the mean $\pm$ the standard deviation over {seeds}.")
    else:
        sentences.append("Each model ran with one seed.")
    if record["experiment"] == "events":
        sentences.append("Log-likelihoods are in nats per event.")
    if table.differences:
        noise = "the cases and the seeds" if seeded else "the cases"
        if seeded and min(counts) == 1:
            noise = "the cases, and over the seeds where there are several"
        sentences += [
            rf"$\Delta$ is the paired difference, with its 95\% interval over {noise}:",
            r"$^{*}$~better, $^{\dagger}$~worse, and otherwise not distinguishable.",
        ]
    return " ".join([*sentences, *map(escape, table.cautions())])


def _seed_counts(table: RunTable) -> set[int]:
    return {len(row.seeds) for row in table.rows}


def _cells(table: RunTable, column: Differences, form: str) -> list[str]:
    """All to the same decimals, enough for two digits of a typical interval's larger end."""
    sizes = [max(abs(each.low), abs(each.high)) for each in column.by_row.values()]
    typical = np.median([each for each in sizes if each > 0] or 1.0)
    decimals = int(np.clip(1 - np.floor(np.log10(typical)), 3, 6))

    def cell(each: Comparison) -> str:
        if not np.isfinite(each.difference):
            return format_value(None)
        figures = [f"{value:+.{decimals}f}" for value in (each.difference, each.low, each.high)]
        return form.format(*figures) if np.isfinite(each.low) else figures[0]

    return [cell(column.by_row[row]) if row in column.by_row else "" for row in table.rows]
