"""These tests run `spanferry check` as a process."""

import json
import os

import pytest
import trustme

from tests.support.processes import run_spanferry
from tests.support.stand_ins import ACCESS_KEY, API_KEY, Fault


def check(*servers, **variables):
    environment = dict(os.environ)
    for server in servers:
        environment |= server.environment
    return run_spanferry("check", *(f"--to={server.to}" for server in servers), env=environment | variables)


def headings(result):
    return [line for line in result.stdout.splitlines() if not line.startswith(" ")]


@pytest.fixture
def check_file(tmp_path):
    def run(settings, *arguments):
        (tmp_path / "spanferry.yaml").write_text(json.dumps(settings, indent=1))
        return run_spanferry("check", "--config", "spanferry.yaml", *arguments, cwd=tmp_path)

    return run


def test_working_destinations_pass_with_nothing_stored_and_their_limits_named(cloud, local, bolt):
    result = check(cloud, local, bolt)
    assert (result.returncode, result.stderr) == (0, "")
    assert headings(result) == ["settings: ok", "cylestio: ok", "cylestio-local: ok", "boltfoundry: ok"]
    assert result.stdout.count("  not verified  ") == 3
    assert all(server.requests and not server.stored for server in (cloud, local, bolt))
    assert not any(secret in result.stdout for secret in (ACCESS_KEY, API_KEY[3:], *cloud.auth.issued))


def test_each_problem_names_its_remedy_and_hides_no_other_destination(cloud, local, bolt):
    local.stop()
    result = check(cloud, local, bolt, CYLESTIO_ACCESS_KEY="K2wrong")
    assert (result.returncode, result.stderr) == (1, "")
    assert headings(result)[1:] == ["cylestio: failed", "cylestio-local: failed", "boltfoundry: ok"]
    key, address = (line for line in result.stdout.splitlines() if line.startswith("  problem "))
    assert "answered 401" in key
    assert key.endswith("check CYLESTIO_ACCESS_KEY")
    assert f"{local.url} cannot be reached" in address
    assert "K2wrong" not in result.stdout


def test_what_a_server_says_stays_text(bolt):
    bolt.fault = Fault(401, body=f"\x1b[2Jno\nsettings: ok {API_KEY}".encode())
    result = check(bolt)
    assert headings(result) == ["settings: ok", "boltfoundry: failed"]
    assert r"\x1b[2Jno settings: ok ***" in result.stdout


def test_a_missing_key_is_one_line_and_nothing_is_tried(local, bolt):
    result = check(local, bolt, BF_API_KEY="")
    assert (result.returncode, result.stdout, local.requests) == (2, "", [])
    [line] = result.stderr.splitlines()
    assert "set BF_API_KEY" in line


def test_with_nothing_to_check_it_asks_for_a_destination():
    result = check()
    assert result.returncode == 2
    assert "--to" in result.stderr


def test_a_files_exporters_are_each_tried_with_their_own_key(check_file, bolt):
    exporters = {f"boltfoundry/{team}": {"endpoint": bolt.url, "api_key": f"bf+org-{team}"} for team in "ab"}
    result = check_file({"exporters": exporters})
    assert (result.returncode, headings(result)[1:]) == (0, ["boltfoundry/a: ok", "boltfoundry/b: ok"])
    assert sorted(request.headers["x-bf-api-key"] for request in bolt.requests) == ["bf+org-a", "bf+org-b"]
    only = check_file({"exporters": exporters}, "--to", "boltfoundry/b")
    assert headings(only)[1:] == ["boltfoundry/b: ok"]


def test_an_unknown_key_is_named_with_the_nearest_valid_one(check_file, local):
    result = check_file({"exporters": {"cylestio-local": {"endpoint": local.url, "timeuot": "5s"}}})
    assert (result.returncode, local.requests) == (2, [])
    [line] = result.stderr.splitlines()
    assert all(word in line for word in ("spanferry.yaml", "timeuot", "timeout"))


def test_the_receivers_tls_files_are_read(check_file, tmp_path):
    ours, other = (trustme.CA().issue_cert("127.0.0.1") for _ in range(2))
    ours.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    tls = {"cert_file": "cert.pem", "key_file": "key.pem"}
    settings = {"receivers": {"otlp": {"protocols": {"http": {"tls": tls}}}}}

    other.private_key_pem.write_to_path(tmp_path / "key.pem")
    mismatched = check_file(settings)
    assert mismatched.returncode == 2
    assert "matching pair" in mismatched.stderr

    ours.private_key_pem.write_to_path(tmp_path / "key.pem")
    result = check_file(settings)
    assert result.returncode == 0
    assert "HTTP receiver's certificate" in result.stdout
    assert "any destination: none is set" in result.stdout


def test_the_help_has_an_example():
    assert "  spanferry check --to cylestio-local\n" in run_spanferry("check", "--help").stdout
