"""Run the notebooks, and store their outputs in a form that GitHub shows.

python results/notebooks.py [NOTEBOOK ...]
"""

import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

from quakecast.storage import write_text

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
_TABLE = re.compile(r"(?s)<table[^>]*dataframe.*</table>")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_PROGRESS = re.compile(r"(?m)^.*(: [\d,]+ of [\d,]+, \d+:\d\d:\d\d|\d+:\d\d:\d\d so far)\n")


def executed(path: Path, folder: Path) -> NotebookNode:
    """The notebook with fresh outputs. The files that it writes go into `folder`."""
    notebook = nbformat.read(path, 4)
    client = NotebookClient(
        notebook,
        timeout=900,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": folder}},
    )
    # Shell cells must find this Python's `quakecast`, which must not draw progress bars.
    commands = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    client.execute(env={**os.environ, "PATH": commands, "COLUMNS": "110", "TTY_COMPATIBLE": "0"})
    return notebook


def tidy(notebook: NotebookNode, folder: Path) -> None:
    """Keep text, plain tables and pictures. A cell tagged `remove-output` keeps nothing."""
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        if cell.cell_type == "code":
            outputs = [] if "remove-output" in cell.metadata.get("tags", []) else cell.outputs
            cell.outputs = [each for each in outputs if _tidy_output(each, folder)]


def _tidy_output(output: NotebookNode, folder: Path) -> bool:
    """Tidy it in place, and say whether anything is left to show."""
    if output.output_type == "stream":
        output.text = _plain(output.text, folder)
        return bool(output.text.strip())
    data = output.data
    data["text/plain"] = _plain(data["text/plain"], folder)
    # GitHub strips the styles and scripts that any other HTML needs.
    if table := _TABLE.search(data.pop("text/html", "")):
        data["text/html"] = table[0]
    return bool(data["text/plain"].strip())


def _plain(text: str, folder: Path) -> str:
    return _PROGRESS.sub("", _COLOUR.sub("", text)).replace(f"{folder}{os.sep}", "")


if __name__ == "__main__":
    for path in [Path(name) for name in sys.argv[1:]] or NOTEBOOKS:
        with tempfile.TemporaryDirectory() as scratch:
            notebook = executed(path, folder := Path(scratch).resolve())
        tidy(notebook, folder)
        write_text(path, nbformat.writes(notebook) + "\n")
        print(f"Wrote {path.name}")
