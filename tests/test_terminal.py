"""Output on streams that lack characters, and progress on terminals and in logs."""

import ast
import io
import sys
import time

import pandas as pd
import pytest

from quakecast import terminal
from quakecast.characters import printable
from quakecast.cli import main
from quakecast.reporting.tables import print_table
from quakecast.storage import write_text
from quakecast.terminal import console, progress, progress_paused, working
from tests.samples import ROOT


def narrow(monkeypatch, name, encoding):
    """Replaces a standard stream by a strict one; gives a function that reads it."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, name, stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


def wait_for(text, read):
    for _ in range(2000):
        time.sleep(0.005)
        if text in read():
            return
    pytest.fail(f"{text!r} never showed in {read()!r}")


def test_only_what_the_encoding_lacks_is_rewritten():
    assert printable("M ≥ 3 ± 1 in é東", "utf-8") == "M ≥ 3 ± 1 in é東"
    assert printable("M ≥ 3 ± 1 in é東", "cp1252") == r"M >= 3 ± 1 in é\u6771"
    assert printable("M ≥ 3 ± 1 in é東", "ascii") == r"M >= 3 +/- 1 in \xe9\u6771"


def test_the_python_api_prints_aligned_tables_and_leaves_the_stream_alone(monkeypatch):
    read = narrow(monkeypatch, "stdout", "ascii")
    console.print("M ≥ 3")
    print_table(pd.DataFrame({"M ≥": ["1 ± 2", "long text"], "b": ["x", "y"]}))
    lines = read().splitlines()
    assert lines[0] == "M >= 3"
    assert next(line for line in lines if "1 +/- 2" in line).index("x") == next(
        line for line in lines if "long" in line
    ).index("y")
    assert sys.stdout.errors == "strict"


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_commands_survive_a_narrow_encoding(monkeypatch, catalog_file, encoding):
    out, err = (narrow(monkeypatch, name, encoding) for name in ("stdout", "stderr"))
    assert main(["catalog", str(catalog_file)]) == 0
    assert "M >= " in out()
    assert main(["catalog", "M≥3.csv"]) == 1
    assert "M>=3.csv" in err()
    assert main(["train", "catalog.title='東 ≥'", "--cfg", "job"]) == 0  # Hydra's own print
    assert r"\u6771 >=" in out()
    for command in ("catalog", "download", "forecast", "evaluate", "compare"):
        with pytest.raises(SystemExit):
            main([command, "--help"])
        assert f"usage: quakecast {command}" in out()


def test_a_name_that_the_locale_could_not_decode_is_written_as_utf8(tmp_path):
    write_text(tmp_path / "report", "é.csv".encode().decode("ascii", "surrogateescape"))
    assert (tmp_path / "report").read_bytes() == b"\xc3\xa9.csv"


def test_no_text_is_read_or_written_in_the_locales_encoding():
    def relies_on_locale(call):
        name = getattr(call.func, "attr", getattr(call.func, "id", None))
        keywords = {each.arg for each in call.keywords}
        if "encoding" in keywords:
            return False
        if name == "open":
            return not any(getattr(each, "value", 0) in ("rb", "rb+", "wb") for each in call.args)
        if name in ("read_text", "write_text") and isinstance(call.func, ast.Attribute):
            return len(call.args) < 1 + (name == "write_text")
        return name in ("run", "check_output", "Popen") and "text" in keywords

    assert not [
        f"{path}:{node.lineno}"
        for folder in ("src", "results", "benchmarks")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and relies_on_locale(node)
    ]


def test_redirected_progress_is_plain_lines_even_while_one_item_blocks(monkeypatch):
    read = narrow(monkeypatch, "stdout", "ascii")
    assert list(progress(range(3), "Quick")) == [0, 1, 2]
    assert read() == ""
    monkeypatch.setattr(terminal, "LINE_SECONDS", 0.01)
    with working("Fitting M ≥ 3"):
        for item in progress("abc", "Dates"):
            if item == "c":
                wait_for("so far; Dates: 2 of 3, 0:00:", read)
    assert read().startswith("Fitting M >= 3: 0:00:")
    assert "\x1b" not in read()


def test_a_terminal_gets_a_bar_and_its_cursor_back_after_an_error(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen = io.StringIO()
    monkeypatch.setattr(terminal, "console", type(console)(file=screen, force_terminal=True))
    monkeypatch.setattr(terminal, "BAR_SECONDS", 0.01)

    def fail_halfway():
        for item in progress(iter("abcd"), "Dates", total=4):
            if item == "c":
                wait_for("2 of 4", screen.getvalue)
                raise KeyError(item)

    with pytest.raises(KeyError):
        fail_halfway()
    shown = screen.getvalue()
    assert "━" in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")


def test_short_steps_add_up_and_a_pause_is_silent(monkeypatch):
    read = narrow(monkeypatch, "stdout", "ascii")
    monkeypatch.setattr(terminal, "LINE_SECONDS", 0.01)
    with progress_paused(), working("Parent"):
        time.sleep(0.1)
    assert read() == ""
    monkeypatch.setattr(terminal, "LINE_SECONDS", 0.2)
    monkeypatch.setattr(terminal, "BAR_SECONDS", 0.02)

    def one_short_step():
        with working("Short"):
            time.sleep(0.04)
        return read()

    wait_for("Short", one_short_step)
