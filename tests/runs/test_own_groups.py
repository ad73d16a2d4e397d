"""Users' own config groups, written before quakecast had groups of the same names."""

import warnings

import pytest
import yaml

from quakecast import QuakecastError, QuakecastWarning
from quakecast.runs.composition import compose_config
from quakecast.runs.controls import read_controls
from quakecast.runs.own_groups import LATER_GROUPS

GLOBAL = "# @package _global_\n"


@pytest.fixture
def folder(tmp_path):
    def save(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        return tmp_path

    return save


@pytest.mark.parametrize("group", LATER_GROUPS)
def test_a_recipe_lists_the_users_own_group(folder, group):
    own = folder(
        {
            f"{group}/mine.yaml": f"{GLOBAL}seed: 41",
            "recipe/lab.yaml": f"{GLOBAL}defaults:\n  - /{group}: mine",
        }
    )
    assert compose_config(["recipe=lab"], own)["seed"] == 41


def test_a_listed_group_takes_overrides_as_it_did(folder, cli):
    own = folder(
        {
            "debug/mine.yaml": f"{GLOBAL}seed: 41",
            "debug/other.yaml": f"{GLOBAL}seed: 42",
            "lab.yaml": "defaults:\n  - train\n  - debug: mine",
        }
    )
    printed = cli("train", "--config-dir", own, "-cn", "lab", "debug=other", "--cfg", "job")[1]
    assert "seed: 42" in printed
    assert compose_config(["+debug=mine"], own)["seed"] == 41
    with pytest.raises(QuakecastError, match=r"Write \+debug=fast"):
        compose_config(["debug=fast"], own)


def test_a_group_that_a_user_had_added_still_takes_its_plus(folder, cli):
    own = folder({"debug/mine.yaml": f"{GLOBAL}seed: 41"})
    assert compose_config(["+debug=mine"], own)["seed"] == 41
    assert "seed: 41" in cli("train", "--config-dir", own, "+debug=mine", "--cfg", "job")[1]


def test_the_users_file_wins_over_ours_of_the_same_name(folder, cli):
    own = folder({"debug/fast.yaml": f"{GLOBAL}seed: 41"})
    printed = cli("train", f"--config-dir={own}", "+debug=fast", "optimizer=sgd", "--cfg", "job")[1]
    config = yaml.safe_load(printed)
    assert (config["seed"], config["optimizer"]["_target_"]) == (41, "torch.optim.SGD")
    assert "fast_dev_run" not in config["trainer"]


@pytest.mark.parametrize("group", ["optimizer", "callbacks"])
@pytest.mark.parametrize(("text", "path"), [("size: 3", ".size"), ("_target_: my.Own", "")])
def test_a_section_that_feeds_the_users_model_steers_nothing(folder, group, text, path):
    own = folder({f"{group}/mine.yaml": text})
    with warnings.catch_warnings(action="error", category=QuakecastWarning):
        config = compose_config([f"+{group}=mine", f"+model.own=${{{group}{path}}}"], own)
        controls = read_controls(config, own)
    assert config["model"]["own"] == (3 if path else {"_target_": "my.Own"})
    assert not controls.callbacks
    assert not controls.optimization.optimizer


@pytest.mark.parametrize("name", ["gru", "etas_adaptive"])
def test_the_users_model_wins_over_our_later_one_of_its_name(folder, name):
    own = folder({f"model/{name}.yaml": f"_target_: my.Own\nname: {name}"})
    config = compose_config(["experiment=events", f"model={name}"], own)
    assert config["model"] == {"_target_": "my.Own", "name": name}
    assert config["baseline"]["etas_adaptive"]["_target_"] == "quakecast.models.AdaptiveEtas"
