"""What a real `serve` delivers, and what it writes to its log and its state folder."""

import json
import re

import pytest

from tests.storage.inspection import all_bytes
from tests.storage.service import Service
from tests.storage.traffic import call, messages, root, span, traces
from tests.support.processes import run_spanferry, wait_until
from tests.support.stand_ins import ACCESS_KEY, API_KEY, Fault
from tests.translation.privacy.samples import BY_SHAPE

PRIVATE = [values[0] for values in BY_SHAPE.values()]
PRIVATE_FRAGMENTS = [each.encode() for value in PRIVATE for each in value.splitlines()[:2]] + [b"hunter2"]
TEXT = " and ".join([*PRIVATE, "password: hunter2", "order 1234567890"])
MASKED = " and ".join([*BY_SHAPE, "password: [SECRET]", "order 1234567890"])
PLACES = [
    "system",
    "user",
    "answer",
    "request",
    "tools",
    "template",
    "variable",
    "note",
    "arguments",
    "result",
]
FAILURES = ["call failed", "tool failed"]


def trace_with_text(text):
    """Return a call, a failed call and a failed tool run. Every place has its own name, then the text."""
    texts = {place: f"{place}: {text}" for place in PLACES + FAILURES}
    answer = json.loads(messages(assistant=texts["answer"]))
    answer[0]["parts"].append(
        {"type": "tool_call", "id": "c", "name": "f", "arguments": {"a": texts["request"]}}
    )
    attributes = {
        "gen_ai.input.messages": messages(system=texts["system"], user=texts["user"]),
        "gen_ai.output.messages": json.dumps(answer),
        "gen_ai.tool.definitions": json.dumps(
            [{"type": "function", "name": "f", "description": texts["tools"]}]
        ),
        "gen_ai.request.max_tokens": 100,
        "llm.prompt_template.template": texts["template"],
        "llm.prompt_template.variables": json.dumps({"v": texts["variable"]}),
        "bf.deck.name": "for ada@example.org",
        "url.full": "https://ada:hunter2@llm.example.org/v1/chat/completions?key=hunter2",
        "app.note": texts["note"],
    }
    run = {
        "gen_ai.operation.name": "execute_tool",
        "gen_ai.tool.name": "f",
        "gen_ai.tool.call.arguments": json.dumps({"a": texts["arguments"]}),
        "gen_ai.tool.call.result": texts["result"],
    }
    return [
        call(1, 1, attributes=attributes),
        call(1, 2, status={"code": 2, "message": texts["call failed"]}),
        span(1, 3, run, status={"code": 2, "message": texts["tool failed"]}),
        root(1, session="+14155550132", user="ada@example.org"),
    ]


def serving(folder, *destinations, **privacy):
    return Service(folder, *destinations, privacy=privacy, attributes={"pass_through": ["app.note"]})


def places_with(text, stand_in):
    return {
        place for place in PLACES + FAILURES if json.dumps(f"{place}: {text}")[1:-1] in received(stand_in)
    }


def received(stand_in):
    return json.dumps(stand_in.stored)


def leaks(data):
    return [each for each in PRIVATE_FRAGMENTS if each in data]


def test_every_delivered_text_is_masked_by_default(folder, cloud, local, bolt):
    with serving(folder, cloud, local, bolt) as service:
        service.send(trace_with_text(TEXT))
        wait_until(lambda: (cloud.count, local.count, bolt.count, len(bolt.ignored)) == (7, 7, 1, 1))
        shown = (
            service.serve.stderr
            + service.serve.get("/page/overview").text
            + service.serve.get("/metrics").text
        )
    assert leaks(b"".join(request.body for each in (cloud, local, bolt) for request in each.requests)) == []
    assert leaks(shown.encode()) == []
    assert (
        places_with(MASKED, cloud)
        == places_with(MASKED, local)
        == {*PLACES, *FAILURES} - {"template", "variable"}
    )
    assert places_with(MASKED, bolt) == set(PLACES) - {"arguments", "result"}
    assert bolt.stored[0]["request"]["url"].startswith("https://llm.example.org/v1/chat/completions")
    assert bolt.stored[0]["bfMetadata"]["deckName"] == "for [EMAIL]"


def test_full_masks_nothing_but_spanferrys_own_credentials(folder, cloud):
    with serving(folder, cloud, content="full") as service:
        service.send(trace_with_text(f"{TEXT} {ACCESS_KEY}"))
        wait_until(lambda: cloud.count == 7)
    assert places_with(f"{TEXT} [SECRET]", cloud) == {*PLACES, *FAILURES} - {"template", "variable"}
    assert cloud.stored[0]["attributes"]["user.id"] == "ada@example.org"


def test_none_sends_only_metadata(folder, cloud):
    with serving(folder, cloud, content="none") as service:
        service.send(trace_with_text("zebra"))
        wait_until(lambda: cloud.count == 7)
    assert not re.findall("zebra|Be brief|Hello|ada@|4155550132", received(cloud))
    attributes = {key: value for event in cloud.stored for key, value in event["attributes"].items()}
    assert attributes.keys() == {
        *("session.id", "user.id", "llm.vendor", "llm.model", "llm.request.data", "llm.response.id"),
        *("llm.response.duration_ms", "llm.usage.input_tokens", "llm.usage.output_tokens"),
        *("llm.usage.total_tokens", "error.message", "tool.name", "tool.params", "tool.status"),
        *("tool.id", "tool.execution_time_ms"),
    }
    requests = [event["attributes"].get("llm.request.data") for event in cloud.stored]
    assert {"model": "gpt-4o", "max_tokens": 100} in requests


def test_none_is_refused_for_bolt_foundry(bolt):
    done = run_spanferry("serve", "--to", bolt.to, "--content", "none")
    assert done.returncode == 2
    assert "none cannot be used with boltfoundry, which stores nothing without content" in done.stderr


def test_personal_ids_become_hashes_that_are_distinct_stable_and_keyed(folder, local):
    def user_id(trace, user):
        service.send([call(trace), root(trace, user=user)])
        wait_until(lambda: local.count == 4 * trace)
        return local.stored[-1]["attributes"]["user.id"]

    with serving(folder, local) as service:
        ada, bob, ascii_text = (
            user_id(1, "ada@example.org"),
            user_id(2, "bob@example.org"),
            user_id(3, "user-42"),
        )
        assert "Set SPANFERRY_HASH_KEY" in service.serve.stderr
        service.environment["SPANFERRY_HASH_KEY"] = "a key of our own"
        service.restart()
        keyed = user_id(4, "ada@example.org")
    # Destinations have stored these, so they must never change.
    assert (ada, keyed, ascii_text) == (
        "anon-e82b39e5cfd805e68218b09d",
        "anon-68afdbaad827f58dbfd5fabe",
        "user-42",
    )
    assert bob.startswith("anon-")
    assert bob != ada


def test_a_pattern_that_matches_a_trace_id_does_not_keep_its_session_open(folder, local):
    with serving(folder, local, patterns={"account": r"\d{8}"}) as service:
        service.send(traces([1], text="Account 12345678"))
        wait_until(lambda: local.count >= 3)
        assert local.stored[0]["session_id"] == local.stored[0]["trace_id"]
        wait_until(lambda: local.stored[-1]["name"] == "session.end")
    assert "Account [ACCOUNT]" in received(local)


@pytest.mark.parametrize("status", [503, 400], ids=["waiting", "dead letters"])
def test_raw_spans_are_on_the_disk_only_while_they_wait(folder, cloud, bolt, status):
    cloud.fault = bolt.fault = Fault(status)
    *steps, last = trace_with_text(TEXT)
    with serving(folder, cloud, bolt) as service:
        service.send([call(2), *steps])  # trace 2 goes on waiting, in the same pages
        assert leaks(all_bytes(folder)) == PRIVATE_FRAGMENTS
        service.send([last])
        service.wait_for("queue_size" if status == 503 else "events_dead", 9)
        wait_until(lambda: not leaks(all_bytes(folder)), interval=0.2)
        assert b"password: [SECRET]" in all_bytes(folder)


def test_own_credentials_reach_no_log_error_or_file_even_when_a_server_echoes_them(folder, cloud, bolt):
    def echo(status):
        return lambda request: Fault(status, body={"error": request.headers})

    service = serving(folder, cloud, bolt)
    service.environment["SPANFERRY_HASH_KEY"] = "a-hash-key-51c7"
    cloud.auth.script(echo(401), echo(500))
    cloud.script(echo(403), echo(500))
    cloud.fault = bolt.fault = echo(400)
    service.log_level = "debug"
    with service:
        service.send(traces([1]))
        service.wait_for("events_dead", 5)
        pages = [service.serve.get(path).text for path in ("/page/overview", "/healthz", "/metrics")]
        listed = service.queue("list", "--json").stdout
        exposed = "".join([service.serve.stderr, *pages, listed]).encode() + all_bytes(folder)
    assert "content-type" in listed
    secrets = [ACCESS_KEY, API_KEY, "a-hash-key-51c7", *cloud.auth.issued]
    assert [secret for secret in secrets if secret.encode() in exposed] == []
