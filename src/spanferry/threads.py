"""spanferry's own threads and their inboxes, in a host that may fork, or turn threads into greenlets."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, Queue, SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")

_greenlets: set[Any] = set()
_parked: list[Any] = []


class _Inherited(BaseException):
    """Ends a thread's work in a child of its process."""


def new_thread(name: str, work: Callable[[], None]) -> threading.Thread:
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


def take_all(inbox: "Queue[T] | SimpleQueue[T]", timeout: float) -> list[T]:
    """Wait this long for a message, and return all that there are.

    Prefer a `Queue`. A `SimpleQueue` that was made before gevent's patching blocks every greenlet.
    """
    messages = []
    with suppress(Empty):
        messages.append(inbox.get(timeout=max(timeout, 0)))
    return messages + [inbox.get() for _ in range(inbox.qsize())]


def _run_as_greenlet(work: Callable[[], None]) -> None:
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
