"""Reads how long a stream's first piece took, which libraries give as a duration, a time or an event."""

import re
from datetime import datetime

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import MS, Span
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.values import as_name, as_number, first_value

_PIECE_EVENT = re.compile(r"First Token Stream Event|new_token|.*\.completion\.chunk|mlflow\.chunk\.item\.0")


def read_first_token(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    attributes, keys = span.attributes, plan.keys
    if keys.first_token_ms:
        waited = first_value(attributes, keys.first_token_ms, as_number)
    elif keys.first_token_seconds:
        waited = 1000 * (first_value(attributes, keys.first_token_seconds, as_number) or 0)
    elif keys.first_token_time or span.events:
        pieces = (event.time_ns for event in span.events if _PIECE_EVENT.fullmatch(event.name))
        time_ns = first_value(attributes, keys.first_token_time, _as_time_ns) or next(pieces, 0)
        waited = (time_ns - span.start_ns) / MS if span.start_ns < time_ns <= span.end_ns else None
    else:
        return
    # Some libraries write zero, or the whole duration, for a call that is no stream.
    if waited and waited > 0 and call.parameters.get("stream") is not False:
        call.first_token_ms = round(waited)


def _as_time_ns(value: object) -> int | None:
    try:
        moment = datetime.fromisoformat(as_name(value) or "")
        return round(moment.timestamp() * 1_000_000) * 1000 if moment.tzinfo else None
    except ValueError:
        return None
