"""A coding agent's log records in the state folder of a real `serve`."""

import json

from tests.storage.inspection import all_bytes
from tests.storage.service import Service
from tests.support.processes import DATA, wait_until

RECORDS = (DATA / "recordings" / "codex-logs" / "logs.jsonl").read_bytes().splitlines()


def test_records_outlast_a_crash_and_the_agents_other_logs_are_never_stored(folder, cloud):
    assert b"codex.conversation_starts" in b"".join(RECORDS)
    with Service(folder, cloud, assembly={"settle_wait": 600}) as service:
        for request in RECORDS:
            service.serve.post(request, "logs").raise_for_status()
        stored = all_bytes(folder)
        assert b"codex.api_request" in stored
        assert b"codex.conversation_starts" not in stored
        service.processors["assembly"]["settle_wait"] = 0.5
        service.restart()
        for request in RECORDS:  # as a sender does that got no answer
            service.serve.post(request, "logs").raise_for_status()
        service.wait_for("calls_from_logs", 4)
        wait_until(lambda: sum(event["name"] == "llm.call.error" for event in cloud.stored) == 1)
    names = [event["name"] for event in cloud.stored]
    assert (names.count("llm.call.finish"), names.count("tool.result")) == (3, 1)
    assert "umbrella" in json.dumps(cloud.stored)
    assert "traveller@" not in json.dumps(cloud.stored)
