"""This benchmark converts a file of 1 GB and one of 100 MB. It has one round, since it takes minutes."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

from benchmarks.convert import convert
from benchmarks.measuring import MB, Result
from benchmarks.tables import SCALING
from benchmarks.workload import Workload, as_json_line


def one_document(folder: str, megabytes: int) -> tuple[Path, int]:
    """Write one JSON document, which only a streaming reader need not hold. Return its path and calls."""
    workload, start, end = Workload(), b'{"resourceSpans":[', b"]}\n"
    path = Path(folder, f"{megabytes}.json")
    with path.open("wb") as file:
        for request in workload.requests():
            file.write((b"," if file.tell() else start) + as_json_line(request)[len(start) : -len(end)])
            if file.tell() >= megabytes * MB:
                break
        file.write(end)
    return path, workload.calls


def run(_rounds: int) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool:
        small_file, large_file = one_document(folder, 100), one_document(folder, 1000)
        # The small one runs repeatedly meanwhile, so that both see the same changes in speed.
        running, small = pool.submit(convert, *large_file, "masked"), []
        while not running.done():
            small.append(convert(*small_file, "masked"))
    large, small_seconds = running.result(), mean(usage.cpu_seconds for usage in small)
    what = "`convert` of one JSON document of 1 GB, with masking"
    yield Result(what, large.cpu_seconds, "s", small_seconds, at_most=12, table=SCALING.title)
    yield Result("Peak of `convert`, for one JSON document of 1 GB", large.peak_megabytes, "MB", at_most=300)
    yield Result("The same, for one of 100 MB", max(usage.peak_megabytes for usage in small), "MB")
