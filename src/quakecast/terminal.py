"""The one console that tables, notes and progress bars share."""

import math
import multiprocessing
import operator
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeVar

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, Task, TextColumn
from rich.table import Column

T = TypeVar("T")

LINE_SECONDS = 20.0  # of silence in redirected output, before a line of progress


def printable(text: str, encoding: str) -> str:
    """Escape what an encoding lacks, where rich would raise an error."""
    return text.encode(encoding, "backslashreplace").decode(encoding)


class _Console(Console):
    printed_at = -math.inf

    def print(self, *objects: Any, **options: Any) -> None:
        """Print as rich does, with what the stream cannot encode escaped."""
        shown = (
            printable(each, self.encoding) if isinstance(each, str) else each for each in objects
        )
        super().print(*shown, **options)
        self.printed_at = time.monotonic()


console = _Console(highlight=False, markup=False, soft_wrap=True)


@dataclass(eq=False)
class Step:
    """Work under way, of which `done` parts out of `total` are finished."""

    description: str
    total: int | None = None
    done: int = 0


def progress(iterable: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Yield the items, showing a bar on a terminal and an occasional plain line elsewhere.

    `total` defaults to the iterable's length, if it has one.
    """
    with working(description, total or operator.length_hint(iterable) or None) as step:
        for item in iterable:
            yield item
            step.done += 1


@contextmanager
def working(description: str, total: int | None = None) -> Iterator[Step]:
    """Show `progress` for work that is no loop, or whose caller counts `done`. Steps may nest."""
    step, bars = Step(description, total), _bars
    task = bars.add_task(printable(description, console.encoding), total=total, step=step)
    try:
        bars.show()
        yield step
    finally:
        if len(bars.tasks) == 1:
            bars.hide()
        bars.remove_task(task)


@contextmanager
def progress_paused() -> Iterator[None]:
    """Leave the output to other processes for a while, which would garble this one's bars."""
    bars = _bars
    bars.hide()
    before, bars.disable = bars.disable, True
    try:
        yield
    finally:
        bars.disable = before
        bars.show()


class _Bars(Progress):
    """The open steps. Off a terminal rich is silent until the end, so a log gets lines from us."""

    def __init__(self) -> None:
        self.shown: ExitStack | None = None
        name, status = (
            TextColumn(text, markup=False, table_column=Column(overflow="fold"))
            for text in ("{task.description}", "{task.fields[status]}")
        )
        super().__init__(
            *(name, BarColumn(24), status),
            console=console,
            transient=True,
            refresh_per_second=2,
            redirect_stderr=bool(sys.stderr and sys.stderr.isatty()),
        )

    def get_renderables(self) -> Iterable[RenderableType]:
        yield self.make_tasks_table(self._updated())

    def show(self) -> None:
        if self.shown or self.disable or not self.tasks:
            return
        self.shown = shown = ExitStack()
        # The workers of a sweep or of DDP share a terminal, on which their bars would collide.
        if console.is_interactive and multiprocessing.current_process().name == "MainProcess":
            shown.enter_context(self)
        else:
            hidden = threading.Event()
            (thread := threading.Thread(target=self._log, args=[hidden], daemon=True)).start()
            shown.callback(thread.join)
            shown.callback(hidden.set)

    def hide(self) -> None:
        shown, self.shown = self.shown, None
        if shown:
            shown.close()

    def _updated(self) -> list[Task]:
        for task in (tasks := self.tasks):
            step, elapsed = task.fields["step"], timedelta(seconds=int(task.elapsed or 0))
            task.completed = step.done
            task.fields["status"] = (
                f"{step.done:,} of {step.total:,}, {elapsed}" if step.total else f"{elapsed} so far"
            )
        return tasks

    def _log(self, hidden: threading.Event) -> None:
        wait = LINE_SECONDS
        while not hidden.wait(wait):
            if time.monotonic() - console.printed_at >= LINE_SECONDS:
                lines = (f"{each.description}: {each.fields['status']}" for each in self._updated())
                console.print("; ".join(lines))
            wait = console.printed_at + LINE_SECONDS - time.monotonic()


_bars = _Bars()


def _start_afresh() -> None:
    global _bars  # noqa: PLW0603
    _bars = _Bars()


if hasattr(os, "register_at_fork"):
    # A forked process lacks the drawing thread, and must not inherit a lock that it held.
    os.register_at_fork(
        before=lambda: _bars.hide(),  # noqa: PLW0108
        after_in_parent=lambda: _bars.show(),  # noqa: PLW0108
        after_in_child=_start_afresh,
    )
