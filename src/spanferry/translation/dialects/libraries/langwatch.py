"""The dialect of LangWatch, which puts each input and output in an envelope that names its type."""

from typing import Any

from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import load_partial
from spanferry.translation.dialects.values import as_dict, as_list, as_number

_TYPE, _INPUT, _OUTPUT = "langwatch.span.type", "langwatch.input", "langwatch.output"


def _unpack(span: Span) -> Attributes:
    attributes = span.attributes
    if attributes.get(_TYPE) not in ("llm", "tool"):
        return {}
    times = as_dict(load_partial(attributes.get("langwatch.timestamps"))[0])
    start, first = as_number(times.get("started_at")), as_number(times.get("first_token_at"))
    output = _value_of(attributes.get(_OUTPUT))
    message = as_dict(next(iter(as_list(output)), None))
    if attributes[_TYPE] == "tool" and message.keys() == {"role", "content"}:  # LangChain's ToolMessage
        output = message["content"]
    return {
        _INPUT: _value_of(attributes.get(_INPUT)),
        _OUTPUT: output,
        "langwatch.first_token_ms": first - start if first and start else None,
    }


def _value_of(envelope: object) -> Any:
    fields = as_dict(load_partial(envelope)[0])
    return fields["value"] if fields.keys() == {"type", "value"} else None


DIALECT = Dialect(
    name="langwatch",
    key_prefixes=("langwatch.",),
    unpack=_unpack,
    span_types={
        _TYPE: {
            "llm": SpanType.CALL,
            "tool": SpanType.TOOL,
            "agent": SpanType.AGENT,
            "span": SpanType.GENERIC,
            **dict.fromkeys(("chain", "rag", "guardrail", "evaluation", "workflow", "task"), SpanType.CHAIN),
        }
    },
    content_switch="leave capture_input and capture_output on",
    switch_scopes=("langwatch",),
    names_agent_spans=True,
    keys=KeyTable(
        session=("langwatch.thread.id", "langwatch.session.id"),
        user=("langwatch.user.id",),
        prompt_name=("langwatch.prompt.handle",),
        parameters=("langwatch.params",),
        request=(_INPUT,),
        response=(_OUTPUT,),
        first_token_ms=("langwatch.first_token_ms",),
        usage=("langwatch.metrics",),
        tool_arguments=(_INPUT,),
        tool_result=(_OUTPUT,),
    ),
)
