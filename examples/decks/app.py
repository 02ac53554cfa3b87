"""Two prompt templates become two Bolt Foundry decks, and each call a sample with its variables.

The spans go to stdout, for `spanferry convert -` or `spanferry send -`. OTLP or `attach` would do as well.
"""

import openai
from openinference.instrumentation import using_metadata, using_prompt_template
from openinference.instrumentation.openai import OpenAIInstrumentor
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import ConsoleSpanExporter, SimpleSpanProcessor

TEMPLATES = {
    "weather-advice": "Say in one sentence whether to take an umbrella in {city}.",
    "packing-list": "Write a packing list for {days} days in {city}.",
}

provider = TracerProvider()
provider.add_span_processor(SimpleSpanProcessor(ConsoleSpanExporter()))
OpenAIInstrumentor().instrument(tracer_provider=provider)


def ask(deck: str, **variables: object) -> str:
    template = TEMPLATES[deck]
    message = {"role": "user", "content": template.format(**variables)}
    # With another instrumentation, name the deck in the attribute `bf.deck.name` of a span around the call.
    with (
        using_metadata({"bf.deck.name": deck}),
        using_prompt_template(template=template, variables=variables),
    ):
        reply = openai.chat.completions.create(model="gpt-4o-mini", messages=[message])
    return reply.choices[0].message.content


ask("weather-advice", city="Zürich")
ask("weather-advice", city="Bergen")
ask("packing-list", city="Vienna", days=3)
