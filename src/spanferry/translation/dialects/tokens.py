"""A call's token counts, from single attributes first and then from blocks of them."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.documents import load
from spanferry.translation.dialects.plans import Plan
from spanferry.translation.dialects.shapes.usage import Usage, add_usage
from spanferry.translation.dialects.values import as_dict, first_count

_STREAM_CHUNK = "mlflow.chunk.value"  # of an event; the last chunk of a stream has the provider's counts


def read_tokens(call: ModelCall, span: Span, plan: Plan) -> None:
    attributes, keys = span.attributes, plan.keys
    call.input_tokens = first_count(attributes, keys.input_tokens)
    call.output_tokens = first_count(attributes, keys.output_tokens)
    if keys.cached_tokens:
        call.cached_tokens = first_count(attributes, keys.cached_tokens)
    if keys.cache_write_tokens:
        call.cache_write_tokens = first_count(attributes, keys.cache_write_tokens)
    if keys.reasoning_tokens:
        call.reasoning_tokens = first_count(attributes, keys.reasoning_tokens)
    if call.cached_tokens or call.cache_write_tokens or call.reasoning_tokens:
        _include_details(call, first_count(attributes, keys.total_tokens))
    for key in keys.usage:
        if call.input_tokens is None or call.cached_tokens is None or call.reasoning_tokens is None:
            add_usage(call, as_dict(load(attributes[key])))
    if span.events and call.cached_tokens is None and _STREAM_CHUNK in (chunk := span.events[-1].attributes):
        add_usage(call, as_dict(as_dict(load(chunk[_STREAM_CHUNK])).get("usage")))
    if call.input_tokens is None and call.operation == "embedding":
        call.input_tokens = first_count(attributes, keys.total_tokens)


def _include_details(call: ModelCall, total: int | None) -> None:
    usage = Usage(
        call.input_tokens,
        call.output_tokens,
        call.cached_tokens,
        call.cache_write_tokens,
        call.reasoning_tokens,
        total,
    )
    usage.include_details()
    call.input_tokens, call.output_tokens = usage.input, usage.output
