"""What a dialect is: tables of one library's key names, and hooks for the little that a table cannot say."""

from collections.abc import Callable, Mapping
from enum import StrEnum

from msgspec import Struct

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes, Span


class Kind(StrEnum):
    """What a span stands for."""

    CALL = "call"  # a model call whose operation the span does not name
    CHAT = "chat"
    COMPLETION = "completion"
    EMBEDDING = "embedding"
    PREPARATION = "preparation"  # holds a request's facts, but sends nothing
    TOOL = "tool"
    AGENT = "agent"
    STEP = "step"  # a chain, a workflow or any other part of a framework
    TASK = "task"  # a STEP, unless another key knows better


class Json(str):
    """A key whose value is JSON even when it is a string or a number."""

    __slots__ = ()


class Flattened(str):
    """The prefix of keys that spell out one value, such as `prefix.0.role` and `prefix.0.content`."""

    __slots__ = ()


Names = tuple[str, ...]


class Keys(Struct, frozen=True, kw_only=True):
    """For each fact, the keys that may hold it, best first. `*` stands for one segment of a key."""

    # What any span may say.
    session: Names = ()
    user: Names = ()
    agent: Names = ()
    own_agent: Names = ()  # names the agent only on an agent's own span
    metadata: Names = ()  # an object that the application fills
    deck: Names = ()
    prompt_name: Names = ()
    prompt_template: Names = ()
    prompt_variables: Names = ()
    pass_through: Names = ()

    # A model call.
    vendor: Names = ()
    request_model: Names = ()
    response_model: Names = ()
    response_id: Names = ()
    url: Names = ()
    host: Names = ()
    port: Names = ()
    system: Names = ()
    messages: Names = ()
    choices: Names = ()
    events: Names = ()  # a list of the conventions' per-message events
    reply_text: Names = ()
    reply_reasoning: Names = ()
    reply_tool_calls: Names = ()
    finish_reason: Names = ()
    tools: Names = ()
    parameter: Names = ()  # one parameter, which the key's last segment names
    parameters: Names = ()  # an object of them
    request: Names = ()  # a whole body, or only the prompt; read for what the keys above lack
    response: Names = ()  # likewise
    input_tokens: Names = ()
    output_tokens: Names = ()
    cached_tokens: Names = ()
    cache_write_tokens: Names = ()
    reasoning_tokens: Names = ()
    total_tokens: Names = ()
    usage: Names = ()  # an object of counts

    # A tool run.
    tool_name: Names = ()
    own_tool: Names = ()  # names the tool only on a span that is known to be a tool's
    tool_call_id: Names = ()
    tool_arguments: Names = ()
    tool_result: Names = ()

    # A failure of either.
    outcome: Names = ()  # says "error" or "failure"
    error_type: Names = ()
    error_message: Names = ()
    http_status: Names = ()


class Dialect(Struct, frozen=True, kw_only=True):
    name: str
    # A span speaks this dialect, perhaps among others, if one of its keys starts with one of these.
    marks: Names
    scopes: Names = ()  # or if its scope's name does
    keys: Keys = Keys()
    metadata_prefixes: Names = ()  # where the application's metadata lies as single attributes
    kinds: Mapping[str, Mapping[str, Kind]] = {}  # key -> its value in lower case -> kind
    content_switch: str | None = None
    framework: str | None = None

    names_agent_spans: bool = False  # an agent's span has the agent's name
    serialises_blocks: bool = False  # a message's text may be a JSON list of content blocks
    exceptions_are_final: bool = False  # it records an exception only on failure, whatever the status
    result_envelope: str | None = None  # the one key of the object that it puts a tool's result in

    classify: Callable[[Span], Kind | None] | None = None  # asked before any table of kinds
    amend: Callable[[ModelCall, Attributes], None] | None = None  # runs last on a call
