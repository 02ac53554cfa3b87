"""What the recorder must know of a coding agent."""

from dataclasses import dataclass, field

from tests.recorder.scenes.script import ToolCall

SESSION = "5f0c2b9e-7d41-4a63-9b58-c1e6a2d47f30"


@dataclass(frozen=True)
class Mode:
    """A choice of the agent's telemetry switches. A text may name {collector}, the receiver's URL."""

    about: str
    variables: dict[str, str] = field(default_factory=dict)
    settings: tuple[str, ...] = ()  # lines of Codex's config.toml
    logged_in: bool = False
    websocket: bool = False
    one_shot: bool = False  # `codex exec` for each turn, instead of one app server


@dataclass(frozen=True)
class Launch:
    """How to hold one conversation: files to write under the home, and the commands to run in order."""

    files: dict[str, str]
    variables: dict[str, str]
    commands: list[list[str]]


class Agent:
    name: str
    package: str
    vendor: str | None
    modes: dict[str, Mode]  # by the end of the recording's name
    final_status = None  # of a failure that lasts, if the agent would retry the scripted one for minutes
    user = None  # the id that the recorder gives the user, if the agent takes one

    def launch(self, mode, conversation, model_url, home):
        raise NotImplementedError

    def tool_call(self, action):
        return ToolCall(*getattr(self, action.kind)(action.argument))

    def unknown(self, argument):
        return "get_ferries", {"lake": argument}

    def is_side_call(self, body, request):
        return not request.tools

    def sessions(self, served):
        """Return the ids under which a call's session may be reported."""
        return [SESSION]

    def span_matters(self, span):
        """Return whether a recording keeps this span, whatever its children are."""
        return True
