"""Tables for a paper. They need no package but booktabs."""

import re
from collections.abc import Sequence

from quakecast.errors import warn

_ESCAPED = {
    **{each: f"\\{each}" for each in "&%$#_{}"},
    **{each: f"{{{each}}}" for each in "[]*"},  # after a line's end, LaTeX takes these for options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r'\texttt{"}',
    "±": r"$\pm$",
    "≥": r"$\geq$",
    "–": "--",
}
_LETTERS = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ"  # those of LaTeX's own font
# How many digits fit across the text of a plain article, 345 pt, in each size.
_SIZES = {"small": 73, "footnotesize": 80, "scriptsize": 86}
_DIGITS = {**dict.fromkeys("+-±mw*", 1.56), **dict.fromkeys(".,[] il", 0.56), "_": 0.72}
_GAP_DIGITS = 2


def escape(text: str) -> str:
    """Text that prints as it reads. A character that pdfLaTeX would refuse is written as U+4E2D."""
    return "".join(
        _ESCAPED.get(each, each if " " <= each <= "~" or each in _LETTERS else f"U+{ord(each):04X}")
        for each in text
    )


def number(text: str) -> str:
    """Figures such as `-0.2 ± 0.1` or `+0.2 [-0.1, +0.5]`, with true minus signs."""
    if text in ("", "–"):
        return escape(text)
    thousands = re.sub(r",(?=\d)", "{,}", text)
    return "$" + thousands.replace("±", r"\pm").replace(" [", r"\ [") + "$"


def aligned(cells: Sequence[str]) -> list[str]:
    """A column of `number`s. Those without a spread leave room for it, so that means line up."""
    spread = next((cell[cell.index("±") :] for cell in cells if "±" in cell), "")
    room = rf"$\phantom{{{{}}{number(spread).strip('$')}}}$" if spread else ""
    return [number(cell) + ("" if "±" in cell else room) for cell in cells]


def width(text: str) -> float:
    """About how wide the text is set, in digits."""
    return sum(_DIGITS.get(each, 7.0 if escape(each).startswith("U+") else 1.0) for each in text)


def booktabs(
    header: Sequence[Sequence[str]],
    groups: Sequence[tuple[str, Sequence[Sequence[str]]]],
    *,
    caption: str,
    notes: Sequence[str],
    widths: Sequence[float],
) -> str:
    """A `table` from cells that are LaTeX already, with names in its first column.

    `header` has one or more lines. Each of the `groups` has a title, which may be empty, and its
    lines. `widths` are those of the columns, in digits, and choose the size of the type.
    """
    total = sum(widths) + _GAP_DIGITS * (len(widths) - 1)
    size = next((name for name, room in _SIZES.items() if total <= room), "scriptsize")
    if total > _SIZES[size]:
        warn("The LaTeX table may be wider than a page's text. Choose fewer scores by --metrics.")

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    body = [r"\toprule", *map(line, header)]
    for title, lines in groups:
        body.append(r"\midrule")
        if title:
            body.append(line([rf"\multicolumn{{{len(widths)}}}{{@{{}}l}}{{\emph{{{title}}}}}"]))
        body += map(line, lines)
    footer = [r"\par\smallskip\raggedright\scriptsize", *(rf"{each}\par" for each in notes)]
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs}.",
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{caption}}}",
            rf"\smallskip\{size}\setlength{{\tabcolsep}}{{4pt}}",
            rf"\begin{{tabular}}{{@{{}}l{'r' * (len(widths) - 1)}@{{}}}}",
            *body,
            r"\bottomrule",
            r"\end{tabular}",
            *(footer if notes else []),
            r"\end{table}",
            "",
        ]
    )
