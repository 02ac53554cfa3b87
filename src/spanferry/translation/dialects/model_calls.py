"""Reads a model call from a span. `MODEL_CALL_READERS` lists the steps."""

from collections.abc import Callable
from typing import Literal

from spanferry.model.calls import Failure, ModelCall
from spanferry.model.outcomes import Outcome
from spanferry.model.telemetry import Span
from spanferry.translation.dialects import vendors
from spanferry.translation.dialects.content import COUNT_LIMIT
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.first_tokens import read_first_token
from spanferry.translation.dialects.libraries.genai import CONTENT_REFERENCES, OPERATIONS
from spanferry.translation.dialects.outcomes import read_outcome
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.replies import read_provider_tools, read_reply
from spanferry.translation.dialects.requests import read_request
from spanferry.translation.dialects.shapes.usage import TokenUsage, add_uncounted, add_usage
from spanferry.translation.dialects.values import as_dict, as_name, first_count, first_name, first_value

Operation = Literal["chat", "completion", "embedding"] | None

_FAILED_FINISHES = ("error", "failed", "ERROR")
_STREAM_CHUNK = "mlflow.chunk.value"  # of an event; the last chunk of a stream has the provider's counts


def new_model_call(span: Span, plan: ParsePlan, operation: Operation) -> ModelCall:
    return ModelCall(
        trace_id=span.trace_id,
        span_id=span.span_id,
        parent_id=span.parent_id,
        start_ns=span.start_ns,
        end_ns=span.end_ns,
        operation=operation,
        dialect=plan.dialect or "",
        content_switch=plan.content_switch,
        cut_by=COUNT_LIMIT if span.dropped_attributes else None,
    )


def _read_names(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    attributes, keys = span.attributes, plan.keys
    call.request_model = first_name(attributes, keys.request_model)
    call.response_model = first_name(attributes, keys.response_model)
    if not (call.request_model or call.response_model):
        operation, _, model = span.name.partition(" ")  # how the conventions name a span
        if operation in OPERATIONS and " " not in model:
            call.request_model = as_name(model)
    call.response_id = first_name(attributes, keys.response_id)
    for key in keys.content_references:
        if reference := as_name(attributes[key]):
            call.content_references[CONTENT_REFERENCES[key]] = reference
    if keys.url:
        call.url = first_value(attributes, keys.url, vendors.as_url)
    if keys.host and call.url is None:
        call.url = vendors.as_url(attributes[keys.host[0]], first_count(attributes, keys.port))
    if call.operation is None and "embed" in (call.request_model or call.response_model or ""):
        call.operation = "embedding"


def read_tokens(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    """Read the token counts, from single attributes first and then from usage objects."""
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
    usage = TokenUsage(
        call.input_tokens,
        call.output_tokens,
        call.cached_tokens,
        call.cache_write_tokens,
        call.reasoning_tokens,
        total,
    )
    usage.include_details()
    call.input_tokens, call.output_tokens = usage.input, usage.output


def _read_vendor(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    """Read the vendor from the best evidence, and take routing prefixes off the model's names."""
    addressed = vendors.vendor_of_url(call.url) if call.url else None
    routed = None
    if call.request_model and "/" in call.request_model:
        routed, call.request_model = vendors.split_route(call.request_model, addressed)
        if call.request_model.endswith(f"/{call.response_model}"):  # the library took the owner off
            call.response_model = call.request_model
    if call.response_model and "/" in call.response_model and call.response_model != call.request_model:
        response_route, model = vendors.split_route(call.response_model, addressed)
        # Behind a router such as OpenRouter, a second prefix is part of the model's name.
        if routed is None or response_route == routed:
            routed, call.response_model = response_route, model
    if addressed:
        call.vendor, call.vendor_certainty = addressed, vendors.FROM_URL
    elif routed:
        call.vendor, call.vendor_certainty = routed, vendors.FROM_ROUTE
    elif vendor := first_value(span.attributes, plan.keys.vendor, vendors.named_vendor):
        call.vendor, call.vendor_certainty = vendor, vendors.FROM_ATTRIBUTE
    elif model_name := call.response_model or call.request_model:
        call.vendor, call.vendor_certainty = vendors.vendor_of_model(model_name), vendors.FROM_MODEL


def _read_api(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    """Note if the call went to OpenAI's Responses API or to Vertex AI, which have routes of their own."""
    attributes, keys = span.attributes, plan.keys
    if call.vendor in ("google", "anthropic"):
        names = (call.url, *(attributes[key] for key in keys.vendor + keys.request_model))
        call.api = "vertex" if any(map(vendors.names_vertex, names)) else None
    elif (call.response_id or "").startswith("resp_") or any(
        (as_name(attributes[key]) or "").endswith("responses") for key in keys.api + keys.vendor
    ):
        call.api = "responses"


def _read_outcome(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    has_end = bool(call.finish_reason or call.output_tokens)
    read_outcome(call, span, plan, has_result=has_end or bool(call.choices or call.input_tokens))
    if call.outcome is not Outcome.SUCCEEDED:
        return
    if call.finish_reason in _FAILED_FINISHES:
        call.fail(Failure("the reply ended with an error"))
    elif plan.marks_whole_replies and call.choices and not (has_end or span.succeeded):
        call.outcome = Outcome.ABANDONED


def _postprocess(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    if plan.omits_cache_for and (call.vendor or "").startswith(plan.omits_cache_for):
        stated = first_count(span.attributes, plan.keys.input_tokens)
        if stated is not None and call.input_tokens == stated:  # else the counts have shown it already
            call.input_tokens = stated + (call.cached_tokens or 0) + (call.cache_write_tokens or 0)
    if call.output_tokens == 1 and call.vendor == "anthropic" and _is_long(call):
        call.output_tokens = None  # some libraries keep the count of a stream's first event
    for postprocess in plan.postprocessors:
        postprocess(call, span.attributes)
    if plan.keys.total_tokens:  # last, once every detail that could explain the total has been added
        add_uncounted(call, first_count(span.attributes, plan.keys.total_tokens))


def _is_long(call: ModelCall) -> bool:
    return bool(call.choices) and len(call.choices[0].message.text.split(maxsplit=4)) > 4


# In this order: each may fill gaps that those before it left.
MODEL_CALL_READERS: tuple[Callable[[ModelCall, Span, ParsePlan], None], ...] = (
    _read_names,
    read_tokens,
    read_request,
    read_reply,
    read_provider_tools,
    read_first_token,
    _read_vendor,
    _read_api,
    _read_outcome,
    _postprocess,
)
