"""Renders the names in the Local Server's events guide, for users whose tools expect them."""

from spanferry.destinations.cylestio.events import EventAttributes
from spanferry.destinations.cylestio_local.events import CylestioLocalRenderer
from spanferry.model.calls import ModelCall, ToolRun

WARNING = (
    "with `vocabulary: guide` the Local Server counts each call as two finished calls with no model "
    "or tokens; remove the setting to get right totals"
)

_NAMES = {
    "llm.model": "llm.request.model",
    "llm.response.duration_ms": "llm.response.time_ms",
    "llm.usage.output_tokens": "llm.response.tokens",
    "tool.params": "tool.input",
    "tool.result": "tool.output",
}


class GuideRenderer(CylestioLocalRenderer):
    """The `Renderer` for the Local Server under `vocabulary: guide`."""

    CALL_EVENTS = ("llm.request", "llm.response", "llm.error")
    RUN_EVENTS = ("tool.execution", "tool.success", "tool.error")

    def _describe_call(self, call: ModelCall, start: EventAttributes, end: EventAttributes) -> None:
        super()._describe_call(call, start, end)
        if call.input_tokens is not None:
            start["llm.request.tokens"] = end.pop("llm.usage.input_tokens")
        end.pop("llm.usage.total_tokens", None)
        end["status"] = "success" if call.failure is None else "error"
        _rename(start)
        _rename(end)

    def _describe_run(self, run: ToolRun, start: EventAttributes, end: EventAttributes) -> None:
        super()._describe_run(run, start, end)
        _rename(start)
        _rename(end)


def _rename(attributes: EventAttributes) -> None:
    for cloud, guide in _NAMES.items():
        if cloud in attributes:
            attributes[guide] = attributes.pop(cloud)
