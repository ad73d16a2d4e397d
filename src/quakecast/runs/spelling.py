"""What the user may have meant by a setting that does not exist."""

import inspect
import pkgutil
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any, get_args, get_type_hints

LIST_THEM = "Add --cfg job to the command to list the settings."
_EPOCHS = "trainer.max_epochs"
_SYNONYMS = {"lr": "learning_rate", "wd": "weight_decay", "bs": "batch_size", "file": "path"}
# Sections whose keys go to a class that the config does not name.
_CLASSES = {"trainer": "lightning.Trainer", "catalog.read": "quakecast.catalog.reading.ReadOptions"}
_LEAST_LIKENESS = 0.72


def remedy_for(key: str, value: str, config: Mapping[str, Any], groups: Iterable[str] = ()) -> str:
    """Advice on the override `key=value`, whose key the config lacks."""
    section, _, name = key.rpartition(".")
    present = [each for each in (*groups, *_keys(config)) if each != key]
    addable = [f"{section}.{each}" for each in _arguments(config, section)]
    if key in addable:
        return f"The config does not list it, so add it with a plus: +{key}={value}"
    nearest = _nearest(key, [*present, *addable])
    meant = [nearest if nearest in present else f"+{nearest}"] if nearest else []
    if re.fullmatch(r"(max_?|n_?|num_?)?epo[chs]+", name) and section.partition(".")[0] != "data":
        meant = [_EPOCHS, *(each for each in meant if each == f"{section}.epochs")]
    if meant:
        return f"Did you mean {' or '.join(f'{each}={value}' for each in meant)}?"
    if section and isinstance(_section(config, section), Mapping) and not addable:
        return f"If it is a new one, write +{key}={value}. {LIST_THEM}"
    return LIST_THEM


def _nearest(key: str, known: Iterable[str]) -> str | None:
    """By the last part of the names above all. A baseline's settings are the last choice."""
    section, _, name = key.lower().rpartition(".")
    names = {name, _SYNONYMS.get(name, name)}
    scores = {}
    for each in known:
        own_section, _, own_name = each.lower().rpartition(".")
        likeness = max(_likeness(spelling, own_name) for spelling in names)
        aside = each.startswith(("baseline.", "rivals.")) and key[:4] != each[:4]
        if likeness >= _LEAST_LIKENESS:
            nearby = SequenceMatcher(None, section, own_section).ratio()
            scores[each] = likeness**2 + 0.3 * nearby * (nearby > 0.4) - 0.5 * aside
    return max(scores, key=scores.__getitem__, default=None)


def _likeness(typed: str, real: str) -> float:
    """From 0 to 1. Swapped letters, and one word of a longer name, count as close."""
    close = sorted(typed) == sorted(real) or typed in real.split("_")
    return max(SequenceMatcher(None, typed, real).ratio(), 0.8 * close)


def _keys(config: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in config.items():
        if isinstance(value, Mapping):
            yield from _keys(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}"


def _section(config: Any, section: str) -> Any:
    for name in section.split("."):
        config = config.get(name) if isinstance(config, Mapping) else None
    return config


def _arguments(config: Mapping[str, Any], section: str) -> list[str]:
    """The optional arguments of the class that takes a section's keys, if that is known."""
    with suppress(ImportError, AttributeError, NameError, TypeError, ValueError):
        parameters = inspect.signature(_class_of(config, section)).parameters.values()
        return [each.name for each in parameters if each.default is not each.empty]
    return []


def _class_of(config: Mapping[str, Any], section: str) -> Any:
    """The one that the section names, or with which its parent's constructor annotates it."""
    own = _section(config, section)
    if target := _CLASSES.get(section) or (isinstance(own, Mapping) and own.get("_target_")):
        return pkgutil.resolve_name(target)
    parent, _, name = section.rpartition(".")
    if not parent:
        return None
    hint = get_type_hints(_class_of(config, parent).__init__).get(name)
    return next(iter(get_args(hint)), hint)
