"""Model calls and tool runs. None means that the telemetry does not say: absent is never zero.

Every string here is valid UTF-8, and every `Any` is a value that JSON can hold.
The tags and field names are stored in Kafka: to rename a field, keep its old name with `field(name=...)`.
"""

from typing import Any, Literal

from msgspec import Struct

from spanferry.model.ids import step_key
from spanferry.model.messages import Choice, Message
from spanferry.model.outcomes import Outcome

UNKNOWN = "unknown"  # is sent for a name that an API requires and the telemetry lacks


class Origin(Struct, frozen=True, gc=False, omit_defaults=True):
    """The application and its machine, from the resource."""

    service: str | None = None
    host_name: str | None = None
    host_arch: str | None = None
    cpu_count: int | None = None
    os_name: str | None = None
    os_version: str | None = None
    runtime_name: str | None = None
    runtime_version: str | None = None


class Prompt(Struct, gc=False):
    """The template that a request was made from."""

    name: str | None = None
    template: str | None = None
    variables: dict[str, Any] | None = None


class Context(Struct, gc=False, omit_defaults=True):
    """What a span passes down to the spans below it."""

    session_id: str | None = None
    user_id: str | None = None
    agent: str | None = None
    deck: str | None = None  # the application's own name for a set of training samples
    prompt: Prompt | None = None
    passed_through: dict[str, Any] | None = None  # the attributes that the user listed
    generated_session_id: str | None = None  # perhaps made up for one run, so any session that is set wins
    agent_id: str | None = None
    fallback_user_id: str | None = None  # only its key's spelling suggests it, so any user that is set wins


def inherit(own: Context | None, other: Context | None) -> Context | None:
    """Return `own`, with its gaps filled from `other`."""
    if own is None or other is None or own == other:
        return own or other
    passed_through = own.passed_through or other.passed_through
    if own.passed_through and other.passed_through:
        passed_through = other.passed_through | own.passed_through
    return Context(
        own.session_id or other.session_id,
        own.user_id or other.user_id,
        own.agent or other.agent,
        own.deck or other.deck,
        _inherit_prompt(own.prompt, other.prompt),
        passed_through,
        other.generated_session_id or own.generated_session_id,  # an inner run belongs to the outer one
        own.agent_id or (other.agent_id if own.agent in (None, other.agent) else None),
        other.fallback_user_id or own.fallback_user_id,
    )


def _inherit_prompt(own: Prompt | None, other: Prompt | None) -> Prompt | None:
    if own is None or other is None or (own.name and other.name) or (own.template and other.template):
        return own or other
    return Prompt(own.name or other.name, own.template or other.template, own.variables or other.variables)


class Failure(Struct, gc=False):
    """The error that a call or a tool run ended with."""

    message: str | None = None
    type: str | None = None
    status: int | None = None  # the provider's HTTP status


class Step(Struct, kw_only=True, gc=False, omit_defaults=True):
    """A model call or a tool run: the fields that the two have in common.

    Assembly sets `context`, always with a session and an agent, and `origin`.
    """

    trace_id: str
    span_id: str
    parent_id: str | None = None
    start_ns: int
    end_ns: int
    outcome: Outcome = Outcome.SUCCEEDED
    failure: Failure | None = None  # it has one if, and only if, it failed or was refused
    context: Context = None  # type: ignore[assignment]
    origin: Origin = Origin()

    @property
    def key(self) -> str:
        return step_key(self.trace_id, self.span_id)

    def fail(self, failure: Failure, outcome: Outcome = Outcome.FAILED) -> None:
        self.outcome, self.failure = outcome, failure


class ProviderToolUse(Struct, gc=False):
    """A tool that the provider ran while it answered a call, such as a web search."""

    name: str
    call_id: str | None = None
    arguments: Any = None
    result: Any = None
    failure: Failure | None = None


class ModelCall(Step, kw_only=True, tag="ModelCall"):
    """One real request to a model, and its response."""

    operation: Literal["chat", "completion", "embedding"] | None = None  # None is read as chat
    vendor: str | None = None
    # What names the vendor: 4 the address, 3 a routing prefix, 2 the span, 0 the model's name.
    vendor_certainty: int = 0
    request_model: str | None = None
    response_model: str | None = None
    response_id: str | None = None
    url: str | None = None  # the request's whole URL, or as much of its start as is known
    api: Literal["responses", "vertex"] | None = None  # if it is not the vendor's usual one
    messages: list[Message] = []
    tools: list[dict[str, Any]] = []  # OpenAI's shape: {"type": "function", "function": {...}}
    parameters: dict[str, Any] = {}  # under OpenAI's names, without model, messages and tools
    choices: list[Choice] = []
    finish_reason: str | None = None  # of the first choice; known even where content is not
    input_tokens: int | None = None  # cached ones included
    output_tokens: int | None = None  # reasoning ones included
    cached_tokens: int | None = None
    cache_write_tokens: int | None = None
    reasoning_tokens: int | None = None
    first_token_ms: int | None = None  # how long after the request a stream's first piece came
    # Where content is that was stored elsewhere, by "messages", "system", "tools" or "reply".
    content_references: dict[str, str] = {}
    dialect: str = ""
    content_switch: str | None = None  # how to make this library record content
    cut_by: str | None = None  # the SDK setting whose limit cut this call's content
    provider_tools: list[ProviderToolUse] = []  # assembly turns these into tool runs

    @property
    def model(self) -> str:
        return self.response_model or self.request_model or UNKNOWN

    @property
    def has_response(self) -> bool:
        """Whether anything shows that the request was answered, or that it failed."""
        is_embedding = self.operation == "embedding"  # whose response is never recorded
        return bool(self.choices or self.output_tokens or self.response_id or self.failure or is_embedding)


class ToolRun(Step, kw_only=True, tag="ToolRun"):
    """One execution of a tool."""

    name: str | None = None
    call_id: str | None = None
    arguments: Any = None  # decoded, and out of any envelope
    result: Any = None  # likewise; text stays text
    framework: str | None = None
    inferred: bool = False  # it has no span: one call asked for it, and a later one carries its result
    by_provider: bool = False  # the model's provider ran it
