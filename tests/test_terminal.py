"""Output on streams that lack characters, and progress on terminals and in logs."""

import ast
import io
import sys
import time

import pandas as pd
import pytest

from quakecast import terminal
from quakecast.cli import main
from quakecast.reporting.tables import print_table
from quakecast.storage import write_text
from quakecast.terminal import console, printable, progress, progress_paused, working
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
    assert printable("M ≥ 3 ± 1 in é東", "cp1252") == r"M \u2265 3 ± 1 in é\u6771"
    assert printable("M ≥ 3 ± 1 in é東", "ascii") == r"M \u2265 3 \xb1 1 in \xe9\u6771"


def test_the_python_api_prints_aligned_tables_and_leaves_the_stream_alone(monkeypatch):
    read = narrow(monkeypatch, "stdout", "ascii")
    console.print("M ≥ 3")
    print_table(pd.DataFrame({"M ≥": ["1 ± 2", "long text"], "b": ["z", "y"]}))
    lines = read().splitlines()
    assert lines[0] == r"M \u2265 3"
    assert next(line for line in lines if r"1 \xb1 2" in line).index("z") == next(
        line for line in lines if "long" in line
    ).index("y")
    assert sys.stdout.errors == "strict"


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_commands_survive_a_narrow_encoding(monkeypatch, catalog_file, encoding):
    out, err = (narrow(monkeypatch, name, encoding) for name in ("stdout", "stderr"))
    sys.stderr.reconfigure(errors="backslashreplace")  # as Python sets it up
    assert main(["catalog", str(catalog_file)]) == 0
    assert r"M \u2265 " in out()
    assert main(["catalog", "M≥3.csv"]) == 1
    assert r"M\u22653.csv" in err()
    assert main(["train", "catalog.title='東 ≥'", "--cfg", "job"]) == 0  # Hydra's own print
    assert r"\u6771 \u2265" in out()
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
    assert read().startswith(r"Fitting M \u2265 3: 0:00:")
    assert "\x1b" not in read()


@pytest.mark.parametrize(("encoding", "bar"), [("utf-8", "━"), ("ascii", "--")])
def test_a_terminal_gets_a_bar_and_its_cursor_back_after_an_error(monkeypatch, encoding, bar):
    monkeypatch.setenv("TERM", "xterm")
    read = narrow(monkeypatch, "stdout", encoding)
    screen = type(console)(file=sys.stdout, force_terminal=True, width=60)
    monkeypatch.setattr(terminal, "console", screen)
    monkeypatch.setattr(terminal, "_bars", terminal._Bars())

    def fail_halfway():
        for item in progress(iter("abcd"), "Dates of M ≥ 3 " * 4, total=4):
            if item == "c":
                wait_for("2 of 4", read)
                raise KeyError(item)

    with pytest.raises(KeyError):
        fail_halfway()
    assert bar in read()
    assert read().rindex("\x1b[?25h") > read().rindex("\x1b[?25l")


def test_a_pause_is_silent_and_then_the_lines_go_on(monkeypatch):
    read = narrow(monkeypatch, "stdout", "ascii")
    monkeypatch.setattr(terminal, "LINE_SECONDS", 0.01)
    with working("Parent"):
        with progress_paused(), working("Child"):
            before = read()
            time.sleep(0.1)
            assert read() == before
        wait_for("Parent", lambda: read().removeprefix(before))
