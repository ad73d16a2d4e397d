"""The command on sixteen hard catalogs, against the bounds in their `expected.json`."""

import json

import pytest

from tests.samples import SHARED

FOLDER = SHARED / "hard-forecasts"
CASES = json.loads((FOLDER / "expected.json").read_text()) if FOLDER.is_dir() else {}

NAMED = {
    "mistyped_year": "dated",
    "gap": "gap",
    "two_agencies": "twice",
    "magnitude_9.9": "placeholder",
    "null_island": "latitude 0, longitude 0",
    "historical_part": "historical",
    "baja_two_networks": "completeness changes with place",
    "zero_for_no_magnitude": "placeholder",
    "half_unit_magnitudes": "rounded",
}


@pytest.mark.skipif(not CASES, reason="the hard files in ../shared are not part of the project")
@pytest.mark.parametrize("name", CASES)
def test_a_hard_file_gives_a_sound_forecast(name, cli, tmp_path):
    case, output = CASES[name], tmp_path / "forecast.json"
    options = [*case.get("options", []), "--days", 7, "-o", output]
    status, printed = cli("forecast", "--catalog", FOLDER / name, *options)
    assert status == 0, printed
    saved = json.loads(output.read_text())
    week = {row["magnitude"]: row["expected"] for row in saved["table"] if row["days"] == 7}
    for magnitude, (low, high) in case["expected"].items():
        assert low <= week[float(magnitude)] <= high
    if "warns" in case:
        assert bool(saved["warnings"]) == case["warns"]
    if words := NAMED.get(name.partition(".csv")[0]):
        assert words in " ".join(saved["warnings"])
        assert words in " ".join(printed.split())
