"""Checks the ranges of a search before it starts, so that a mistake leaves no folder behind."""

from collections.abc import Sequence

from hydra.core.override_parser.overrides_parser import OverridesParser

from quakecast.errors import QuakecastError
from quakecast.runs.composition import compose_with_hydra, one_job, plain_errors


def check_space(overrides: Sequence[str], config_dir: str | None) -> None:
    """Refuse an Optuna search that has nothing to vary, or that varies an unknown setting."""
    with plain_errors(overrides, config_dir):
        config = compose_with_hydra(one_job(overrides), config_dir)
    sweeper = config.hydra.sweeper
    if "optuna" not in sweeper["_target_"]:
        return
    ranges = [f"{key}={value}" for key, value in (sweeper.params or {}).items()]
    with plain_errors([*ranges, *overrides], config_dir):
        compose_with_hydra(one_job([*ranges, *overrides]), config_dir)
        parsed = OverridesParser.create().parse_overrides([*ranges, *overrides])
    last = {each.key_or_group: each for each in parsed}  # a fixed value replaces a range
    if sweeper.custom_search_space or sweeper.search_space:
        return
    if not any(each.is_sweep_override() for each in last.values()):
        choices, model = config.hydra.runtime.choices, config.get("model") or {}
        file = f"space/optuna/{choices.experiment}/{choices.get('model')}.yaml"
        rate = "learning_rate" in (model.get("training") or {})
        key = "model.training.learning_rate" if rate else "model.NAME"
        saved = f", or list ranges in {file} in your --config-dir" if choices.get("model") else ""
        raise QuakecastError(
            f"There is nothing to search for model={model.get('name')}. Give a range, such as"
            f" '{key}=tag(log,interval(0.001,0.03))'{saved}."
        )
