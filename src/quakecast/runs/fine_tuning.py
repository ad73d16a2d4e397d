"""`init_from=RUN`: starts a model from the weights of an earlier run, or the `shipped` ones."""

from pathlib import Path
from typing import Any

from quakecast.aftershocks.sequence_net.weights import SHIPPED
from quakecast.errors import QuakecastError
from quakecast.runs.schedule import Schedule
from quakecast.runs.settings import Config, named_class
from quakecast.runs.stored import load_stored_run
from quakecast.training.controls import Start

_STORE_WEIGHTS = ("aftershocks", "location", "events", "monthly")


def read_start(config: Config) -> Start | None:
    """The model of the run that `init_from` names, if its weights can suit the config's model."""
    if not config.get("init_from"):
        return None
    experiment, model = config["experiment"], config["model"]
    if experiment not in _STORE_WEIGHTS or not getattr(
        named_class(model, object, "model"), "fine_tunes", False
    ):
        raise QuakecastError(
            f"init_from does not apply to model={model['name']} in experiment={experiment}. It is"
            " for the networks of aftershocks, location, events and monthly."
        )
    if config.get("study"):
        raise QuakecastError("A study trains its models anew. Leave out study or init_from.")
    path = Path(str(config["init_from"])).expanduser()
    stored = load_stored_run(SHIPPED if config["init_from"] == "shipped" else path)[1]
    theirs = stored["config"]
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
    models = stored["state"]["models"]  # monthly keeps its networks and baselines together
    state = models if experiment == "monthly" else models[theirs["model"]["name"]]
    last_day = Schedule(**stored["schedule"]).fitted_until_day
    return Start(state, theirs["model"], theirs["catalog"]["title"], last_day)


def _kind(config: Config) -> tuple[Any, ...]:
    model = config["model"]
    return config["experiment"], model.get("_target_"), model.get("network", {}).get("_target_")
