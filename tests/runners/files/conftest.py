"""Fixtures for the tests of `spanferry send`."""

import subprocess

import pytest

from tests.sources.files import traces
from tests.support.processes import SPANFERRY


@pytest.fixture
def cloud(cloud, use_keys):
    return use_keys(cloud)


@pytest.fixture
def bolt(bolt, use_keys):
    return use_keys(bolt)


@pytest.fixture
def export(tmp_path):
    """Return a function that makes a file with the calls of these numbers."""

    def make(numbers, **options):
        path = tmp_path / f"export-{len(list(tmp_path.iterdir()))}.jsonl"
        return traces.write(path, *(traces.request([traces.call(n, **options)]) for n in numbers))

    return make


@pytest.fixture
def start_send():
    started = []

    def start(*arguments, stderr=subprocess.PIPE):
        command = [*SPANFERRY, "send", *map(str, arguments)]
        started.append(subprocess.Popen(command, stderr=stderr, encoding="utf-8"))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
