"""Every warning of a forecast reaches every file that it is saved in."""

import html
import json
import warnings

import pytest
import xarray as xr
from matplotlib.text import Text
from PIL import Image

import quakecast
from quakecast.forecast.output import files
from tests.forecast.faults import END, heard, rounded, sound, with_values

FAULTS = ("latitude 0, longitude 0", "9.9, a placeholder", "rounded to 0.5")


@pytest.fixture(scope="module")
def faulty():
    catalog = with_values(rounded(sound(), 0.5)[-400:], [5], latitude=0, longitude=0)
    return with_values(catalog, [9], magnitude=9.9)


@pytest.fixture(scope="module")
def forecast(faulty):
    forecast, said = heard(quakecast.simulate, faulty, END, days=1, simulations=40)
    assert forecast.warnings == said.splitlines()
    assert all(fault in said for fault in FAULTS)
    return forecast


def first_line(path):
    return path.read_text().splitlines()[0]


def picture_notes(path):
    with Image.open(path) as picture:
        return picture.text["Warning"]


READERS = {
    ".csv": first_line,
    ".nc": lambda path: xr.load_dataset(path).attrs["warnings"],
    ".json": lambda path: " ".join(json.loads(path.read_text())["warnings"]),
    ".geojson": lambda path: " ".join(json.loads(path.read_text())["metadata"]["warnings"]),
    ".png": picture_notes,
    ".html": lambda path: html.unescape(path.read_text(encoding="utf-8")),
}


@pytest.mark.parametrize("suffix", READERS)
def test_a_saved_file_holds_every_warning(forecast, suffix, tmp_path):
    forecast.save(path := tmp_path / f"forecast{suffix}")
    text = READERS[suffix](path)
    for warning in forecast.warnings:
        assert (warning.replace("≥", ">=") if suffix == ".csv" else warning) in text


def test_the_picture_and_the_printout_show_every_warning(forecast, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(files, "to_png", lambda figure, **_: drawn.append(figure) or b"")
    forecast.save(tmp_path / "forecast.png")
    shown = " ".join(" ".join(each.get_text() for each in drawn[0].findobj(Text)).split())
    for warning in forecast.warnings:
        assert warning in shown
        assert warning in str(forecast)


def test_pycsep_reads_catalogs_that_carry_warnings(forecast, tmp_path):
    csep = pytest.importorskip("csep")
    forecast.save(tmp_path / "forecast.csv")
    loaded = list(csep.load_catalog_forecast(str(tmp_path / "forecast.csv")))
    rows = forecast.catalogs
    assert [each.event_count for each in loaded] == [
        (rows["catalog"] == n).sum() for n in range(40)
    ]
    sizes = [size for each in loaded for size in each.get_magnitudes()]
    assert sizes == pytest.approx(rows["magnitude"].tolist(), abs=1e-3)
    assert sizes


def test_hidden_warnings_are_kept_all_the_same(faulty, forecast):
    with warnings.catch_warnings(action="ignore"):
        again = quakecast.simulate(faulty, END, days=1, simulations=40)
    assert again.warnings == forecast.warnings
