"""`quakecast pretrain`, and the commands that take its weights."""

import json
from dataclasses import replace

import pytest

import quakecast
from quakecast.cli import main
from tests.samples import quick, write_catalog


@pytest.fixture(scope="module")
def weights(catalog, tmp_path_factory):
    """From two small catalogs, far from the tests' own."""
    folder = tmp_path_factory.mktemp("pretrain")
    for name, part in (("north", catalog[:500]), ("south", catalog[500:1000])):
        write_catalog(replace(part, longitude=part.longitude + 50), folder / f"{name}.csv")
    files = [str(folder / name) for name in ("north.csv", "south.csv")]
    assert main(["pretrain", *files, "-o", str(folder / "mine.ckpt"), "--epochs", "1"]) == 0
    return folder / "mine.ckpt"


def test_a_forecast_uses_the_weights_and_says_what_they_are(weights, catalog, cli, tmp_path):
    known = write_catalog(catalog[-400:], tmp_path / "known.csv")
    common, saved = ["forecast", "--catalog", known, "--simulations", 50], []
    for name, model in (("mine", ["--weights", weights]), ("ours", ["--model", "pretrained"])):
        assert cli(*common, *model, "-o", tmp_path / f"{name}.json")[0] == 0
        saved.append((tmp_path / f"{name}.json").read_text("utf-8"))
    assert "event_net, pretrained on north.csv, south.csv" in saved[0]
    assert "quakecast's pretrained" not in saved[0]
    assert json.loads(saved[0])["table"] != json.loads(saved[1])["table"]
    assert "Leave out --model" in cli(*common, "--weights", weights, "--model", "sequence_net")[1]


@pytest.mark.parametrize("model", ["event_net", "pretrained"])
def test_a_run_starts_from_the_weights(weights, catalog, catalog_file, cli, tmp_path, model):
    settings = quick("events", catalog_file, tmp_path / "run", "baselines=[]")
    settings = [each for each in settings if model == "event_net" or "model." not in each]
    run = quakecast.train(*settings, f"model={model}", f"model.weights={weights}")
    assert run.metrics["details"][model]["pretrained_on"] == ["north.csv", "south.csv"]
    title = run.simulate(catalog, days=1, simulations=10).title
    assert ("pretrained on north.csv" if model == "pretrained" else "your catalog") in title
    _, printed = cli("forecast", "--catalog", catalog_file, "--weights", run.folder / "model.ckpt")
    assert "holds no pretrained weights" in printed
    if model == "event_net":
        tuned = quick("events", catalog_file, tmp_path / "tuned", "baselines=[]")
        assert "began with mine.ckpt" in cli("train", *tuned, f"init_from={run.folder}")[1]


def test_a_catalog_that_is_too_small_is_named(catalog, cli, tmp_path):
    tiny = write_catalog(catalog[:60], tmp_path / "tiny.csv")
    status, printed = cli("pretrain", tiny, "-o", tmp_path / "weights.ckpt")
    assert (status, "tiny.csv is too small" in printed) == (1, True)
    assert not (tmp_path / "weights.ckpt").exists()
