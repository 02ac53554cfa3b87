"""A command that cannot start gives the reason in one line."""

import socket

import pytest

from tests.support.processes import run_spanferry
from tests.support.serving import Serve

NOWHERE = "http://127.0.0.1:9"
NO_PORTS = ("--grpc", "off", "--http", "127.0.0.1:0", "--admin", "off")


def only_line(done, status):
    [line] = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (status, "")
    return line


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--to", f"cylestio={NOWHERE}"), "cylestio: there is no access key; set CYLESTIO_ACCESS_KEY"),
        (("--to", f"boltfoundry={NOWHERE}"), "boltfoundry: there is no API key; set BF_API_KEY"),
        (("--to", "cylestio-local=localhost:8000"), "--to cylestio-local: expected a URL"),
        (("--http", "4318"), "--http: needs a host: 127.0.0.1:4318"),
    ],
)
def test_a_missing_key_or_a_wrong_address(arguments, message):
    assert only_line(run_spanferry("serve", *NO_PORTS, *arguments), 2).startswith(f"error: {message}")


def test_an_unknown_key(tmp_path):
    (tmp_path / "s.yaml").write_text("service:\n  state_dri: here\n")
    line = only_line(run_spanferry("serve", *NO_PORTS, "--config", "s.yaml", cwd=tmp_path), 2)
    assert line == "error: s.yaml:2: service.state_dri: unknown key; did you mean state_dir?"


@pytest.mark.parametrize("flag", ["--grpc", "--http", "--admin"])
def test_a_busy_port(flag):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        line = only_line(run_spanferry("serve", *NO_PORTS, flag, address), 2)
    assert address in line
    assert flag in line


def test_a_state_folder_in_use(tmp_path):
    arguments = ("--to", f"cylestio-local={NOWHERE}", "--state-dir", tmp_path)
    with Serve(*arguments):
        assert str(tmp_path) in only_line(run_spanferry("serve", *NO_PORTS, *arguments), 1)
