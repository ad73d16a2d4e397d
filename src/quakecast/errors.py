"""What goes wrong in a way that the user can mend."""

import importlib
import sys
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any


class QuakecastError(Exception):
    """Bad input. The message names the file, row or setting, and the remedy."""


class QuakecastWarning(UserWarning):
    """Input that can be used, but that makes the result doubtful."""


def warn(message: str) -> None:
    """Tell the user of doubtful input. During training, the report repeats the message."""
    warnings.warn(message, QuakecastWarning, stacklevel=2)


def show_warnings_plainly() -> None:
    """Show quakecast's own warnings without a line of source, since they speak to the user."""
    show: Callable[..., None] = warnings.showwarning
    warnings.simplefilter("default", QuakecastWarning)

    def plainly(message: Warning | str, category: type[Warning], *details: Any) -> None:
        if category is QuakecastWarning:
            print(f"Warning: {message}", file=sys.stderr)
        else:
            show(message, category, *details)

    warnings.showwarning = plainly  # type: ignore[assignment]


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise QuakecastError(
            f"{purpose} needs {module.partition('.')[0]}, which did not import ({error}). "
            f'In the quakecast checkout, run: pip install ".[{extra}]"'
        ) from error
