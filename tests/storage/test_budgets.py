"""A full queue or a full disk turns spans away in a way that clients retry, and recovers by itself."""

import subprocess
from contextlib import suppress
from pathlib import Path

import grpc
import pytest
from google.rpc.error_details_pb2 import RetryInfo
from google.rpc.status_pb2 import Status
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2_grpc import TraceServiceStub

from spanferry.diagnostics import metrics
from spanferry.settings.sending import BatchSettings, QueueSettings
from tests.delivery.order import duplicates, order_violations
from tests.delivery.rig import conversation
from tests.storage.service import Service
from tests.storage.traffic import traces
from tests.support.processes import wait_until
from tests.support.stand_ins import Fault

LONG_TEXT = "All work and no play. " * 400


def send_until_refused(service):
    """Return the refusal, and how many traces were accepted before it."""
    for accepted in range(0, 10_000, 10):
        response = service.offer(traces(range(accepted, accepted + 10), text=LONG_TEXT))
        if response.status_code != 200:
            return response, accepted
    raise AssertionError("nothing was refused")


def refusal_over_grpc(service):
    request = ExportTraceServiceRequest()
    request.resource_spans.add().scope_spans.add().spans.add(trace_id=b"t" * 16, span_id=b"s" * 8)
    with grpc.insecure_channel(service.serve.grpc, [("grpc.enable_http_proxy", 0)]) as channel:
        with pytest.raises(grpc.RpcError) as raised:
            TraceServiceStub(channel).Export(request, timeout=60)
        status = Status.FromString(dict(raised.value.trailing_metadata())["grpc-status-details-bin"])
    return raised.value.code(), RetryInfo.FromString(status.details[0].value).retry_delay.seconds


def assert_recovery(service, local, accepted):
    wait_until(lambda: service.offer(traces([accepted])).status_code == 200, interval=0.1)
    wait_until(lambda: local.count >= 4 * (accepted + 1))
    assert (local.count, duplicates(local.stored), order_violations(local.stored)) == (
        4 * (accepted + 1),
        0,
        [],
    )
    wait_until(lambda: service.serve.get("/healthz").status_code == 200)


def test_a_full_queue_answers_unavailable_and_recovers(folder, local):
    local.fault = Fault(503)
    with Service(folder, local, exporter={"sending_queue": {"max_bytes": 200_000}}) as service:
        response, accepted = send_until_refused(service)
        assert (response.status_code, response.headers["Retry-After"]) == (503, "5")
        assert "the queue for cylestio-local is full" in response.text
        assert refusal_over_grpc(service) == (grpc.StatusCode.UNAVAILABLE, 5)
        local.fault = None
        assert_recovery(service, local, accepted)


def test_dead_letters_count_against_the_budget_until_they_are_purged(folder, local):
    local.refuse = lambda event: "Failed to process event"
    with Service(folder, local, exporter={"sending_queue": {"max_bytes": 200_000}}) as service:
        _, accepted = send_until_refused(service)
        service.wait_for("events_dead", 4 * accepted)
        assert service.offer(traces([accepted])).status_code == 503
        wait_until(lambda: "is full" in service.serve.get("/healthz").text)
        local.refuse = lambda event: None
        assert service.queue("purge", "--yes").returncode == 0
        wait_until(lambda: service.offer(traces([accepted])).status_code == 200, interval=0.1)
        wait_until(lambda: local.count == 4)


@pytest.mark.parametrize("durable", [True, False])
def test_dropping_is_counted_and_leaves_no_end_without_its_start(start, folder, local, durable):
    local.fault = Fault(503)
    sizes = {"max_bytes": 50_000, "max_memory_bytes": 50_000}
    queue = QueueSettings(**sizes, when_full="drop", batch=BatchSettings(flush_timeout=0.01))
    rig = start(local, folder=folder if durable else None, sending_queue=queue)
    for session in range(20):
        rig.put(conversation(local, f"s-{session}", calls=10))
        assert rig.store.refusal() is None
        wait_until(lambda: rig.problem)
    assert 25_000 < rig.store.queue(rig.name).bytes <= 50_000
    local.fault = None
    rig.drain()
    assert local.count + rig.total(metrics.EVENTS_DROPPED) == rig.total(metrics.EVENTS_QUEUED) == 440
    assert order_violations(local.stored) == []
    assert any("dropped and counted" in hint for hint in rig.diagnostics.hints())


def test_a_destination_that_drops_holds_up_no_other(folder, cloud, local):
    cloud.fault = Fault(503)
    service = Service(folder, cloud, local)
    service.exporters["cylestio"]["sending_queue"] = {"max_bytes": 50_000, "when_full": "drop"}
    with service:
        for number in range(30):
            service.send(traces([number], text=LONG_TEXT))
        wait_until(lambda: local.count == 120)
        assert service.metric("events_dropped", destination="cylestio") > 0


def test_the_queue_drains_while_nothing_can_be_written(folder, local):
    local.fault = Fault(503)
    with Service(folder, local) as service:
        service.send(traces(range(50)))
        service.wait_for("queue_size", 200)
        with service.unable_to_write():
            assert service.offer(traces([50])).status_code == 503
            assert "cannot write to" in service.serve.get("/healthz").text
            local.fault = None
            wait_until(lambda: local.count == 200)
        assert_recovery(service, local, 50)


@pytest.fixture
def small_disk(folder):
    """A launcher that gives its command a file system of 8 MiB, which no other process sees, as `folder`."""
    folder.mkdir()
    mount = 'mount -t tmpfs -o size=8m tmpfs "$0" && exec "$@"'
    launcher = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, str(folder)]
    with suppress(OSError, subprocess.CalledProcessError):
        subprocess.run([*launcher, "true"], check=True, capture_output=True)
        return launcher
    pytest.skip("needs Linux with user namespaces")


def test_a_disk_that_the_queue_fills_is_drained_and_used_again(folder, local, small_disk):
    local.fault = Fault(503)
    with Service(folder, local, launcher=small_disk) as service:
        response, accepted = send_until_refused(service)
        assert (response.status_code, response.headers["Retry-After"]) == (503, "5")
        assert "the disk is full" in response.text
        assert accepted >= 50
        local.fault = None
        assert_recovery(service, local, accepted)


def test_a_disk_that_another_program_fills_is_survived(folder, local, small_disk):
    local.fault = Fault(503)
    with Service(folder, local, launcher=small_disk) as service:
        service.send(traces(range(50)))
        filler = Path(f"/proc/{service.serve.process.pid}/root{folder}/filler")
        with filler.open("wb", buffering=0) as file, pytest.raises(OSError, match="No space"):  # noqa: PT012
            while True:
                file.write(bytes(4096))
        assert service.offer(traces([50])).status_code == 503
        local.fault = None
        wait_until(lambda: local.count == 200)
        filler.unlink()
        assert_recovery(service, local, 50)
