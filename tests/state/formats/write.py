"""Writes this version's sample of a state file: `python -m tests.state.formats.write`.

Run it once for each new format. A sample that was released is never written again.
"""

import gzip
import tempfile
from pathlib import Path

from spanferry.state.database import FILE_NAME
from spanferry.state.records import FORMAT_VERSION
from tests.state.service import Service
from tests.state.traffic import call, root
from tests.support.processes import wait_until
from tests.support.stand_ins import CylestioCloud, Fault

# Trace 1 has left in the session "chat": its session.start was delivered, the start of its second call
# is a dead letter, and the other three events wait. Trace 2 has one call, which waits for its root.


def answer(request):
    event = request.json()
    if event["name"] == "session.start":
        return None
    return Fault(400 if (event["name"], event["span_id"][-1]) == ("llm.call.start", "2") else 503)


def main():
    with tempfile.TemporaryDirectory() as scratch, CylestioCloud() as cloud:
        cloud.fault = answer
        with Service(Path(scratch) / "state", cloud) as service:
            service.send([call(1, 1), call(1, 2), root(1, "chat", "ada"), call(2)])
            wait_until(lambda: (service.figure("events_dead"), service.figure("queue_size")) == (1, 3))
            service.serve.stop()
        with Path(__file__).with_name(f"{FORMAT_VERSION}.db.gz").open("xb") as sample:
            sample.write(gzip.compress((service.folder / FILE_NAME).read_bytes(), mtime=0))


if __name__ == "__main__":
    main()
