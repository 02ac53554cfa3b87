"""The stored form of calls and tool runs, on their way from a trace's partition to a session's.

A step is stored as JSON, so the model's tags and field names are part of this format. A test pins them all.
"""

import msgspec

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.outcomes import Outcome
from spanferry.protos.kafka_pb2 import StoredStep

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(ModelCall | ToolRun).decode


def encode_step(step: ModelCall | ToolRun) -> StoredStep:
    return StoredStep(session_id=step.context.session_id or step.trace_id, json=_encode(step))


def decode_step(stored: StoredStep) -> ModelCall | ToolRun:
    step: ModelCall | ToolRun = _decode(stored.json)
    if step.failure and step.outcome is Outcome.SUCCEEDED:  # the first release stored no outcome
        step.outcome = Outcome.FAILED
    return step
