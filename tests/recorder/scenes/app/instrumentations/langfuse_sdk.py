"""Langfuse's SDK, with its callback handler for LangChain and its wrapper of OpenAI's client."""

from contextlib import contextmanager
from importlib import import_module

from instrumentations import built_in
from langfuse import get_client, observe, propagate_attributes


class Instrumentation(built_in.Instrumentation):
    def __init__(self, libraries):
        self._client = get_client()
        if "openai" in libraries:
            import_module("langfuse.openai")  # the import patches the client

    @contextmanager
    def request(self, turn):
        with (
            self._client.start_as_current_observation(name="POST /ask"),
            propagate_attributes(session_id=turn.session_id, user_id=turn.user_id),
        ):
            yield

    def agent(self, function, name):
        return observe(name=name, as_type="agent")(function)

    def tool(self, function):
        return observe(as_type="tool")(function)

    def langchain_callbacks(self):
        return [import_module("langfuse.langchain").CallbackHandler()]
