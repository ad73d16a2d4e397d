"""Refusing work that will not fit in memory, before it starts."""

import math
import os
from contextlib import suppress
from pathlib import Path

from quakecast.errors import QuakecastError

LIMIT_VARIABLE = "QUAKECAST_MEMORY_GB"
PROGRAM_BYTES = 0.9e9  # Python, torch and the figures, whatever the input
_UNKNOWN_MACHINE_GB = 16.0


def check_memory(data_bytes: float, what: str, remedy: str) -> str:
    """Refuse work whose arrays would pass the limit; else return a line with both figures.

    `what` names the work, and `remedy` the settings that make it smaller.
    """
    needed, (limit, origin) = (PROGRAM_BYTES + data_bytes) / 1e9, memory_limit_gb()
    if needed > limit:
        raise QuakecastError(
            f"{what} would need about {needed:,.1f} GB of memory, above the limit of {limit:,.1f}"
            f" GB ({origin}). {remedy} If there is more memory, set the environment variable"
            f" {LIMIT_VARIABLE}={math.ceil(needed)}."
        )
    return f"Memory: about {needed:,.1f} GB, within the limit of {limit:,.1f} GB"


def memory_limit_gb() -> tuple[float, str]:
    """The most memory that a run may plan to use, and where that figure comes from."""
    if given := os.environ.get(LIMIT_VARIABLE):
        with suppress(ValueError):
            if float(given) > 0:
                return float(given), f"set by {LIMIT_VARIABLE}"
        raise QuakecastError(f"{LIMIT_VARIABLE}={given} must be a number of gigabytes above zero.")
    try:
        machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows
        return _UNKNOWN_MACHINE_GB, "assumed, since this system does not tell its memory"
    if (allowed := allotted_bytes(Path("/"))) < machine:
        return allowed / 1e9, "what this job or container is allotted"
    return machine / 1e9, "this machine's memory"


def allotted_bytes(root: Path) -> float:
    """The tightest limit of this process's control groups, by which Slurm and Docker set theirs."""
    limits = [math.inf]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text("utf-8", "replace").splitlines():
            _, controller, group = line.split(":", 2)
            if controller not in ("", "memory"):  # versions 2 and 1
                continue
            name = "memory.limit_in_bytes" if controller else "memory.max"
            for folder in (own := Path(group.lstrip("/")), *own.parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    path = root / "sys/fs/cgroup" / controller / folder / name
                    limits.append(int(path.read_bytes()))
    return min(limits)
