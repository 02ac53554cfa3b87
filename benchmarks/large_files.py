"""A file of 1 GB beside one of 100 MB. One round, since it takes minutes."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

from benchmarks.convert import convert
from benchmarks.measuring import MB, Row
from benchmarks.workload import Workload, as_json_line


def one_document(folder: str, megabytes: int) -> tuple[Path, int]:
    """The file and its number of calls. A reader that does not stream would have to hold it whole."""
    workload, start, end = Workload(), b'{"resourceSpans":[', b"]}\n"
    path = Path(folder, f"{megabytes}.json")
    with path.open("wb") as file:
        for request in workload.requests():
            file.write((b"," if file.tell() else start) + as_json_line(request)[len(start) : -len(end)])
            if file.tell() >= megabytes * MB:
                break
        file.write(end)
    return path, workload.calls


def run(_rounds: int) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool:
        small_file, large_file = one_document(folder, 100), one_document(folder, 1000)
        # The small one runs again and again meanwhile, so that both meet the same changes in speed.
        running, small = pool.submit(convert, *large_file, "masked"), []
        while not running.done():
            small.append(convert(*small_file, "masked"))
    large, reference = running.result(), (mean(cost.cpu_seconds for cost in small), "100 MB")
    yield Row(
        "`convert`, one JSON document of 1 GB, masked", large.cpu_seconds, "CPU s", reference, at_most=12
    )
    yield Row("Its peak memory", large.peak_megabytes, "MB", at_most=300)
    yield Row("The peak memory for 100 MB", max(cost.peak_megabytes for cost in small), "MB")
