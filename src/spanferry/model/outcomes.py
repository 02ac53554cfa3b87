"""How a model call or a tool run ended."""

from enum import StrEnum

REFUSED = "the tool call was refused"  # the message of a refusal that has none of its own


class Outcome(StrEnum):
    """The ways in which a step can end. The values are stored in Kafka, and sent to Cylestio."""

    SUCCEEDED = "succeeded"
    FAILED = "failed"
    REFUSED = "refused"  # a person did not allow the tool to run
    PAUSED = "paused"  # the tool waits for approval, and has not run
    CACHED = "cached"  # a framework answered from its cache, and sent no request
    ABANDONED = "abandoned"  # the application stopped reading the stream, so the reply is not whole
