"""The types with which a module in `libraries/` describes its library's attributes."""

from collections.abc import Callable, Mapping
from enum import StrEnum

from msgspec import Struct

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.telemetry import Attributes, Span


class SpanType(StrEnum):
    """A span's type says what work it records: a model call, a tool run, or a part of a framework."""

    CALL = "call"  # a model call whose operation the span does not name
    CHAT = "chat"
    COMPLETION = "completion"
    EMBEDDING = "embedding"
    PREPARATION = "preparation"  # holds a request's fields, but sends nothing
    TOOL = "tool"
    AGENT = "agent"
    CHAIN = "chain"  # a chain, a workflow or any other part of a framework
    GENERIC = "generic"  # a CHAIN, unless another key gives a more exact type


class JsonKey(str):
    """A JSON key is an attribute key whose value is JSON even when it is a string or a number."""

    __slots__ = ()


class FlattenedKey(str):
    """A flattened key is the prefix of keys that spell out one value, such as `prefix.0.role`."""

    __slots__ = ()


KeyNames = tuple[str, ...]


class KeyTable(Struct, frozen=True, kw_only=True):
    """A key table lists, for each field, the attribute keys that may hold it, best first.

    `*` stands for one segment of a key.
    """

    # Any span.
    session: KeyNames = ()
    user: KeyNames = ()
    agent: KeyNames = ()
    agent_span_name: KeyNames = ()  # the agent's name, but only on a span of type AGENT
    metadata: KeyNames = ()  # an object that the application fills
    deck: KeyNames = ()
    prompt_name: KeyNames = ()
    prompt_template: KeyNames = ()
    prompt_variables: KeyNames = ()
    pass_through: KeyNames = ()

    # A model call.
    vendor: KeyNames = ()
    request_model: KeyNames = ()
    response_model: KeyNames = ()
    response_id: KeyNames = ()
    url: KeyNames = ()
    host: KeyNames = ()
    port: KeyNames = ()
    system: KeyNames = ()
    messages: KeyNames = ()
    choices: KeyNames = ()
    events: KeyNames = ()  # a list of the conventions' per-message events
    reply_text: KeyNames = ()
    reply_reasoning: KeyNames = ()
    reply_tool_calls: KeyNames = ()
    finish_reason: KeyNames = ()
    tools: KeyNames = ()
    parameter: KeyNames = ()  # one parameter, which the key's last segment names
    parameters: KeyNames = ()  # an object of them
    request: KeyNames = ()  # a whole body, or only the prompt; read for what the keys above lack
    response: KeyNames = ()  # likewise
    input_tokens: KeyNames = ()
    output_tokens: KeyNames = ()
    cached_tokens: KeyNames = ()
    cache_write_tokens: KeyNames = ()
    reasoning_tokens: KeyNames = ()
    total_tokens: KeyNames = ()
    usage: KeyNames = ()  # an object of counts

    # A tool run.
    tool_name: KeyNames = ()
    tool_span_name: KeyNames = ()  # the tool's name, but only on a span of type TOOL
    tool_call_id: KeyNames = ()
    tool_arguments: KeyNames = ()
    tool_result: KeyNames = ()

    # A failure of either.
    outcome: KeyNames = ()  # says "error" or "failure"
    error_type: KeyNames = ()
    error_message: KeyNames = ()
    http_status: KeyNames = ()


class Dialect(Struct, frozen=True, kw_only=True):
    """A dialect is one library's attribute keys, with hooks for what a table cannot express."""

    name: str
    # A span uses this dialect, perhaps among others, if one of its keys starts with one of these.
    key_prefixes: KeyNames
    scope_prefixes: KeyNames = ()  # or if its scope's name does
    keys: KeyTable = KeyTable()
    metadata_prefixes: KeyNames = ()  # where the application's metadata lies as single attributes
    span_types: Mapping[str, Mapping[str, SpanType]] = {}  # key -> its value in lower case -> type
    content_switch: str | None = None  # tells the user how to make the library record content
    framework: str | None = None

    names_agent_spans: bool = False  # an agent's span has the agent's name
    serialises_parts: bool = False  # a message's text may be a JSON list of content parts
    exceptions_are_final: bool = False  # it records an exception only on failure, whatever the status
    # It records a finish reason or a token count for every whole reply, unless the span's status is OK.
    marks_whole_replies: bool = False
    flattens_messages: bool = False  # so the SDK's limit on attributes cuts a long history
    generates_session_ids: bool = False  # it makes up a UUID for a conversation that has no id
    stream_start_key: str | None = None  # a span with this key and no response is followed by one with it
    result_envelope: str | None = None  # the one key of the object that it puts a tool's result in

    classify: Callable[[Span], SpanType | None] | None = None  # takes precedence over `span_types`
    postprocess: Callable[[ModelCall, Attributes], None] | None = None  # corrects a call after it is read
    postprocess_run: Callable[[ToolRun, Span], None] | None = None
