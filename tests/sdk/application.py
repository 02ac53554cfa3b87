"""These helpers play the application in the tests, in this process or in a subprocess."""

import json
import os
import subprocess
import sys
import textwrap

from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor, SimpleSpanProcessor

from spanferry import SpanferryExporter, attach
from tests.support.processes import ROOT

CALL = ["llm.call.start", "llm.call.finish"]
INTEGRATIONS = ("attach", "batch", "simple")
# An unresponsive mock server stays so for much longer than this, so a missed deadline fails the test.
MAX_EXPECTED_SECONDS = 15
LONG_WAITS = {"processors": {"assembly": {"settle_wait": "100s", "idle_wait": "100s"}}}

_PRELUDE = """\
import os, sys, time
from spanferry import SpanferryExporter, attach
from tests.sdk.application import call_model, new_provider, set_up_provider
"""


def new_provider(**options):
    return TracerProvider(resource=Resource({"service.name": "shop"}), **options)


def set_up_provider(integration, to=None, shutdown_on_exit=False, **arguments):
    """Return a provider with spanferry in it, and a function that flushes through to the destination."""
    provider = new_provider(shutdown_on_exit=shutdown_on_exit)
    if integration == "attach":
        attach(provider, to, **arguments)
        return provider, provider.force_flush
    exporter = SpanferryExporter(to, **arguments)
    provider.add_span_processor(
        (BatchSpanProcessor if integration == "batch" else SimpleSpanProcessor)(exporter)
    )
    return provider, lambda *timeout: provider.force_flush(*timeout) and exporter.force_flush(*timeout)


def call_model(provider, prompt="Hello?", **attributes):
    messages = json.dumps([{"role": "user", "content": prompt}])
    defaults = {
        "gen_ai.operation.name": "chat",
        "gen_ai.request.model": "gpt-4o",
        "gen_ai.input.messages": messages,
    }
    with provider.get_tracer("app").start_as_current_span("chat", attributes=defaults | attributes) as span:
        span.set_attribute("gen_ai.usage.output_tokens", 1)


def prompts(destination):
    starts = [event for event in destination.stored if event["name"] == "llm.call.start"]
    return sorted(event["attributes"]["llm.request.data"]["messages"][0]["content"] for event in starts)


def names(destination):
    return [event["name"] for event in destination.stored]


def run_program(source, destination, **variables):
    environment = os.environ | destination.environment | {"SPANFERRY_TO": destination.to} | variables
    command = [sys.executable, "-c", _PRELUDE + textwrap.dedent(source)]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120)
