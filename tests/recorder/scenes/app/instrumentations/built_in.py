"""The plain OpenTelemetry SDK, for a framework that makes its own spans. The others build on it."""

import tracing
from opentelemetry import _logs, trace


class Instrumentation:
    def __init__(self, libraries):
        tracing.start()

    def request(self, turn):
        """Return the context of one request, which names the session and the user as the library advises."""
        attributes = {"session.id": turn.session_id, "user.id": turn.user_id}
        return trace.get_tracer("app").start_as_current_span("POST /ask", attributes=attributes)

    def agent(self, function, name):
        """Decorate an agent that no framework runs."""
        return function

    def tool(self, function):
        """Decorate a tool that no framework runs."""
        return function

    def langchain_callbacks(self):
        return []

    def flush(self):
        trace.get_tracer_provider().force_flush()
        if flush_logs := getattr(_logs.get_logger_provider(), "force_flush", None):
            flush_logs()
