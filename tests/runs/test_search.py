"""A search ranks its trials by one loss, and keeps the test from all but the best."""

import json
import shlex
import shutil

import pytest
import yaml

import quakecast
from quakecast.errors import QuakecastError, QuakecastWarning
from quakecast.runs.search import best_trial
from tests.samples import quick, slow

EXPERIMENTS = ["monthly", *map(slow, ["yearly", "interevent", "sources", "cnn_lstm", "events"])]


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_trial_has_the_full_runs_loss_and_nothing_of_the_test(
    name, trained, catalog, catalog_file, cli, tmp_path
):
    whole = trained(name)
    status, printed = cli("train", *quick(name, catalog_file, tmp_path, "trial=true"))
    trial = quakecast.load_run(tmp_path)
    loss = whole.metrics["validation_loss"]
    assert (status, trial.metrics["validation_loss"]) == (0, pytest.approx(loss))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"validation_loss {loss:.6g}" in printed
    assert f"validation_loss is {loss:.6g}" in page
    shown = printed + page + (tmp_path / "metrics.json").read_text()
    assert not [score for score in whole.metrics["headline"] if f'{score}"' in shown]
    assert "scores" not in printed
    assert "<table" not in page
    assert not [*tmp_path.glob("*.csv"), *tmp_path.glob("*.nc")]
    assert {each.stem for each in tmp_path.glob("figures/*")} <= {"training"}
    assert trial.metrics["cases"]["period"] == "validation"
    assert len(trial.forecast(catalog))


@pytest.mark.slow
def test_a_search_names_its_best_trial_and_the_command_that_tests_it(catalog_file, cli, tmp_path):
    space = tmp_path / "conf/space/optuna/monthly/mine.yaml"
    space.parent.mkdir(parents=True)
    space.write_text("hydra: {sweeper: {params: {model.optimizer.damping: 'interval(0.1, 9.0)'}}}")
    (tmp_path / "conf/model").mkdir()
    (tmp_path / "conf/model/mine.yaml").write_text("defaults: [feedforward, _self_]\nname: mine")
    search = tmp_path / "a search"
    settings = quick("monthly", catalog_file, search, "model=mine", "sweep=optuna")
    options = ["--config-dir", tmp_path / "conf", "hydra.sweeper.n_trials=3"]
    status, printed = cli("train", *settings, *options)
    assert (status, "roc_auc" in printed) == (0, False)
    trials = [quakecast.load_run(search / job) for job in "012"]
    best = min(trials, key=lambda each: each.metrics["validation_loss"])
    assert f"The best trial is {best.folder}," in printed
    damping = best.config["model"]["optimizer"]["damping"]
    assert (search / "best.txt").read_text() == f"model.optimizer.damping={damping}\n"
    assert cli("compare", search)[0] == 0

    command = shlex.split(printed.partition("Score it on the test with: ")[2].splitlines()[0])
    status, printed = cli(*command[1:], f"output_dir={tmp_path / 'best'}")
    assert (status, "Test scores" in printed) == (0, True)
    tested = quakecast.load_run(tmp_path / "best")
    assert tested.config == best.config
    assert tested.metrics["validation_loss"] == best.metrics["validation_loss"]


@pytest.fixture
def search(trained, tmp_path):
    """Three trials, and a better run that is none."""
    for job, loss in enumerate([0.3, 0.2, None, 0.1]):
        folder = shutil.copytree(trained("yearly").folder, tmp_path / "search" / str(job))
        change(folder, validation_loss=loss)
        config = yaml.safe_load((folder / "config.yaml").read_text())
        (folder / "config.yaml").write_text(yaml.safe_dump({**config, "trial": job < 3}))
    return tmp_path / "search"


def change(folder, **entries):
    path = folder / "metrics.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | entries))


def test_only_trials_of_one_question_are_ranked(search):
    assert best_trial([search]).folder == search / "1"
    with pytest.raises(QuakecastError, match="no finished trial"):
        best_trial([search, search / "3"])
    change(search / "0", cases={})
    with pytest.warns(QuakecastWarning, match="not comparable"):
        best_trial([search])
    change(search / "0", experiment="monthly")
    with pytest.raises(QuakecastError, match="cannot be ranked"):
        best_trial([search])


def test_best_of_takes_a_seed_and_no_other_setting(search, tmp_path):
    run = quakecast.train(f"best_of={search}", "seed=7", f"output_dir={tmp_path / 'best'}")
    assert (run.metrics["seed"], run.scores["roc_auc"].notna().all()) == (7, True)
    with pytest.raises(QuakecastError, match="Leave out model=cnn"):
        quakecast.train(f"best_of={search}", "model=cnn")


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ("model=etas", "space/optuna/location/etas.yaml in your --config-dir"),
        ("model=cnn model.lr=interval(0.1,0.2)", "model.learning_rate=interval(0.1,0.2)?"),
        ("n_trials=3", "hydra.sweeper.n_trials=3?"),
    ],
)
def test_a_search_with_a_bad_space_leaves_nothing(cli, tmp_path, settings, advice):
    status, printed = cli("train", "sweep=optuna", f"output_dir={tmp_path}", *settings.split())
    assert (status, advice in printed, list(tmp_path.iterdir())) == (1, True, [])
