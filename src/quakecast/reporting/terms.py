"""An experiment's paper, and the meanings of the names in its report, from terms.yaml."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any, Self

import yaml


@dataclass(frozen=True)
class Glossary:
    """What a report says of its experiment. `terms` maps a name, or several, to their meaning."""

    paper: str = ""
    studies: Mapping[str, str] = field(default_factory=dict)
    terms: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, experiment: str, model: str) -> Self:
        """The glossary for a run, even if terms.yaml lacks its experiment or its model."""
        own = _entries().get(experiment, {})
        terms = _entries()["shared"]["terms"] | own.get("terms", {})
        terms.setdefault(model, "This run's model. config.yaml in its folder has the settings.")
        return cls(own.get("paper", ""), own.get("studies", {}), terms)

    def define(self, shown: Sequence[Sequence[str]]) -> list[dict[str, str]]:
        """For each list of names, the definitions that it needs and no earlier list has had."""
        entry = {name: names for names in self.terms for name in names.split(", ")}
        given: set[str] = set()
        definitions = []
        for names in shown:
            new = [entry[name] for name in names if name in entry and entry[name] not in given]
            definitions.append({term: self.terms[term] for term in new})
            given.update(new)
        return definitions


@cache
def _entries() -> dict[str, Any]:
    return dict(yaml.safe_load((files(__package__) / "terms.yaml").read_text("utf-8")))
