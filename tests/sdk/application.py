"""An application's side of the tests, in this process or in one of its own."""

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
WAYS = ("attach", "batch", "simple")
# A silent stand-in stays so for much longer than this, so a deadline that is not kept cannot pass.
GENEROUS_SECONDS = 15
NEVER_DUE = {"processors": {"assembly": {"settle_wait": "100s", "idle_wait": "100s"}}}

_PRELUDE = """\
import os, sys, time
from spanferry import SpanferryExporter, attach
from tests.sdk.application import call_model, new_provider, wired
"""


def new_provider(**options):
    return TracerProvider(resource=Resource({"service.name": "shop"}), **options)


def wired(way, to=None, shutdown_on_exit=False, **arguments):
    """A provider with spanferry in it, and the function that flushes all the way to the destination."""
    provider = new_provider(shutdown_on_exit=shutdown_on_exit)
    if way == "attach":
        attach(provider, to, **arguments)
        return provider, provider.force_flush
    exporter = SpanferryExporter(to, **arguments)
    provider.add_span_processor((BatchSpanProcessor if way == "batch" else SimpleSpanProcessor)(exporter))
    return provider, lambda *timeout: provider.force_flush(*timeout) and exporter.force_flush(*timeout)


def call_model(provider, question="Hello?", **attributes):
    messages = json.dumps([{"role": "user", "content": question}])
    facts = {
        "gen_ai.operation.name": "chat",
        "gen_ai.request.model": "gpt-4o",
        "gen_ai.input.messages": messages,
    }
    with provider.get_tracer("app").start_as_current_span("chat", attributes=facts | attributes) as span:
        span.set_attribute("gen_ai.usage.output_tokens", 1)


def questions(destination):
    starts = [event for event in destination.stored if event["name"] == "llm.call.start"]
    return sorted(event["attributes"]["llm.request.data"]["messages"][0]["content"] for event in starts)


def names(destination):
    return [event["name"] for event in destination.stored]


def run_program(source, destination, **variables):
    environment = os.environ | destination.environment | {"SPANFERRY_TO": destination.to} | variables
    command = [sys.executable, "-c", _PRELUDE + textwrap.dedent(source)]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120)
