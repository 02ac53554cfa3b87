"""The commit of the local runner, which ties translation to a store.

- A span is stored before translation sees it, and deleted by the commit that queues its payloads.
- The stages' checkpoint is in that same commit, so a restart repeats nothing and misses nothing.
- While that commit is pending, nothing else is written: it deletes by trace, and would take newer spans too.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from math import inf

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import InputError, UnavailableError
from spanferry.model.telemetry import Batch
from spanferry.runners.local.crashes import CrashCounter
from spanferry.storage.formats.checkpoints import encode_checkpoint, load_checkpoint
from spanferry.storage.formats.fragments import Fragments, fragments_to_store, read_fragment
from spanferry.storage.store import Changes, Store
from spanferry.translation.dialects.parser import SpanParser
from spanferry.translation.interface import FlushMode
from spanferry.translation.outputs import Payloads
from spanferry.translation.stages import Translator


class Committer:
    """The link between the stages and the store. One thread uses it, and tells it the time.

    Making one restores the stages, and replays the stored spans.
    """

    def __init__(
        self,
        translator: Translator,
        parser: SpanParser,
        store: Store,
        crashes: CrashCounter,
        diagnostics: Diagnostics,
        now: int,
    ) -> None:
        self._translator = translator
        self._parser = parser
        self._store = store
        self._crashes = crashes
        self._diagnostics = diagnostics
        self._pending_commit: Changes | None = None
        self._to_wake: set[str] = set()  # the destinations that have new payloads
        self._to_replay: Iterator[tuple[str, bytes]] | None = None
        translator.restore(load_checkpoint(store), now)
        with suppress(UnavailableError):  # `advance` goes on from there
            self._replay(now)

    def encode(self, batch: Batch) -> Fragments:
        """Return what must be stored of the batch, or raise `UnavailableError` if it cannot be accepted."""
        if refusal := self._store.refusal():
            raise UnavailableError(refusal)
        if self._pending_commit or self._to_replay:
            raise UnavailableError("the state folder cannot be written just now")
        return fragments_to_store(batch, self._parser) if self._store.durable else []

    def store(self, fragments: Fragments) -> None:
        self._store.commit(Changes(fragments=fragments))

    def add(self, batch: Batch, now: int) -> None:
        self._translator.add([batch], now)

    def advance(self, now: int, flush: FlushMode = FlushMode.NONE, max_spans: float = inf) -> Iterable[str]:
        """Queue the payloads that are due, and return the destinations that got some.

        May raise `UnavailableError`. The next call then tries the same commit again.
        """
        self._replay(now)
        self._release(now, flush, max_spans)
        to_wake, self._to_wake = self._to_wake, set()
        return to_wake

    def next_due(self) -> int | None:
        return self._translator.next_due()

    def _replay(self, now: int) -> None:
        """Add the spans that are only in the store, within the same memory limits as those that arrive."""
        self._to_replay = self._to_replay or self._store.buffered_spans()
        self._commit()
        has_read = False
        for trace_id, fragment in self._to_replay:
            self._crashes.before_reading(trace_id)
            has_read = True
            try:
                self.add(read_fragment(fragment), now)
            except InputError as error:
                self._diagnostics.hint(f"Skipped some spans in the state folder: {error}")
            if self._translator.is_full:
                self._release(now, FlushMode.NONE, max_spans=0)
        self._to_replay = None
        if has_read:
            self._release(now, FlushMode.NONE, max_spans=0)

    def _release(self, now: int, flush: FlushMode, max_spans: float) -> None:
        finished_traces, payloads = self._translator.advance(now, flush, max_spans)
        changes = Changes(payloads=self._prepare_all_but_last(payloads))
        checkpoint = self._translator.checkpoint()
        if self._store.durable:
            changes.finished_traces = finished_traces
            changes.entries = encode_checkpoint(checkpoint, self._diagnostics)
            changes.entries |= self._crashes.take_entries(finished_traces)
        if changes.payloads or changes.finished_traces or changes.entries:
            self._pending_commit = changes
        self._commit()

    def _prepare_all_but_last(self, portions: Iterator[Payloads]) -> Payloads:
        """Give the store all portions but the last. Return that, with a key for each destination to wake."""
        last = next(portions)
        for following in portions:
            self._store.prepare(last)
            last = {name: [] for name in last} | following
        return last

    def _commit(self) -> None:
        if self._pending_commit is not None:
            self._store.commit(self._pending_commit)
            self._to_wake.update(self._pending_commit.payloads)
            self._pending_commit = None
