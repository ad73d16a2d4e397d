"""`quakecast pretrain`, and the runs that take its weights."""

from dataclasses import replace

import pytest

import quakecast
from quakecast.cli import main
from tests.samples import quick, slow, write_catalog


@pytest.fixture(scope="module")
def weights(catalog, tmp_path_factory):
    """From two small catalogs, far from the tests' own."""
    folder = tmp_path_factory.mktemp("pretrain")
    for name, part in (("north", catalog[:500]), ("south", catalog[500:1000])):
        write_catalog(replace(part, longitude=part.longitude + 50), folder / f"{name}.csv")
    files = [str(folder / name) for name in ("north.csv", "south.csv")]
    assert main(["pretrain", *files, "-o", str(folder / "mine.ckpt"), "--epochs", "1"]) == 0
    return folder / "mine.ckpt"


def test_a_catalog_unlike_those_of_the_weights_gets_a_warning(catalog, tmp_path):
    tiny = replace(catalog, latitude=catalog.latitude / 100, longitude=catalog.longitude / 100)
    path = write_catalog(tiny[:1500], tmp_path / "tiny.csv")
    settings = ["experiment=events", "catalog=file", f"catalog.path={path}", "baselines=[]"]
    with pytest.warns(quakecast.QuakecastWarning, match="unlike.*distance between neighbours"):
        quakecast.train(*settings, "model=pretrained", f"output_dir={tmp_path / 'run'}")


@pytest.mark.parametrize("model", ["pretrained", slow("event_net")])
def test_a_run_starts_from_the_weights(weights, catalog, catalog_file, cli, tmp_path, model):
    settings = quick("events", catalog_file, tmp_path / "run", "baselines=[]")
    settings = [each for each in settings if model == "event_net" or "model." not in each]
    run = quakecast.train(*settings, f"model={model}", f"model.weights={weights}")
    assert run.metrics["details"][model]["pretrained_on"] == ["north.csv", "south.csv"]
    title = run.simulate(catalog, days=1, simulations=10).title
    assert ("pretrained on north.csv" if model == "pretrained" else "your catalog") in title
    wrong = quick("events", catalog_file, tmp_path / "wrong", "baselines=[]")
    _, printed = cli("train", *wrong, f"model.weights={run.folder / 'model.ckpt'}")
    assert "holds no pretrained weights" in printed
    if model == "event_net":
        tuned = quick("events", catalog_file, tmp_path / "tuned", "baselines=[]")
        assert "began with mine.ckpt" in cli("train", *tuned, f"init_from={run.folder}")[1]


def test_a_catalog_that_is_too_small_is_named(catalog, cli, tmp_path):
    tiny = write_catalog(catalog[:60], tmp_path / "tiny.csv")
    status, printed = cli("pretrain", tiny, "-o", tmp_path / "weights.ckpt")
    assert (status, "tiny.csv is too small" in printed) == (1, True)
    assert not (tmp_path / "weights.ckpt").exists()
