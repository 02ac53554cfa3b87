import subprocess

import pytest

from tests.files import traces
from tests.support.processes import SPANFERRY
from tests.support.stand_ins import BoltFoundry, CylestioCloud, LocalBatches


@pytest.fixture
def local():
    with LocalBatches() as server:
        yield server


@pytest.fixture
def cloud(monkeypatch):
    with CylestioCloud() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.fixture
def bolt(monkeypatch):
    with BoltFoundry() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.fixture
def export(tmp_path):
    """Makes a file with the calls of these numbers."""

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
