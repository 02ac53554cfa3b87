"""What decoding a request yields."""

from msgspec import Struct

from spanferry.model.telemetry import Batch

BAD_TRACE_ID = "its trace id is not 16 bytes, or is all zero"
BAD_SPAN_ID = "its span id is not 8 bytes, or is all zero"
MALFORMED = "it is malformed"


class Decoded(Struct):
    batch: Batch
    rejected: list[str]  # one reason for each span or log record that was left out
