"""The exporter delivers every call once: on a flush, after a wait, or at shutdown."""

import socket
from inspect import signature
from unittest.mock import Mock

import pytest
from opentelemetry import trace
from opentelemetry.sdk.trace.sampling import Decision, StaticSampler

from spanferry import SpanferryExporter, attach
from tests.sdk.application import CALL, INTEGRATIONS, call_model, names, new_provider, prompts, run_program
from tests.support.processes import wait_until

try:
    from opentelemetry.logs import LogRecord
    from opentelemetry.sdk import logs as sdk_logs
except ImportError:  # before logs were stable
    from opentelemetry._logs import LogRecord
    from opentelemetry.sdk import _logs as sdk_logs


@pytest.mark.parametrize("integration", INTEGRATIONS)
def test_a_flush_delivers_to_every_destination_masked_and_with_this_host(
    integration, make_provider, local, cloud
):
    provider, flush = make_provider(integration, [local.to, cloud.to])
    call_model(provider, "I am ann@example.com")
    assert flush()
    for destination in (local, cloud):
        assert names(destination)[:3] == ["session.start", *CALL]
        assert "ann@" not in prompts(destination)[0]
        assert destination.stored[0]["attributes"]["host.name"] == socket.gethostname()


@pytest.mark.parametrize("integration", INTEGRATIONS)
def test_calls_are_sent_without_a_flush(integration, make_provider, local, monkeypatch):
    monkeypatch.setenv("OTEL_BSP_SCHEDULE_DELAY", "50")
    provider, _ = make_provider(integration, config={"processors": {"assembly": {"settle_wait": "50ms"}}})
    call_model(provider)
    wait_until(lambda: "session.end" in names(local))
    assert prompts(local) == ["Hello?"]


def test_a_flush_inside_an_open_span_has_that_spans_session(make_provider, local):
    provider, flush = make_provider("attach")
    with provider.get_tracer("app").start_as_current_span("handler") as handler:
        call_model(provider, "first")
        handler.set_attribute("session.id", "s-1")
        assert flush()
        assert {event["session_id"] for event in local.stored} == {"s-1"}
        call_model(provider, "second")
    assert flush()
    assert names(local) == ["session.start", *CALL, *CALL]


def test_a_trace_that_is_flushed_halfway_is_one_session(make_provider, local):
    provider, flush = make_provider("attach")
    with provider.get_tracer("app").start_as_current_span("handler"):
        call_model(provider)
        assert flush()
        call_model(provider)
    assert flush()
    assert names(local) == ["session.start", *CALL, *CALL, "session.end"]


def test_shutdown_closes_the_sessions_that_have_no_id_of_their_own(make_provider, local):
    provider, _ = make_provider("batch")
    call_model(provider, **{"session.id": "named"})
    call_model(provider)
    provider.shutdown()
    ended = [event["session_id"] for event in local.stored if event["name"] == "session.end"]
    assert (len(prompts(local)), len(ended), "named" in ended) == (2, 1, False)


def emit(logs, name, body):
    """SDKs before 1.35 take their own kind of record, with the name as an attribute."""
    if "event_name" in signature(LogRecord).parameters:
        record = LogRecord(event_name=name, body=body)
    else:
        ids = trace.get_current_span().get_span_context()
        where = {"trace_id": ids.trace_id, "span_id": ids.span_id, "resource": logs.resource}
        record = sdk_logs.LogRecord(body=body, attributes={"event.name": name}, **where)
    logs.get_logger("app").emit(record)


def test_attach_reads_genai_log_records(make_provider, local):
    logs = sdk_logs.LoggerProvider(shutdown_on_exit=False)
    provider, flush = make_provider("attach", logger_provider=logs)
    with provider.get_tracer("app").start_as_current_span(
        "chat", attributes={"gen_ai.operation.name": "chat"}
    ):
        for name, text in (("gen_ai.user.message", "From a record"), ("other", "Not for spanferry")):
            emit(logs, name, {"content": text})
    assert flush()
    assert prompts(local) == ["From a record"]
    assert "Not for" not in str(local.stored)


def test_the_log_providers_flush_and_shutdown_reach_the_applications_own_processors(make_provider):
    logs, own = sdk_logs.LoggerProvider(shutdown_on_exit=False), Mock()
    make_provider("attach", logger_provider=logs)
    logs.add_log_record_processor(own)
    emit(logs, "other", "The application's own")
    logs.force_flush()
    logs.shutdown()
    assert [call[0] for call in own.method_calls][-2:] == ["force_flush", "shutdown"]


def test_every_method_that_the_sdk_calls_takes_arguments_of_later_releases(local):
    spans, logs, exporter = Mock(), Mock(), SpanferryExporter(local.to)
    attach(spans, local.to, logger_provider=logs)
    (processor,), (log_processor,) = (
        spans.add_span_processor.call_args[0],
        logs.add_log_record_processor.call_args[0],
    )
    span = new_provider(shutdown_on_exit=False).get_tracer("app").start_span("work")
    processor.on_start(span, None, "more", later=True)
    span.end()
    processor.on_end(span, "more", later=True)
    log_processor.on_emit(Mock(), "more", later=True)
    assert log_processor.enabled("more", later=True)
    assert exporter.export([span], "more", later=True).name == "SUCCESS"
    for each in (log_processor, processor, exporter):
        assert each.force_flush(30_000, "more", later=True)
        each.shutdown(timeout_millis=30_000, later=True)


def test_a_span_that_is_not_sampled_is_not_exported(local):
    provider = new_provider(sampler=StaticSampler(Decision.RECORD_ONLY), shutdown_on_exit=False)
    attach(provider, local.to)
    call_model(provider)
    provider.shutdown()
    assert local.requests == []


@pytest.mark.parametrize("integration", INTEGRATIONS)
def test_a_program_that_just_ends_delivers_everything_and_logs_nothing(integration, cloud):
    done = run_program(f"call_model(set_up_provider({integration!r}, shutdown_on_exit=True)[0])", cloud)
    assert (done.returncode, done.stderr) == (0, "")
    assert names(cloud) == ["session.start", *CALL, "session.end"]


def test_the_sdks_entry_point_needs_no_code(cloud):
    source = """
        from opentelemetry import trace
        from opentelemetry.sdk._configuration import _OTelSDKConfigurator
        _OTelSDKConfigurator().configure()
        call_model(trace.get_tracer_provider())
    """
    done = run_program(source, cloud, OTEL_TRACES_EXPORTER="console,spanferry")
    assert (done.returncode, done.stderr, prompts(cloud)) == (0, "", ["Hello?"])
    assert '"name": "chat"' in done.stdout


def test_what_a_state_folder_has_accepted_survives_a_kill_and_an_outage(local, tmp_path):
    local.stop()
    source = """
        provider, _ = set_up_provider("simple")
        call_model(provider, "before the crash")
        os.kill(os.getpid(), 9)
    """
    assert run_program(source, local, SPANFERRY_STATE_DIR=str(tmp_path)).returncode == -9
    local.start()
    for _ in range(2):
        run_program("SpanferryExporter().shutdown()", local, SPANFERRY_STATE_DIR=str(tmp_path))
    assert names(local) == ["session.start", *CALL, "session.end"]


def test_exporters_that_share_a_state_folder_each_get_their_own_folder(make_provider, local, tmp_path):
    for prompt in ("first", "second"):
        provider, flush = make_provider("attach", state_dir=tmp_path)
        call_model(provider, prompt)
        assert flush()
    assert prompts(local) == ["first", "second"]
    assert (tmp_path / "worker-1").is_dir()


@pytest.mark.parametrize("stored", [False, True])
def test_attaching_again_replaces_the_first_and_duplicates_nothing(stored, make_provider, local, tmp_path):
    state_dir = tmp_path if stored else None
    provider, flush = make_provider("attach", content="full", state_dir=state_dir)
    call_model(provider, "before: ann@example.com")
    attach(provider, local.to, state_dir=state_dir)
    call_model(provider, "since: ann@example.com")
    assert flush()
    assert ["ann@" in prompt for prompt in prompts(local)] == [True, False]
    assert not list(tmp_path.glob("worker-*"))


def test_attaching_another_destination_keeps_the_first(make_provider, local, cloud):
    provider, flush = make_provider("attach")
    attach(provider, cloud.to)
    call_model(provider)
    assert flush()
    assert prompts(local) == prompts(cloud) == ["Hello?"]


def test_attaching_again_replaces_a_disabled_exporter(make_provider, local):
    provider, flush = make_provider("attach", to=None)
    assert not flush()
    attach(provider, local.to)
    call_model(provider)
    assert flush()
    assert prompts(local) == ["Hello?"]
