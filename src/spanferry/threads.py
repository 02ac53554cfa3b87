"""spanferry's own threads and their inboxes, in a host that may fork, or turn threads into greenlets."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import Empty, Queue, SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")

_greenlets: set[Any] = set()
_parked: list[Any] = []


class _Inherited(BaseException):
    """Ends a thread's work in a child of its process."""


def new_thread(name: str, work: Callable[[], object]) -> threading.Thread:
    """A daemon, not yet started, that never works in a forked child."""

    def run() -> None:
        if threads_are_greenlets():
            _run_as_greenlet(work)
        else:
            work()

    return threading.Thread(target=run, name=f"spanferry-{name}", daemon=True)


def threads_are_greenlets() -> bool:
    is_patched = getattr(sys.modules.get("gevent.monkey"), "is_module_patched", None)  # may be half imported
    return bool(is_patched and is_patched("threading"))


def can_wait() -> bool:
    """False in gevent's event loop, where signal handlers may run and nothing may block."""
    gevent = sys.modules.get("gevent")
    return not (gevent and threads_are_greenlets() and gevent.getcurrent() is gevent.get_hub())


def run_together(name: str, works: Iterable[Callable[[], object]], timeout: float) -> None:
    """Run each on a thread of its own, and wait until all have ended or the time is up."""
    deadline, threads = time.monotonic() + timeout, []
    for work in works:
        thread = new_thread(name, work)
        try:
            thread.start()
        except RuntimeError:  # the interpreter is exiting, or may have no more threads
            work()
        else:
            threads.append(thread)
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))


def take_all(inbox: "Queue[T] | SimpleQueue[T]", timeout: float) -> list[T]:
    """Wait this long for a message, and return all that there are.

    Prefer a `Queue`. A `SimpleQueue` that was made before gevent's patching blocks every greenlet.
    """
    messages = []
    with suppress(Empty):
        messages.append(inbox.get(timeout=max(timeout, 0)))
    return messages + [inbox.get() for _ in range(inbox.qsize())]


def _run_as_greenlet(work: Callable[[], object]) -> None:
    greenlet = sys.modules["gevent"].getcurrent()
    _greenlets.add(greenlet)
    try:
        work()
    except _Inherited:
        _parked.append(greenlet)
        threading.Event().wait()  # `threading` has forgotten it, and would print an error at its end
    finally:
        _greenlets.discard(greenlet)


def _stop_inherited_greenlets() -> None:
    """A fork leaves threads behind, but not greenlets, which would send the parent's events again."""
    while _greenlets:
        sys.modules["gevent"].kill(_greenlets.pop(), _Inherited)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_stop_inherited_greenlets)
