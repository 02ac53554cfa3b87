"""Adds up the traces' accounts."""

from collections import Counter

from spanferry.cli.inspect.accounts import CallFacts, ModelTotals, Outcome, Totals, TraceAccount


class Adder:
    def __init__(self) -> None:
        self._traces = 0
        self._outcomes: Counter[Outcome] = Counter()
        self._models: dict[tuple[str | None, str], ModelTotals] = {}

    def add(self, trace: TraceAccount) -> None:
        self._traces += 1
        for span in trace.spans:
            self._outcomes[span.outcome] += 1
            if span.call:
                self._add_call(span.call, failed=span.error is not None)

    def totals(self, repeats: int) -> Totals:
        return Totals(
            traces=self._traces,
            calls=self._outcomes[Outcome.CALL],
            tool_runs=self._outcomes[Outcome.TOOL_RUN],
            merged=self._outcomes[Outcome.MERGED],
            skipped=self._outcomes[Outcome.SKIPPED],
            repeats=repeats,
            models=sorted(self._models.values(), key=lambda each: (-each.calls, each.model)),
        )

    def _add_call(self, call: CallFacts, *, failed: bool) -> None:
        own = self._models.setdefault((call.vendor, call.model), ModelTotals(call.vendor, call.model))
        own.calls += 1
        own.failed += failed
        own.without_tokens += call.input_tokens is None and call.output_tokens is None
        own.input_tokens = _plus(own.input_tokens, call.input_tokens)
        own.output_tokens = _plus(own.output_tokens, call.output_tokens)
        own.cached_tokens = _plus(own.cached_tokens, call.cached_tokens)


def _plus(total: int | None, count: int | None) -> int | None:
    return total if count is None else (total or 0) + count
