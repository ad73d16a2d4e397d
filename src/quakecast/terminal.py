"""The one console that tables, notes and progress bars share."""

import math
import multiprocessing
import operator
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, TypeVar

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from quakecast.characters import printable

T = TypeVar("T")

BAR_SECONDS = 0.5  # between redraws on a terminal; a shorter step shows nothing
LINE_SECONDS = 20.0  # of silence in redirected output, before a line of progress


class _Console(Console):
    printed_at = -math.inf

    def print(self, *objects: Any, **options: Any) -> None:
        """Print as rich does, with what the stream cannot encode spelled out."""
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
    started: float = field(default_factory=time.monotonic)

    @property
    def status(self) -> str:
        """How far the work is, such as `3 of 10, 0:01:20`."""
        elapsed = timedelta(seconds=int(time.monotonic() - self.started))
        if self.total:
            return f"{self.done:,} of {self.total:,}, {elapsed}"
        return f"{self.done:,} done, {elapsed}" if self.done else f"{elapsed} so far"


def progress(iterable: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Yield the items, showing a bar on a terminal and an occasional plain line elsewhere.

    `total` defaults to the iterable's length, if it has one. A quick loop shows nothing.
    """
    with working(description, total or operator.length_hint(iterable) or None) as step:
        for item in iterable:
            yield item
            step.done += 1


@contextmanager
def working(description: str, total: int | None = None) -> Iterator[Step]:
    """Show `progress` for work that is no loop, or whose caller counts `done`. Steps may nest."""
    step, display = Step(description, total), _display
    display.add(step)
    try:
        yield step
    finally:
        display.remove(step)


@contextmanager
def progress_paused() -> Iterator[None]:
    """Leave the output to other processes for a while, which would garble this one's bars."""
    display = _display
    with display.lock:
        display.clear()
        before, display.paused = display.paused, True
    try:
        yield
    finally:
        display.paused = before


class _Display:
    """Draws the open steps from a thread, so that one long call still shows signs of life."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.lock = threading.RLock()
        self.live: Live | None = None
        self.idle, self.paused = threading.Event(), False
        self.busy_since = self.idle_since = -math.inf

    def add(self, step: Step) -> None:
        with self.lock:
            self.steps.append(step)
            if len(self.steps) == 1:
                # Short steps that follow one another add up to one long silence.
                if step.started - self.idle_since > BAR_SECONDS:
                    self.busy_since = step.started
                self.idle = threading.Event()
                threading.Thread(target=self._watch, args=(self.idle,), daemon=True).start()

    def remove(self, step: Step) -> None:
        with self.lock:
            self.steps.remove(step)
            if not self.steps:
                self.idle.set()
                self.idle_since = time.monotonic()
                self.clear()

    def clear(self) -> None:
        if self.live:
            self.live.stop()
            self.live = None

    def _watch(self, idle: threading.Event) -> None:
        # The workers of a sweep or of DDP share a terminal, on which their bars would collide.
        alone = multiprocessing.current_process().name == "MainProcess"
        bars = alone and console.is_terminal and not console.is_dumb_terminal
        while not idle.wait(min(BAR_SECONDS, LINE_SECONDS)):
            with self.lock:
                if idle.is_set() or self.paused:
                    continue
                if bars:
                    self._draw_bars()
                elif time.monotonic() - max(self.busy_since, console.printed_at) >= LINE_SECONDS:
                    console.print("; ".join(f"{s.description}: {s.status}" for s in self.steps))

    def _draw_bars(self) -> None:
        if self.live is None:
            # Warnings go above the bars, unless the user has sent them elsewhere.
            self.live = Live(
                console=console,
                auto_refresh=False,
                transient=True,
                redirect_stderr=sys.stderr.isatty(),
            )
            self.live.start()
        rows = Table.grid(padding=(0, 1))
        for step in self.steps:
            rows.add_row(
                Text(printable(step.description, console.encoding), overflow="fold"),
                ProgressBar(step.total, step.done, width=24),
                Text(step.status, overflow="fold"),
            )
        self.live.update(rows, refresh=True)


_display = _Display()


def _start_afresh() -> None:
    global _display  # noqa: PLW0603
    _display = _Display()


if hasattr(os, "register_at_fork"):
    # A forked process lacks the drawing thread, and must not inherit a lock that it held.
    os.register_at_fork(
        before=lambda: _display.lock.acquire(),  # noqa: PLW0108
        after_in_parent=lambda: _display.lock.release(),  # noqa: PLW0108
        after_in_child=_start_afresh,
    )
