"""Shows the progress of `send`: bars on a terminal, and otherwise an occasional log line."""

import sys
import time
from collections import deque
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn

from spanferry.diagnostics.formatting import duration
from spanferry.diagnostics.registry import log

_SECONDS_BETWEEN_BARS = 0.2
_SECONDS_BETWEEN_LINES = 10.0
_RATE_WINDOW_SECONDS = 30.0


class EtaEstimator:
    """An estimator of the remaining time, from the rate over the last 30 seconds."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, int]] = deque()

    def seconds_left(self, now: float, done: int, total: int) -> float | None:
        if not done:  # skipping what an earlier run sent says nothing about the rate
            self._samples.clear()
        self._samples.append((now, done))
        while len(self._samples) > 2 and now - self._samples[1][0] >= _RATE_WINDOW_SECONDS:
            self._samples.popleft()
        then, done_then = self._samples[0]
        return max(total - done, 0) * (now - then) / (done - done_then) if done > done_then else None


class ProgressDisplay:
    """The progress display, with one named bar for each task.

    Use it as a context manager, and call `show` for each task whenever `due` returns True.
    """

    def __init__(self) -> None:
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=24),
            TextColumn("{task.fields[state]}", markup=False),
            console=Console(file=sys.stderr, soft_wrap=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=1 / _SECONDS_BETWEEN_BARS,
        )
        self._is_terminal = sys.stderr.isatty() and self._bars.console.is_interactive
        self._tasks: dict[str, tuple[TaskID, EtaEstimator]] = {}
        self._now = 0.0
        self._next_line = time.monotonic() + _SECONDS_BETWEEN_LINES
        self._should_log = False

    def __enter__(self) -> Self:
        if self._is_terminal:
            self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_terminal:
            self._bars.stop()

    def due(self) -> bool:
        now = time.monotonic()
        if now < self._now + _SECONDS_BETWEEN_BARS:
            return False
        self._now, self._should_log = now, not self._is_terminal and now >= self._next_line
        if self._should_log:
            self._next_line = now + _SECONDS_BETWEEN_LINES
        return True

    def show(self, name: str, done: int, total: int | None, state: str) -> None:
        if name not in self._tasks:
            self._tasks[name] = self._bars.add_task(name, state=state), EtaEstimator()
        task, estimator = self._tasks[name]
        if total and (left := estimator.seconds_left(self._now, done, total)):
            state += f", {duration(max(left, 1))} left"
        self._bars.update(task, completed=done, total=total, state=state)
        if self._should_log:
            log.info("%s: %s", name, state)

    def hide(self, name: str) -> None:
        if entry := self._tasks.pop(name, None):
            self._bars.remove_task(entry[0])
