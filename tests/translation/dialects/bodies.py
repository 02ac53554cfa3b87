"""Helpers that translate a request or response body as a library would record it."""

from tests.support.translating import only_call, span

PNG = "iVBORw0KGgo" + "A" * 389  # 300 bytes
TOOL_CALL = {"id": "c1", "type": "function", "function": {"name": "stock", "arguments": '{"sku":"A"}'}}
LIBRARIES = {
    "openinference": ({"openinference.span.kind": "LLM"}, "input.value", "output.value"),
    "langfuse": (
        {"langfuse.observation.type": "generation"},
        "langfuse.observation.input",
        "langfuse.observation.output",
    ),
    "langsmith": ({"langsmith.span.kind": "llm"}, "gen_ai.prompt", "gen_ai.completion"),
    "mlflow": ({"mlflow.spanType": '"CHAT_MODEL"'}, "mlflow.spanInputs", "mlflow.spanOutputs"),
    "logfire": ({"logfire.msg_template": "Chat Completion with {model}"}, "request_data", "response_data"),
}


def langchain(kind, **fields):
    return {"lc": 1, "type": "constructor", "id": ["langchain_core", "messages", kind], "kwargs": fields}


def call_with(request=None, response=None, library="openinference"):
    type_keys, *keys = LIBRARIES[library]
    return only_call(span(type_keys | {k: v for k, v in zip(keys, (request, response), strict=True) if v}))


def content_of(*parts):
    (message,) = call_with({"messages": [{"role": "user", "content": list(parts)}]})["llm.request.data"][
        "messages"
    ]
    return message["content"]
