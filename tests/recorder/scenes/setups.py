"""The set-ups: each pairs an instrumentation in app/instrumentations with a driver in app/drivers."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Environment:
    """Pinned packages, which are installed once for all the set-ups that use them."""

    name: str
    packages: list[str]
    node: bool = False


_FRAMEWORKS = [
    "anthropic==2.25.0",
    "langchain-openai==1.8.11",
    "langchain==1.7.0",
    "langgraph==1.3.5",
    "openai-agents==0.28.0",
    "openai==3.74.1",
]
_NODE_SDK = [
    "@opentelemetry/api@1.9.1",
    "@opentelemetry/exporter-trace-otlp-proto@0.223.2",
    "@opentelemetry/resources@2.12.2",
    "@opentelemetry/sdk-trace-node@2.12.1",
    "zod@4.6.7",
]
_PYTHON = Environment(
    "python",
    [
        *_FRAMEWORKS,
        "langfuse==5.3.0",
        "openinference-instrumentation-anthropic==3.1.0",
        "openinference-instrumentation-langchain==0.1.90",
        "openinference-instrumentation-openai-agents==2.6.0",
        "openinference-instrumentation-openai==0.1.81",
        "opentelemetry-exporter-otlp-proto-http==1.46.1",
        "opentelemetry-instrumentation-genai-anthropic==1.3b0",
        "opentelemetry-instrumentation-genai-langchain==1.3b0",
        "opentelemetry-instrumentation-genai-openai-agents==1.3b0",
        "opentelemetry-instrumentation-genai-openai==1.3b0",
        "opentelemetry-sdk==1.46.1",
        "pydantic-ai-slim==2.82.0",
    ],
)
# OpenLLMetry instruments whatever is installed, and needs an older SDK.
_OPENLLMETRY = Environment("openllmetry", [*_FRAMEWORKS, "httpx==0.29.0", "traceloop-sdk==0.62.4"])
_VERCEL_6 = Environment("vercel6", [*_NODE_SDK, "@ai-sdk/openai@3.0.141", "ai@6.0.347"], node=True)
_VERCEL_7 = Environment(
    "vercel7", [*_NODE_SDK, "@ai-sdk/openai@4.0.133", "@ai-sdk/otel@1.0.185", "ai@7.1.5"], node=True
)

# What a scene may need, of the features that not every driver has.
_FEATURES = {
    "anthropic_messages": {"web search"},
    "langgraph_agent": {"web search", "other hosts", "stored responses", "cache", "interrupts", "choices"},
    "openai_agents": {"web search", "other hosts", "stored responses"},
    "openai_chat": {"other hosts", "choices"},
    "openai_responses": {"web search", "other hosts", "stored responses"},
    "pydantic_agent": {"web search", "other hosts", "stored responses"},
    "vercel": {"web search", "other hosts"},
}
_VARIABLES = {
    "otel": {"OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT": "span_only"},
    "openllmetry": {"TRACELOOP_BASE_URL": "{collector}", "TRACELOOP_METRICS_ENABLED": "false"},
    "langfuse_sdk": {
        "LANGFUSE_BASE_URL": "{collector}",
        "LANGFUSE_PUBLIC_KEY": "unused",
        "LANGFUSE_SECRET_KEY": "unused",
        "LANGFUSE_MEDIA_UPLOAD_ENABLED": "false",
    },
}


@dataclass(frozen=True)
class Setup:
    instrumentation: str
    driver: str
    libraries: list[str] = field(default_factory=list)  # that are instrumented
    environment: Environment = _PYTHON

    @property
    def variables(self):
        return _VARIABLES.get(self.instrumentation, {})

    def can_play(self, scene):
        return scene.needs is None or scene.needs in _FEATURES[self.driver]


SETUPS = {
    "otel-langgraph": Setup("otel", "langgraph_agent", ["langchain"]),
    "otel-langgraph-doubled": Setup("otel", "langgraph_agent", ["langchain", "openai"]),
    # The framework's instrumentation leaves the model calls to the client's.
    "otel-agents": Setup("otel", "openai_agents", ["openai_agents", "openai"]),
    "otel-openai": Setup("otel", "openai_chat", ["openai"]),
    "otel-responses": Setup("otel", "openai_responses", ["openai"]),
    "otel-anthropic": Setup("otel", "anthropic_messages", ["anthropic"]),
    "openinference-langgraph": Setup("open_inference", "langgraph_agent", ["langchain"]),
    "openinference-langgraph-doubled": Setup("open_inference", "langgraph_agent", ["langchain", "openai"]),
    "openinference-agents": Setup("open_inference", "openai_agents", ["openai_agents"]),
    "openinference-agents-doubled": Setup("open_inference", "openai_agents", ["openai_agents", "openai"]),
    "openinference-openai": Setup("open_inference", "openai_chat", ["openai"]),
    "openinference-responses": Setup("open_inference", "openai_responses", ["openai"]),
    "openinference-anthropic": Setup("open_inference", "anthropic_messages", ["anthropic"]),
    "openllmetry-langgraph": Setup("openllmetry", "langgraph_agent", environment=_OPENLLMETRY),
    "openllmetry-agents": Setup("openllmetry", "openai_agents", environment=_OPENLLMETRY),
    "openllmetry-openai": Setup("openllmetry", "openai_chat", environment=_OPENLLMETRY),
    "openllmetry-responses": Setup("openllmetry", "openai_responses", environment=_OPENLLMETRY),
    "openllmetry-anthropic": Setup("openllmetry", "anthropic_messages", environment=_OPENLLMETRY),
    "langfuse-langgraph": Setup("langfuse_sdk", "langgraph_agent", ["langchain"]),
    "langfuse-langgraph-doubled": Setup("langfuse_sdk", "langgraph_agent", ["langchain", "openai"]),
    "langfuse-openai": Setup("langfuse_sdk", "openai_chat", ["openai"]),
    "langfuse-responses": Setup("langfuse_sdk", "openai_responses", ["openai"]),
    "pydantic-ai": Setup("built_in", "pydantic_agent"),
    "vercel6": Setup("vercel6", "vercel", environment=_VERCEL_6),
    "vercel7": Setup("vercel7", "vercel", environment=_VERCEL_7),
}
