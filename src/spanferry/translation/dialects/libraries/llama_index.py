"""The dialect of LlamaIndex's own tracer, which records a call in two events of a method's span."""

from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.vendors import vendor_of_class

_START = "llamaindex.start"
_STARTS = {
    "llmchatstartevent": SpanType.CHAT,
    "llmcompletionstartevent": SpanType.COMPLETION,
    "embeddingstartevent": SpanType.EMBEDDING,
}
_ENDS = ("LLMChatEndEvent", "LLMCompletionEndEvent")


def _unpack(span: Span) -> Attributes:
    start = next((event for event in span.events if event.name.lower() in _STARTS), None)
    if start is None:
        return {}
    end = next((event.attributes for event in span.events if event.name in _ENDS), {})
    blocks = end.get("response.message.blocks")
    return {
        **start.attributes,
        **end,
        _START: start.name,
        "llamaindex.vendor": vendor_of_class(start.attributes.get("model_dict.class_name")),
        "llamaindex.reply": f'[{{"role": "assistant", "blocks": {blocks}}}]'
        if isinstance(blocks, str)
        else None,
        "llamaindex.usage": {
            key.rpartition(".")[2]: count
            for key, count in end.items()
            if key.startswith("response.raw.usage")
        },
    }


DIALECT = Dialect(
    name="llamaindex",
    key_prefixes=(),
    scope_prefixes=("llamaindex.",),
    unpack=_unpack,
    span_types={_START: _STARTS},
    framework="llamaindex",
    metadata_prefixes=("llamaindex.", "tags."),
    keys=KeyTable(
        vendor=("llamaindex.vendor",),
        request_model=("model_dict.model_name", "model_dict.model"),
        response_model=("response.raw.model",),
        response_id=("response.raw.id",),
        messages=("messages", "prompt"),
        choices=("response.raw.choices", "llamaindex.reply"),
        reply_text=("response.text",),
        tools=("additional_kwargs.tools",),
        parameter=("additional_kwargs.*", "model_dict.temperature"),
        input_tokens=("response.additional_kwargs.prompt_tokens",),
        output_tokens=("response.additional_kwargs.completion_tokens",),
        usage=("llamaindex.usage",),
    ),
)
