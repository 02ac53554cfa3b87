"""This benchmark compares the CPU time for large inputs with that for a tenth of their size.

It covers each direction in which the input can grow, and excludes the start of the process.
"""

import gc
import random
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.measuring import Result, expect, medians
from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.telemetry import Batch, Span
from spanferry.runners.files.convert import convert
from spanferry.settings.load import load_settings
from tests.support.translating import chat, span
from tests.translation.privacy.hostile_texts import RUNS, hostile_text
from tests.translation.privacy.masking import mask

SENTENCE = "Order 4711 of 3 May went to ann@example.com, for 12.50 euros. "


def calls_in_one_session(size: int) -> list[Span]:
    return [chat({"session.id": "one"}, trace=n + 1, start=n * 50) for n in range(size)]


def open_sessions(size: int) -> list[Span]:
    return [chat({"session.id": f"s{n}"}, trace=n + 1, start=n * 50) for n in range(size)]


def one_trace(size: int) -> list[Span]:
    root = span(end=size * 50)
    return [root, *(chat(parent=root, start=n * 50) for n in range(size))]


def identical_calls(size: int, *, own_traces: bool) -> list[Span]:
    """Return concurrent calls with one prompt, one reply and no response id, each seen by two libraries."""
    chance, root, spans = random.Random(size), span(end=3000), []
    for n in range(size):
        start, end = chance.randrange(500), chance.randrange(1500, 2500)
        for number, scope in enumerate(("framework", "client")):
            where = {"trace": 2 * n + number + 2} if own_traces else {"parent": root}
            spans.append(chat(scope=scope, start=start + 200 * number, end=end - 100 * number, **where))
    return spans if own_traces else [root, *spans]


def long_messages(size: int) -> list[Span]:
    return [chat(question=f"{n} {SENTENCE * size}", trace=n + 1, start=n * 50) for n in range(10)]


def convert_all(spans: list[Span]) -> None:
    converted = convert([Batch(spans)], load_settings(DESTINATIONS, to="cylestio"), Diagnostics())
    calls = sum(
        payload.kind == "llm.call.start" for payloads in converted for payload in payloads.get("cylestio", ())
    )
    expect("calls", calls, sum(bool(one.attributes) and one.scope != "framework" for one in spans))


def cpu_time(make: Callable[[int], list[Span]], size: int) -> float:
    spans = make(size)
    gc.disable()  # as the command nearly does
    started = time.thread_time()
    convert_all(spans)
    spent = time.thread_time() - started
    gc.enable()
    return spent * 1000


def peak_memory(make: Callable[[int], list[Span]], size: int) -> float:
    spans = make(size)
    tracemalloc.start()
    convert_all(spans)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def masking_time(text: str) -> float:
    started = time.thread_time()
    mask(text, word="zebra")
    return (time.thread_time() - started) * 1000


def hostile_masking(rounds: int) -> Result:
    sizes = {"large": 500_000, "small": 50_000}
    times = [
        medians(
            rounds, {name: partial(masking_time, hostile_text(run, size)) for name, size in sizes.items()}
        )
        for run in RUNS
    ]
    worst = max(times, key=lambda got: got["large"] / got["small"])
    what = (
        f"Masking 0.5 MB of text designed to slow it down (the highest ratio among {len(RUNS)} kinds of text)"
    )
    return Result(what, worst["large"], "ms", worst["small"])


def run(rounds: int) -> Iterator[Result]:
    for what, make in (
        ("20,000 calls in one session", calls_in_one_session),
        ("20,000 open sessions", open_sessions),
        ("20,000 calls in one trace", one_trace),
        (f"Ten messages of {len(SENTENCE) * 20 / 1000:.1f} MB", long_messages),
    ):
        got = medians(
            rounds, {"large": partial(cpu_time, make, 20_000), "small": partial(cpu_time, make, 2000)}
        )
        yield Result(what, got["large"], "ms", got["small"])
    for where, own_traces in (("one trace", False), ("traces of their own", True)):
        make = partial(identical_calls, own_traces=own_traces)
        what = f"10,000 identical concurrent calls, each with a duplicate, in {where}"
        got = medians(
            rounds, {"large": partial(cpu_time, make, 10_000), "small": partial(cpu_time, make, 1000)}
        )
        yield Result(what, got["large"], "ms", got["small"])
        yield Result("The peak of memory for those", peak_memory(make, 10_000), "MB", peak_memory(make, 1000))
    yield hostile_masking(rounds)
