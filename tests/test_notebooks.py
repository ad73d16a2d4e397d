"""The notebooks run, use public names alone, and store outputs that GitHub can show."""

import ast
import importlib
import re
import runpy

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from tests.samples import ROOT

SCRIPT = runpy.run_path(str(ROOT / "results/notebooks.py"))
PUBLIC = ["quakecast", "quakecast.models", "quakecast.lightning", "quakecast.experiments"]
ABSOLUTE_PATH = re.compile(r"(?<![\w.<)/])/[\w.-]+/|\b[A-Z]:\\|~/")
each_notebook = pytest.mark.parametrize("path", SCRIPT["NOTEBOOKS"], ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@each_notebook
def test_a_notebook_stores_the_outputs_of_one_whole_run(path):
    cells = code_cells(nbformat.read(path, 4))
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert cells[-1].outputs
    assert path.stat().st_size < 250_000
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error"
        shown = output.get("data") or {"text/plain": output.text}
        assert set(shown) <= {"text/plain", "text/html", "image/png"}
        text = shown["text/plain"] + shown.get("text/html", "")
        assert not ABSOLUTE_PATH.search(text)
        assert not re.search(r"[\x1b\r]|it/s|Traceback|<style|<script|<pre", text)


@each_notebook
def test_a_notebook_uses_public_names_alone(path):
    sources = [cell.source for cell in code_cells(nbformat.read(path, 4))]
    python = [each for each in sources if not re.match(r"%%(sh|writefile \S+\.yaml)", each)]
    used = set(re.findall(r"\bquakecast(?:\.\w+)+", "\n".join(sources)))
    for node in ast.walk(ast.parse(re.sub(r"(?m)^%.*", "", "\n".join(python)))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("quakecast"):
            used |= {f"{node.module}.{each.name}" for each in node.names}
    public = {f"{home}.{name}" for home in PUBLIC for name in importlib.import_module(home).__all__}
    assert used <= public | set(PUBLIC)


def test_outputs_lose_their_progress_styles_and_folder(tmp_path):
    table = '<table class="dataframe"><td>1</td></table>'
    printed = f"Training gru: 3 of 50, 0:00:20\n\x1b[1mSaved\x1b[0m {tmp_path / 'page.html'}\n"
    outputs = [
        new_output("stream", text=printed),
        new_output("display_data", {"text/plain": "\n", "text/html": "<pre></pre>"}),
        new_output("display_data", {"text/plain": "1", "text/html": f"<style></style>{table}"}),
    ]
    hidden = new_code_cell(outputs=[new_output("stream", text="A long log")])
    hidden.metadata.tags = ["remove-output"]
    cells = [new_code_cell(outputs=outputs), hidden]
    notebook = new_notebook(cells=cells, metadata={"kernelspec": {"name": "", "display_name": ""}})
    SCRIPT["tidy"](notebook, tmp_path)
    text, shown = notebook.cells[0].outputs
    assert text.text == "Saved page.html\n"
    assert shown.data == {"text/plain": "1", "text/html": table}
    assert notebook.cells[1].outputs == []


@pytest.mark.slow
@each_notebook
def test_the_notebooks_run(path, tmp_path):
    assert code_cells(SCRIPT["executed"](path, tmp_path))[-1].outputs
