"""Writes this version's samples of state files: `python -m tests.storage.formats.write`.

Run it once for each new format. A sample that was released is never written again.
"""

import gzip
import tempfile
from pathlib import Path

from spanferry.storage.formats.state_file import FILE_NAME
from spanferry.storage.formats.versions import STATE_VERSION
from tests.sources.files import traces
from tests.storage.service import Service
from tests.storage.traffic import call, root
from tests.support.processes import run_spanferry, wait_until
from tests.support.stand_ins import CylestioCloud, CylestioLocal, Fault

# Trace 1 was released in the session "chat": its session.start was delivered, the start of its second call
# is a dead letter, and the other three events wait. Trace 2 has one call, which waits for its root.


def answer(request):
    event = request.json()
    if event["name"] == "session.start":
        return None
    return Fault(400 if (event["name"], event["span_id"][-1]) == ("llm.call.start", "2") else 503)


def keep(file, name):
    sample = Path(__file__).with_name(f"{name}.db.gz")
    if not sample.exists():
        sample.write_bytes(gzip.compress(file.read_bytes(), mtime=0))


def write_state_of_serve():
    with tempfile.TemporaryDirectory() as scratch, CylestioCloud() as cloud:
        cloud.fault = answer
        with Service(Path(scratch) / "state", cloud) as service:
            service.send([call(1, 1), call(1, 2), root(1, "chat", "ada"), call(2)])
            wait_until(lambda: (service.metric("events_dead"), service.metric("queue_size")) == (1, 3))
            service.serve.stop()
        keep(service.folder / FILE_NAME, STATE_VERSION)


def write_receipts_of_send():
    with tempfile.TemporaryDirectory() as scratch, CylestioLocal() as local:
        calls = traces.request([traces.call(1, session="s"), traces.call(2, session="s")])
        file = traces.write(Path(scratch) / "calls.json", calls)
        run_spanferry("send", file, "--to", local.to, "--state-dir", scratch).check_returncode()
        (receipts,) = Path(scratch).glob(f"send/*/{FILE_NAME}")
        keep(receipts, f"send-{STATE_VERSION}")


if __name__ == "__main__":
    write_state_of_serve()
    write_receipts_of_send()
