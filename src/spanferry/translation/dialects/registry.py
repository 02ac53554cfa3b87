"""The list of all dialects, and the metadata keys that they share."""

from spanferry.translation.dialects.dialect import KeyTable
from spanferry.translation.dialects.libraries import (
    anthropic,
    bedrock,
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

# Where two dialects have a key for the same field, the earlier one is tried first.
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
    anthropic.DIALECT,
    bedrock.DIALECT,
    litellm.DIALECT,
    openlit.DIALECT,
    langfuse.DIALECT,
    openllmetry.DIALECT,
    genai.DIALECT,
)


# The names that applications and LangChain use in free-form metadata, which many libraries record.
METADATA_KEYS = KeyTable(
    session=(
        "session_id",
        "sessionId",
        "langfuse_session_id",
        "conversation_id",
        "conversationId",
        "thread_id",
        "threadId",
    ),
    user=("user_id", "userId", "langfuse_user_id"),
    agent=("agent_name", "agentName", "lc_agent_name"),
    deck=("bf.deck.name",),
    prompt_name=("lc_hub_repo",),
    vendor=("ls_provider",),
    request_model=("ls_model_name",),
    parameter=("ls_temperature", "ls_max_tokens", "ls_stop"),
    usage=("usage_metadata",),
    tool_call_id=("lc_tool_call_id",),
)
