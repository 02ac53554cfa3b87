"""Lets several processes, such as a server's workers, share one state folder.

The first process locks the state folder itself, and each of the others locks a `worker-N` folder inside it.
"""

import threading
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path

from spanferry.diagnostics.registry import log
from spanferry.errors import SpanferryError
from spanferry.runners.local.pipeline import LocalPipeline
from spanferry.storage.sqlite.lock import FolderInUseError
from spanferry.threads import new_thread

PipelineOpener = Callable[[Path], LocalPipeline]

_FIRST_SWEEP_DELAY = 30.0  # by then, the workers that start with this process have their folders
_SWEEP_INTERVAL = 300.0
_FOLDER_TIMEOUT = 60.0


def open_free_folder(state_dir: Path, open_pipeline: PipelineOpener) -> tuple[LocalPipeline, Path]:
    """Open a pipeline on the first folder that no other process has locked, and return both."""
    folder, workers = state_dir, count(1)
    while True:
        try:
            return open_pipeline(folder), folder
        except FolderInUseError:
            folder = state_dir / f"worker-{next(workers)}"


def start_sweeper(state_dir: Path, open_pipeline: PipelineOpener, stopped: threading.Event) -> None:
    """Periodically deliver what ended workers left behind, since there may never be as many again."""

    def sweep() -> None:
        wait = _FIRST_SWEEP_DELAY
        while not stopped.wait(wait):
            wait = _SWEEP_INTERVAL
            for folder in sorted(state_dir.glob("worker-*")):
                if not stopped.is_set():
                    _deliver_backlog(folder, open_pipeline)

    new_thread("sweeper", sweep).start()


def _deliver_backlog(folder: Path, open_pipeline: PipelineOpener) -> None:
    try:
        pipeline = open_pipeline(folder)
    except FolderInUseError:
        return
    except SpanferryError as error:
        log.warning("%s", error)
        return
    pipeline.start()
    pipeline.stop(time.monotonic() + _FOLDER_TIMEOUT)
