"""An application that already exports OTLP gains one line. Its backend gets what it got before."""

import openai
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.instrumentation.genai.openai import OpenAIInstrumentor
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor

from spanferry import SpanferryExporter

provider = TracerProvider(resource=Resource.create({"service.name": "weather-desk"}))
provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
provider.add_span_processor(BatchSpanProcessor(SpanferryExporter()))  # to SPANFERRY_TO, or pass to=
OpenAIInstrumentor().instrument(tracer_provider=provider)

with provider.get_tracer("weather-desk").start_as_current_span("ask", attributes={"session.id": "chat-1"}):
    question = {"role": "user", "content": "Do I need an umbrella? Write to ada@example.com."}
    reply = openai.chat.completions.create(model="gpt-4o-mini", messages=[question])
    print(reply.choices[0].message.content)
