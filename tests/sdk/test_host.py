"""The host application is never harmed."""

import logging
import subprocess
import sys
import time

import pytest
from opentelemetry import trace
from opentelemetry.sdk.trace import ReadableSpan

from spanferry import SettingsError, SpanferryExporter, attach
from spanferry.sdk import buffer
from tests.sdk.application import INTEGRATIONS, MAX_EXPECTED_SECONDS, call_model, prompts, run_program
from tests.support.processes import wait_until
from tests.support.stand_ins import Fault


def make_unavailable(destination, how):
    if how == "closed":
        destination.stop()
    destination.fault = Fault(500) if how == "failing" else Fault(delay=120)


@pytest.mark.parametrize("how", ["closed", "failing", "silent"])
@pytest.mark.parametrize("integration", INTEGRATIONS)
def test_flush_and_shutdown_keep_their_deadline_and_report_failure(
    integration, how, make_provider, cloud, caplog
):
    provider, flush = make_provider(integration, cloud.to, config={"service": {"shutdown_timeout": "300ms"}})
    make_unavailable(cloud, how)
    started = time.monotonic()
    call_model(provider)
    assert not flush(300)
    provider.shutdown()
    assert time.monotonic() - started < MAX_EXPECTED_SECONDS
    assert "4 events that cylestio has not accepted" in caplog.text


def test_a_flush_is_true_again_once_the_destination_is_back(make_provider, local):
    provider, flush = make_provider("attach")
    local.stop()
    call_model(provider)
    assert not flush(200)
    local.start()
    assert flush()
    assert prompts(local) == ["Hello?"]


def test_a_silent_destination_does_not_keep_the_process_alive(cloud):
    cloud.fault = Fault(delay=120)
    config = {"service": {"shutdown_timeout": "300ms"}}
    started = time.monotonic()
    done = run_program(
        f"call_model(set_up_provider('attach', shutdown_on_exit=True, config={config})[0])", cloud
    )
    assert (done.returncode, time.monotonic() - started < MAX_EXPECTED_SECONDS) == (0, True)


@pytest.mark.parametrize("integration", INTEGRATIONS)
def test_no_socket_is_touched_on_the_applications_thread(integration, cloud):
    source = f"""
        import threading
        threads = set()
        NETWORK = ("socket.connect", "socket.getaddrinfo")
        sys.addaudithook(lambda event, _: event in NETWORK and threads.add(threading.current_thread().name))
        provider, flush = set_up_provider({integration!r})
        call_model(provider)
        assert flush()
        provider.shutdown()
        print(*threads)
    """
    threads = run_program(source, cloud).stdout.split()
    assert threads
    assert all(name.startswith("spanferry") for name in threads)


def test_none_of_its_own_work_is_traced(cloud, tmp_path):
    source = """
        import httpx
        from opentelemetry import trace
        from opentelemetry.instrumentation.httpx import HTTPXClientInstrumentor
        from opentelemetry.instrumentation.sqlite3 import SQLite3Instrumentor
        from opentelemetry.instrumentation.threading import ThreadingInstrumentor
        from opentelemetry.sdk.trace.export import SimpleSpanProcessor
        from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter

        for instrumentor in (HTTPXClientInstrumentor, SQLite3Instrumentor, ThreadingInstrumentor):
            instrumentor().instrument()
        provider, seen = new_provider(), InMemorySpanExporter()
        provider.add_span_processor(SimpleSpanProcessor(seen))
        trace.set_tracer_provider(provider)
        attach(provider)
        httpx.Client(trust_env=False).get(os.environ["CYLESTIO_AUTH_URL"])
        call_model(provider)
        assert provider.force_flush()
        print(*[span.name for span in seen.get_finished_spans()])
    """
    done = run_program(source, cloud, SPANFERRY_STATE_DIR=str(tmp_path))
    assert (done.stdout, done.stderr, prompts(cloud)) == ("GET chat\n", "", ["Hello?"])


def dropped(caplog):
    return [record.args[0] for record in caplog.records if record.msg.startswith("Dropped")][-1]


def test_the_full_memory_queue_of_a_failing_destination_drops_and_says_how_many(make_provider, local, caplog):
    small = {"exporters": {"cylestio-local": {"sending_queue": {"max_memory_bytes": 20_000}}}}
    provider, flush = make_provider("attach", config=small)
    local.fault = Fault(503)
    call_model(provider)
    wait_until(lambda: not flush(100) and "503" in caplog.text)
    for _ in range(99):
        call_model(provider)
    wait_until(lambda: not flush(100) and "max_memory_bytes" in caplog.text)
    local.fault = None
    wait_until(flush)
    provider.shutdown()
    assert 0 < len(local.stored) < 50
    assert dropped(caplog) + len(local.stored) == 400


def test_spans_that_come_faster_than_they_are_read_are_dropped_and_counted(
    make_provider, local, caplog, monkeypatch
):
    monkeypatch.setattr(buffer, "MAX_BUFFERED", 20)
    provider, flush = make_provider("attach")
    for _ in range(300):
        call_model(provider)
    assert not flush()
    provider.shutdown()
    assert dropped(caplog) + len(prompts(local)) == 300


def test_spans_that_cannot_be_read_are_skipped_without_losing_others(make_provider, local):
    provider, flush = make_provider("simple")
    exporter = SpanferryExporter(local.to)
    exporter.export([ReadableSpan("no context"), None, object()])
    call_model(provider, **{"gen_ai.output.messages": b"\xff", "session.id": "half \ud83d"})
    assert flush()
    assert exporter.force_flush()
    exporter.shutdown(timeout_millis=None)
    assert prompts(local) == ["Hello?"]


@pytest.mark.parametrize("integration", INTEGRATIONS)
def test_use_after_shutdown_does_not_raise(integration, make_provider, local):
    provider, flush = make_provider(integration)
    provider.shutdown()
    call_model(provider)
    flush(100)
    assert local.stored == []


@pytest.mark.parametrize(
    ("variables", "remedy"),
    [({}, "SPANFERRY_TO"), ({"SPANFERRY_TO": "boltfoundry=http://127.0.0.1:9"}, "BF_API_KEY")],
)
def test_a_wrong_deployment_logs_one_line_and_disables_the_exporter(variables, remedy, monkeypatch, caplog):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    exporter = SpanferryExporter()
    assert not exporter.force_flush()
    (record,) = caplog.records
    assert (record.levelno, remedy in record.getMessage()) == (logging.ERROR, True)


def test_a_mistake_in_the_program_raises_at_once():
    with pytest.raises(SettingsError, match="cylestio"):
        SpanferryExporter("cylestoi")
    with pytest.raises(SettingsError, match=r"opentelemetry\.sdk"):
        attach(trace.ProxyTracerProvider(), "cylestio-local")


def test_a_state_folder_that_cannot_be_used_falls_back_to_memory(make_provider, local, tmp_path, caplog):
    (tmp_path / "file").touch()
    provider, flush = make_provider("attach", state_dir=tmp_path / "file" / "state")
    call_model(provider)
    assert flush()
    assert (prompts(local), "waits in memory" in caplog.text) == (["Hello?"], True)


def test_it_loads_no_server_or_command_line_library():
    source = "import spanferry, sys; spanferry.SpanferryExporter('cylestio-local=http://127.0.0.1:9'); print(*sys.modules)"  # noqa: E501
    loaded = subprocess.check_output([sys.executable, "-c", source], text=True).split()
    assert "spanferry.runners.local.pipeline" in loaded
    assert not {"aiohttp", "click", "grpc", "prometheus_client", "rich", "yaml"} & set(loaded)
