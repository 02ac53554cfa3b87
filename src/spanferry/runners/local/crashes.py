"""Ends a crash loop that stored spans cause, as when they need more memory than the process may have.

A counter in the store is raised before any work on the spans of an earlier run, and lowered by the commit
that ends that work. So only a crash in that work counts, and not a kill at any other time.
"""

from collections.abc import Iterable
from contextlib import suppress

from spanferry.diagnostics.formatting import counted
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import UnavailableError
from spanferry.storage.formats.entries import CRASHES, Entries, encode_number, load_number
from spanferry.storage.store import Changes, Store

_ENTRY_ID = (CRASHES, "")
_MAX_CRASHES = 2
_LARGE_TRACE_BYTES = 64 * 1024


class CrashCounter:
    """The stored count of crashes. At its limit, making one sets traces aside: the large ones, then all."""

    def __init__(self, store: Store, diagnostics: Diagnostics) -> None:
        self._store = store
        self._crashes = load_number(store, CRASHES)
        self._is_raised = self._crashes > 0
        self._is_working = False
        self._replayed: set[str] = set()  # the traces that came from the store, and are still buffered
        if self._crashes >= _MAX_CRASHES:
            large = store.set_aside(_LARGE_TRACE_BYTES) if self._crashes == _MAX_CRASHES else 0
            if traces := large or store.set_aside(0):
                diagnostics.hint(
                    f"Set {counted(traces, 'trace')} aside, since spanferry crashed {self._crashes} times on "
                    "the spans that waited. Give it more memory, and run `spanferry queue retry`."
                )

    def before_reading(self, trace_id: str) -> None:
        """Call this before a stored fragment of the trace is read."""
        self._replayed.add(trace_id)
        self.before_release(trace_id)

    def before_release(self, trace_id: str) -> None:
        """Call this before any work on the trace as a whole."""
        if trace_id in self._replayed and not self._is_working:
            self._is_working = self._is_raised = True
            with suppress(UnavailableError):
                self._store.commit(Changes(entries={_ENTRY_ID: encode_number(self._crashes + 1)}))

    def take_entries(self, finished: Iterable[str]) -> Entries:
        """Return the entry that lowers the counter, or clears it once all earlier spans are finished."""
        if not (self._is_raised or self._replayed):
            return {}
        self._replayed.difference_update(finished)
        if not self._replayed and self._crashes:
            self._crashes, self._is_raised = 0, True
        was_raised, self._is_raised, self._is_working = self._is_raised, False, False
        return {_ENTRY_ID: encode_number(self._crashes) if self._crashes else None} if was_raised else {}
