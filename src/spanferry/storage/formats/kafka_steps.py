"""Calls and tool runs on their way from a trace's partition to a session's.

The model's field names are part of this format, and a committed sample holds them in place.
"""

import msgspec

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.protos.kafka_pb2 import Step

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(ModelCall | ToolRun).decode


def encode_step(step: ModelCall | ToolRun) -> Step:
    return Step(session_id=step.context.session_id or step.trace_id, json=_encode(step))


def decode_step(stored: Step) -> ModelCall | ToolRun:
    step: ModelCall | ToolRun = _decode(stored.json)
    return step
