"""What goes wrong in a way that the user can mend."""

import importlib
import io
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any


class QuakecastError(Exception):
    """Bad input. The message names the file, row or setting, and the remedy.

    Examples:
        >>> import quakecast
        >>> try:
        ...     quakecast.read_catalog("my.csv", date_order="ymd")
        ... except quakecast.QuakecastError as error:
        ...     print(error)
        date_order=ymd must be one of: dmy, mdy.
    """


class UnsoundModelError(QuakecastError):
    """The model sees the future, or has diverged. Resuming its run would end the same way."""


class QuakecastWarning(UserWarning):
    """Input that can be used, but that makes the result doubtful.

    A run's report and a forecast's files repeat these warnings, even if a filter hides them.

    Examples:
        Stop wherever the reader would drop a row or assume something:

        >>> import warnings
        >>> import pandas as pd
        >>> import quakecast
        >>> row = {"time": "2019-07-06T03:19Z", "latitude": 35.8, "longitude": -117.6, "mag": 7.1}
        >>> with warnings.catch_warnings(action="error", category=quakecast.QuakecastWarning):
        ...     quakecast.read_catalog(pd.DataFrame([row, row]))
        Traceback (most recent call last):
        quakecast.errors.QuakecastWarning: ...duplicate...
    """


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str, kept: Iterable[str] | None = None) -> None:
    """Tell the user of doubtful input. A run's report and a forecast's files repeat the message.

    Of a long account, they repeat only the sentences in `kept`.
    """
    remember([message] if kept is None else kept)
    warnings.warn(message, QuakecastWarning, stacklevel=2)


def remember(messages: Iterable[str]) -> None:
    """Have the files repeat warnings that the user has already been shown."""
    if (collected := _collected.get()) is not None:
        collected += [each for each in dict.fromkeys(messages) if each not in collected]


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Keep the messages of `warn` within a block, even those that the user's filters hide.

    A block within another shares its list.
    """
    messages = _collected.get()
    token = _collected.set(messages := [] if messages is None else messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise an error that Ctrl-C caused as the interrupt that it is.

    Numba wraps it in a SystemError when a compiled loop returns several arrays.
    """
    try:
        yield
    except Exception as error:
        cause = error.__cause__
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from error
        raise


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


def escape_on_stdout() -> None:
    """Escape what the output's encoding lacks, also where argparse or Hydra prints it."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # Python does so for stderr
        sys.stdout.reconfigure(errors="backslashreplace")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise QuakecastError(
            f"{purpose} needs {module.partition('.')[0]}, which did not import ({error}). "
            f'In the quakecast checkout, run: pip install ".[{extra}]"'
        ) from error
