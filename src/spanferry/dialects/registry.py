"""Every dialect. Where two of them hold the same fact, the earlier one is asked first."""

from spanferry.dialects.libraries import (
    genai,
    google_adk,
    langfuse,
    langsmith,
    litellm,
    logfire,
    microsoft,
    mlflow,
    openinference,
    openlit,
    openllmetry,
    opentelemetry,
    pydantic_ai,
    strands,
    vercel,
)

DIALECTS = (
    opentelemetry.DIALECT,
    langsmith.DIALECT,
    openinference.DIALECT,
    mlflow.DIALECT,
    vercel.DIALECT,
    pydantic_ai.DIALECT,
    logfire.DIALECT,
    strands.DIALECT,
    google_adk.DIALECT,
    microsoft.AGENT_FRAMEWORK,
    microsoft.SEMANTIC_KERNEL,
    litellm.DIALECT,
    openlit.DIALECT,
    langfuse.DIALECT,
    openllmetry.DIALECT,
    genai.DIALECT,
)
