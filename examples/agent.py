"""A small agent that knows nothing of spanferry: the `openai` client, and OpenTelemetry's instrumentation.

It sends OTLP to OTEL_EXPORTER_OTLP_ENDPOINT, and its requests to OPENAI_BASE_URL. `make demo` runs it.
"""

import json
import os

import openai
from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.grpc.trace_exporter import OTLPSpanExporter
from opentelemetry.instrumentation.genai.openai import OpenAIInstrumentor
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor

TOOLS = [
    {
        "type": "function",
        "function": {
            "name": "get_forecast",
            "description": "Today's weather in a city.",
            "parameters": {"type": "object", "properties": {"city": {"type": "string"}}},
        },
    }
]
CONVERSATIONS = {
    "weather-chat": ["Do I need an umbrella in Zürich today?", "Read me my packing list."],
    "booking-chat": ["Book the night train to Vienna."],
}


def start_tracing() -> trace.Tracer:
    os.environ.setdefault("OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT", "span_only")
    provider = TracerProvider(resource=Resource.create({"service.name": "trip-planner"}))
    provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
    OpenAIInstrumentor().instrument(tracer_provider=provider)
    return provider.get_tracer("trip-planner")


def get_forecast(city: str) -> str:
    return f"Drizzle and 11 °C in {city}"


def answer(client: openai.OpenAI, messages: list[dict]) -> str:
    while True:
        reply = client.chat.completions.create(model="gpt-4o-mini", messages=messages, tools=TOOLS)
        message = reply.choices[0].message
        messages.append(message.model_dump(exclude_none=True))
        if not message.tool_calls:
            return message.content
        for call in message.tool_calls:
            result = get_forecast(**json.loads(call.function.arguments))
            messages.append({"role": "tool", "tool_call_id": call.id, "content": result})


def main() -> None:
    tracer, client = start_tracing(), openai.OpenAI(max_retries=0)
    for session, questions in CONVERSATIONS.items():
        messages = [{"role": "system", "content": "You plan trips. Answer in one sentence."}]
        for question in questions:
            print(f"  user:  {question}")
            messages.append({"role": "user", "content": question})
            with tracer.start_as_current_span("turn", attributes={"session.id": session, "user.id": "u-1"}):
                try:
                    print(f"  agent: {answer(client, messages)}")
                except openai.RateLimitError as error:
                    print(f"  agent: (the provider answered {error.status_code})")


if __name__ == "__main__":
    main()
