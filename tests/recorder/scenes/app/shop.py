"""What all drivers share during a scene: the tools, the record of their runs, and the HTTP clients."""

import asyncio
import inspect
import itertools
import os
import time

import httpx2
import openai

MODEL, FALLBACK_MODEL = "gpt-4.1-mini", "gpt-4o"
AZURE_API_VERSION = "2024-10-21"
MAX_CALLS = 20  # in one run of an agent, where a framework's own limit would cut a scene short
AWAITS_APPROVAL = object()


class ToolError(Exception):
    pass


class _ToLoopback(httpx2.AsyncHTTPTransport):
    """Sends every request to the scripted model, whichever host the client believes in."""

    def __init__(self, sent):
        super().__init__()
        self._sent = sent

    async def handle_async_request(self, request):
        url = httpx2.URL(os.environ["MODEL_URL"]).copy_with(raw_path=request.url.raw_path)
        self._sent.set()
        # Instrumentations read the original, so it keeps its address.
        copy = httpx2.Request(
            request.method, url, headers=request.headers, stream=request.stream, extensions=request.extensions
        )
        return await super().handle_async_request(copy)


def model_of(turn):
    return turn.host.model if turn.host else MODEL


def hand_off_name(agent):
    return f"transfer_to_{agent.hands_off_to.name}"


class Shop:
    def __init__(self, instrumentation):
        self.instrumentation = instrumentation
        self.tool_runs = []
        self.request_sent = asyncio.Event()
        self._numbers = itertools.count(1)
        self._http = httpx2.AsyncClient(transport=_ToLoopback(self.request_sent))

    def client_options(self, turn):
        """Return the options of a provider's client."""
        timeout = 0.5 if turn.leaves == "times out" else 30
        return {"http_client": self._http, "max_retries": turn.retries, "timeout": timeout}

    def openai_client(self, turn):
        options, host = self.client_options(turn), turn.host
        if host and host.azure:
            return openai.AsyncAzureOpenAI(azure_endpoint=host.url, api_version=AZURE_API_VERSION, **options)
        return openai.AsyncOpenAI(base_url=host and host.url, **options)

    def function(self, tool, turn, consult):
        """Return the tool as a Python function. It runs an agent through `consult(agent, question, turn)`."""

        async def run(**arguments):
            argument, record = arguments[tool.parameter], self.note_run(tool, turn, arguments)
            await asyncio.sleep(tool.seconds)
            if tool.error:
                record["error"] = tool.error
                raise ToolError(tool.error)
            if tool.agent:
                record["result"] = await consult(tool.agent, argument, turn)
            else:
                number = next(self._numbers)
                record["result"] = tool.result.format(argument=argument, user=turn.user, number=number)
            return record["result"]

        # The frameworks make the tool's definition from these.
        run.__name__ = run.__qualname__ = tool.name
        run.__doc__ = tool.description
        run.__annotations__ = {tool.parameter: str, "return": str}
        parameter = inspect.Parameter(tool.parameter, inspect.Parameter.KEYWORD_ONLY, annotation=str)
        run.__signature__ = inspect.Signature([parameter], return_annotation=str)
        return run

    def note_run(self, tool, turn, arguments):
        """Note that a tool has started. Return the record, to which the caller adds the outcome."""
        record = {"name": tool.name, "params": arguments, "question": turn.question}
        self.tool_runs.append(record | {"at_ms": time.time() * 1000})
        return self.tool_runs[-1]
