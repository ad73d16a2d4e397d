"""`init_from=RUN`: starts a model from the weights of an earlier run."""

from pathlib import Path
from typing import Any

from quakecast.catalog.times import day_of, from_days
from quakecast.errors import QuakecastError, warn
from quakecast.runs.migrations import upgrade_config
from quakecast.runs.schedule import Schedule
from quakecast.runs.settings import Config, named_class
from quakecast.training.checkpoints import load_checkpoint
from quakecast.training.controls import Start

_STORE_WEIGHTS = ("location", "events", "monthly")


def earlier_run(config: Config) -> dict[str, Any] | None:
    """The checkpoint that `init_from` names, if its weights can suit the config's model."""
    if not config.get("init_from"):
        return None
    experiment, model = config["experiment"], config["model"]
    if experiment not in _STORE_WEIGHTS or not getattr(
        named_class(model, object, "model"), "fine_tunes", False
    ):
        raise QuakecastError(
            f"init_from does not apply to model={model['name']} in experiment={experiment}. It is"
            " for the networks of location, events and monthly."
        )
    if config.get("study"):
        raise QuakecastError("A study trains its models anew. Leave out study or init_from.")
    path = Path(config["init_from"])
    stored = load_checkpoint(path if path.is_file() else path / "model.ckpt")
    if not {"config", "state"} <= stored.keys():
        raise QuakecastError(f"init_from={path} is not a trained run. Give a run's folder.")
    theirs = upgrade_config(stored["config"])
    if _kind(theirs) != _kind(config):
        raise QuakecastError(
            f"init_from={path} is a run of experiment={theirs['experiment']}"
            f" model={theirs['model']['name']}. Choose the same model."
        )
    for section, key in (("model", "channels"), ("data", "indicators")):
        if (inputs := theirs[section].get(key)) != config[section].get(key):
            raise QuakecastError(
                f"init_from={path} was trained on other inputs. Set {section}.{key} to {inputs}."
            )
    return stored


def start_from(earlier: dict[str, Any]) -> Start:
    """The model's part of a checkpoint. `monthly` keeps its networks and baselines together."""
    config, models = earlier["config"], earlier["state"]["models"]
    state = models if config["experiment"] == "monthly" else models[config["model"]["name"]]
    return Start(state, config["catalog"]["title"])


def warn_of_hindsight(earlier: dict[str, Any], schedule: Schedule | None) -> None:
    """The earlier run may have been fitted to the events that this one is tested on."""
    if not (schedule and earlier.get("schedule")):
        return
    if (last := Schedule(**earlier["schedule"]).fitted_until_day) > schedule.fitted_until_day:
        warn(
            f"The run of init_from was fitted on data up to {day_of(from_days(last))}, which is"
            " after this test's start. If the two catalogs share events, the scores are hindsight."
        )


def _kind(config: Config) -> tuple[Any, ...]:
    model = config["model"]
    return config["experiment"], model.get("_target_"), model.get("network", {}).get("_target_")
