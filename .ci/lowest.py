"""Print the lowest versions that pyproject.toml allows a user to have, as pip constraints."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = project["optional-dependencies"]
offered = [each for name in ("csep", "formats", "gis", "sweeps") for each in extras[name]]
for requirement in project["dependencies"] + offered:
    name, lowest = re.match(r"([\w.-]+)>=([\w.]+)", requirement).groups()
    print(f"{name}=={lowest}")
