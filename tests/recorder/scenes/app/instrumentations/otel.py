"""OpenTelemetry's own instrumentations."""

from importlib import import_module

from instrumentations import built_in

INSTRUMENTORS = {
    "anthropic": "AnthropicInstrumentor",
    "langchain": "LangChainInstrumentor",
    "openai": "OpenAIInstrumentor",
    "openai_agents": "OpenAIAgentsInstrumentor",
}


class Instrumentation(built_in.Instrumentation):
    package = "opentelemetry.instrumentation.genai"

    def __init__(self, libraries):
        super().__init__(libraries)
        for library in libraries:
            getattr(import_module(f"{self.package}.{library}"), INSTRUMENTORS[library])().instrument()
