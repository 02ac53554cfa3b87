"""OpenLLMetry, which instruments every library that it finds."""

from contextlib import contextmanager

from instrumentations import built_in
from traceloop.sdk import Traceloop, decorators


class Instrumentation(built_in.Instrumentation):
    def __init__(self, libraries):
        Traceloop.init(app_name="travel-desk", telemetry_enabled=False)

    @contextmanager
    def request(self, turn):
        Traceloop.set_association_properties({"session_id": turn.session_id, "user_id": turn.user_id})
        yield

    def agent(self, function, name):
        return decorators.agent(name=name)(function)

    def tool(self, function):
        return decorators.tool()(function)
