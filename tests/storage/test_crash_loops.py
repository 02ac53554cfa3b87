"""Spans that kill `serve` at every start are set aside, where `spanferry queue` shows them."""

import json
import sys

import pytest

from tests.storage.inspection import all_bytes
from tests.storage.service import Service
from tests.storage.traffic import call, root, traces
from tests.support.processes import wait_until

# Stands in for the kernel, which kills a process that reads more than its memory holds.
SMALL_MACHINE = """
import os, sys
from spanferry.cli.main import main
from spanferry.runners.local import committer
read = committer.read_fragment
committer.read_fragment = lambda data: os.kill(os.getpid(), 9) if len(data) > {limit} else read(data)
del sys.argv[1:4]
main()
"""
LARGE_TRACE = f"{2:032x}"


@pytest.fixture
def crash(folder, local):
    """With a large and a small trace waiting, start `serve` until it stays up, and count its crashes."""
    with Service(folder, local) as service:
        service.send([call(1, text="Far too much. " * 10_000), call(2)])

    def crash(limit):
        service.launcher = [sys.executable, "-c", SMALL_MACHINE.format(limit=limit)]
        for crashes in range(6):
            try:
                return service.start(), crashes
            except AssertionError:
                continue
        pytest.fail("serve never stayed up")

    yield crash
    service.kill()


def finished(local):
    return sorted(int(e["trace_id"], 16) - 1 for e in local.stored if e["name"] == "llm.call.finish")


def test_the_large_trace_is_set_aside_and_can_be_retried(crash, local):
    service, crashes = crash(limit=100_000)
    assert crashes == 2
    assert "Set 1 trace aside" in service.serve.stderr
    service.send([root(2), *traces([3])])
    wait_until(lambda: finished(local) == [2, 3])
    assert "set-aside-spans" in service.queue("status").stdout
    assert LARGE_TRACE in service.queue("list").stdout
    listed = service.queue("list", "--json", LARGE_TRACE).stdout
    assert LARGE_TRACE in listed
    assert "Far too" not in listed  # it has not been masked

    service.restart()
    assert service.metric("traces_set_aside") == 1
    assert service.queue("retry").returncode == 0
    service.launcher = ()
    service.restart()
    service.send([root(1)])
    wait_until(lambda: finished(local) == [1, 2, 3])
    assert service.metric("traces_set_aside") == 0


def test_if_that_does_not_help_all_are_set_aside_and_can_be_purged(crash, folder):
    service, crashes = crash(limit=0)
    assert crashes == 3
    (status,) = map(json.loads, service.queue("status", "--json").stdout.splitlines())
    assert (status["destination"], status["dead"]) == ("set-aside-spans", 2)
    assert service.queue("purge", "--yes").returncode == 0
    service.wait_for("traces_set_aside", 0)
    assert service.serve.stop() == 0
    assert b"Far too" not in all_bytes(folder)


def test_kills_at_other_times_set_nothing_aside(folder, local):
    with Service(folder, local) as service:
        service.send([call(1, text="Far too much. " * 10_000)])
        for _ in range(4):
            service.restart()
        service.send([root(1)])
        wait_until(lambda: finished(local) == [1])
