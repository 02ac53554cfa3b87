"""A handler in the manner of AWS Lambda. The platform freezes the process once it returns, so it flushes."""

import logging
import os
from types import SimpleNamespace

import openai
from opentelemetry.instrumentation.genai.openai import OpenAIInstrumentor
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider

from spanferry import attach

# Once, at a cold start.
provider = TracerProvider(resource=Resource.create({"service.name": "ask-function"}))
attach(provider)  # to SPANFERRY_TO
OpenAIInstrumentor().instrument(tracer_provider=provider)
tracer, client = provider.get_tracer("ask-function"), openai.OpenAI(max_retries=0)


def handler(event, context):
    try:
        with tracer.start_as_current_span("handler", attributes={"user.id": event["user"]}):
            question = {"role": "user", "content": event["question"]}
            reply = client.chat.completions.create(model="gpt-4o-mini", messages=[question])
            return reply.choices[0].message.content
    finally:
        # After the root span has ended, and also when the call failed. What is left goes with the next flush.
        if not provider.force_flush(min(context.get_remaining_time_in_millis() - 500, 10_000)):
            logging.warning("Some telemetry was not delivered in time")


if __name__ == "__main__":
    invocation = SimpleNamespace(get_remaining_time_in_millis=lambda: 30_000)
    for text in ("Do I need an umbrella?", "Book the night train."):
        try:
            print(handler({"user": "u-1", "question": text}, invocation), flush=True)
        except openai.RateLimitError as error:
            print(f"The provider answered {error.status_code}", flush=True)
    os._exit(0)  # as on the platform, no exit handler runs
