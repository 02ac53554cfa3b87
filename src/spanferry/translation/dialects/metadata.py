"""The names that applications and LangChain use in free-form metadata, which many libraries carry."""

from spanferry.translation.dialects.dialect import Keys

METADATA = Keys(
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
