# /// script
# dependencies = [
#     "dspy==3.4.1",
#     "openinference-instrumentation-dspy==0.1.48",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# LITELLM_LOCAL_MODEL_COST_MAP = "true"
# OPENAI_API_BASE = "{model}/v1"
# ///
from contextlib import suppress

import conversation as c
import dspy
import tracing
from openinference.instrumentation import using_attributes
from openinference.instrumentation.dspy import DSPyInstrumentor

tracing.start()
DSPyInstrumentor().instrument()
settings = {"temperature": c.TEMPERATURE, "max_tokens": c.MAX_TOKENS, "cache": False, "num_retries": 0}
model = dspy.LM(f"openai/{c.MODEL}", **settings)


def chat(*turns, **options):
    return model(messages=[{"role": role, "content": text} for role, text in turns], **options)


# DSPy's modules parse replies in a format that the scripted model does not write, so this calls the LM.
with using_attributes(session_id=c.SESSION, user_id=c.USER):
    chat(("system", c.SYSTEM), ("user", c.QUESTION))
    chat(("system", c.PACKING_SYSTEM), *c.PACKING_TURNS)
    with suppress(dspy.LMRateLimitError):
        chat(("user", c.REFUSED))
