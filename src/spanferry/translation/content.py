"""The last part of assembly. No unmasked content goes past it."""

from collections.abc import Sequence

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.settings.load import own_credentials
from spanferry.settings.schema import Settings
from spanferry.translation.privacy.policy import PrivacyPolicy

_UNKNOWN_SWITCH = (
    "if its instrumentation can record them, turn that on; if they are in attributes that spanferry does not "
    "know, list those in processors.attributes.prompt and processors.attributes.reply"
)


class ContentFilter:
    """A filter that applies the `content` setting to steps, and says when content is wanted but missing."""

    def __init__(self, settings: Settings, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._wants_content = settings.processors.privacy.content != "none"
        self._privacy = PrivacyPolicy(settings.processors.privacy, diagnostics, own_credentials(settings))
        self.mask_context = self._privacy.protect_context

    def apply(self, steps: Sequence[ModelCall | ToolRun]) -> list[ModelCall | ToolRun]:
        """Return the masked steps. One that cannot be masked is left out, and reported."""
        masked: list[ModelCall | ToolRun] = []
        for step in steps:
            try:
                if isinstance(step, ToolRun):
                    masked.append(self._privacy.protect_step(step))
                    continue
                if self._wants_content and (step.cut_by or not step.messages):
                    self._hint_at_missing_content(step)
                masked.append(self._privacy.protect_step(step))
            except Exception as error:
                self._diagnostics.report_fault(f"mask span {step.span_id}", error)
        return masked

    def _hint_at_missing_content(self, call: ModelCall) -> None:
        service = call.origin.service or "A service"
        if call.cut_by:
            self._diagnostics.hint(f"{service} sends calls that its SDK has cut short: raise {call.cut_by}")
        elif call.operation != "embedding" and not (call.choices or call.failure or call.content_references):
            remedy = call.content_switch or _UNKNOWN_SWITCH
            self._diagnostics.hint(f"{service} sends calls without their messages: {remedy}")
