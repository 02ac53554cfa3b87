"""A command in the network namespace reaches the servers that it is given, and no others."""

import subprocess
import sys

import pytest

from examples.scripted_model import ScriptedModel
from tests.recorder.namespace import run_isolated

_ASK = """
import sys, urllib.request
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
direct.open(sys.argv[1] + "/v1/embeddings", b'{"model": "m", "input": "a"}')
"""


@pytest.fixture(autouse=True)
def _needs_namespaces():
    if subprocess.run("unshare --net --map-root-user ip link set lo up", shell=True).returncode:
        pytest.skip("this system cannot make a network namespace")


def test_only_the_given_servers_can_be_reached():
    with ScriptedModel() as given, ScriptedModel() as other:
        statuses = [
            run_isolated([sys.executable, "-c", _ASK, server.url], [given], timeout=60)
            for server in (given, other)
        ]

    assert statuses == [0, 1]
    assert (len(given.served), len(other.served)) == (1, 0)


def test_a_command_that_hangs_is_ended():
    with ScriptedModel() as model, pytest.raises(subprocess.TimeoutExpired):
        run_isolated(["sleep", "600"], [model], timeout=0.1)
