"""OpenInference, whose instrumentors have the same names as OpenTelemetry's. It opens no root span."""

from instrumentations import otel
from openinference.instrumentation import using_attributes


class Instrumentation(otel.Instrumentation):
    package = "openinference.instrumentation"

    def request(self, turn):
        return using_attributes(session_id=turn.session_id, user_id=turn.user_id)
