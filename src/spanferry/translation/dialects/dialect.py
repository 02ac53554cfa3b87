"""The types with which a module in `libraries/` describes its library's attributes."""

from collections.abc import Callable, Mapping
from enum import StrEnum

from msgspec import Struct

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.parsed import CallLinks, FrameworkFacts, RecordRole
from spanferry.model.telemetry import Attributes, LogRecord, Span

BRIDGED_RECORD = "log.bridge"  # marks a span that was made of a log record, for a backend that takes no logs
RECORD_BODY = "log.body"  # the key under which a dialect finds the body of one of its own records


class SpanType(StrEnum):
    """A span's type says what work it records: a model call, a tool run, or a part of a framework."""

    CALL = "call"  # a model call whose operation the span does not name
    CHAT = "chat"
    COMPLETION = "completion"
    EMBEDDING = "embedding"
    PREPARATION = "preparation"  # holds a request's fields, but sends nothing
    TOOL = "tool"
    TOOL_PHASE = "tool phase"  # a part of the run above it, which may show how that ended
    AGENT = "agent"
    CHAIN = "chain"  # a chain, a workflow or any other part of a framework
    GENERIC = "generic"  # a CHAIN, unless another key gives a more exact type


class JsonKey(str):
    """A JSON key is an attribute key whose value is JSON even when it is a string or a number."""

    __slots__ = ()


class FlattenedKey(str):
    """A flattened key is the prefix of keys that spell out one value, such as `prefix.0.role`."""

    __slots__ = ()


class GuessedKey(str):
    """A guessed key is one that only its spelling suggests. Its value counts only if it has a known shape."""

    __slots__ = ()


KeyNames = tuple[str, ...]


class KeyTable(Struct, frozen=True, kw_only=True):
    """A key table lists, for each field, the attribute keys that may hold it, best first.

    `*` stands for one segment of a key.
    """

    # Any span.
    span_kind: KeyNames = ()  # says "llm", "tool" or the like, where no dialect's `span_types` do
    session: KeyNames = ()
    fallback_session: KeyNames = ()  # counts only if no span around it has a `session`
    user: KeyNames = ()
    fallback_user: KeyNames = ()  # likewise
    agent: KeyNames = ()
    agent_id: KeyNames = ()
    agent_span_name: KeyNames = ()  # the agent's name, but only on a span of type AGENT
    metadata: KeyNames = ()  # an object that the application fills
    deck: KeyNames = ()
    prompt_name: KeyNames = ()
    prompt_template: KeyNames = ()
    prompt_variables: KeyNames = ()
    pass_through: KeyNames = ()
    user_prompt: KeyNames = ()  # what the user typed, on an agent's span or a record of the role PROMPT

    # A model call.
    vendor: KeyNames = ()
    request_model: KeyNames = ()
    response_model: KeyNames = ()
    response_id: KeyNames = ()
    api: KeyNames = ()  # says "responses" for OpenAI's Responses API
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
    output_type: KeyNames = ()
    content_references: KeyNames = ()
    first_token_seconds: KeyNames = ()
    first_token_ms: KeyNames = ()
    first_token_time: KeyNames = ()  # in ISO 8601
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
    success: KeyNames = ()  # says true or false
    failed: KeyNames = ()  # likewise
    approval: KeyNames = ()  # says whether a tool was allowed to run
    error_type: KeyNames = ()
    error_message: KeyNames = ()
    failure_message: KeyNames = ()  # an error's message that only a failure has
    http_status: KeyNames = ()


class RecordKind(Struct, frozen=True, kw_only=True):
    """A kind of log record that a dialect reads. Span events with its name are read in the same way."""

    names: KeyNames  # its event name, its body or its scope; or its scope, a space and its event name
    role: RecordRole | Callable[[LogRecord], RecordRole | None]  # None for one that is to be ignored
    keys: KeyTable = KeyTable()  # those of this kind alone, which are tried before its dialect's
    # Only some of a call's records have its trace's id, so all of them go into their session's trace.
    by_session: bool = False


class Dialect(Struct, frozen=True, kw_only=True):
    """A dialect is one library's attribute keys, with hooks for what a table cannot express."""

    name: str
    # A span uses this dialect, perhaps among others, if one of its keys starts with one of these.
    key_prefixes: KeyNames
    scope_prefixes: KeyNames = ()  # or if its scope's name does
    keys: KeyTable = KeyTable()
    metadata_prefixes: KeyNames = ()  # where the application's metadata lies as single attributes
    span_types: Mapping[str, Mapping[str, SpanType]] = {}  # key -> its value in lower case -> type
    records: tuple[RecordKind, ...] = ()
    content_switch: str | None = None  # tells the user how to make the library record content
    # If other libraries write its keys too: how the scopes start for which `content_switch` works.
    switch_scopes: KeyNames = ("",)
    framework: str | None = None

    names_agent_spans: bool = False  # an agent's span has the agent's name
    serialises_parts: bool = False  # a message's text may be a JSON list of content parts
    exceptions_are_final: bool = False  # it records an exception only on failure, whatever the status
    # It records a finish reason or a token count for every whole reply, unless the span's status is OK.
    marks_whole_replies: bool = False
    flattens_messages: bool = False  # so the SDK's limit on attributes cuts a long history
    generates_session_ids: bool = False  # it makes up a UUID for a conversation that has no id
    # For these vendors, or with "" for all, it copies the provider's input count, which leaves the cache out.
    omits_cache_for: KeyNames = ()
    stream_start_key: str | None = None  # a span with this key and no response is followed by one with it
    result_envelope: str | None = None  # the one key of the object that it puts a tool's result in

    # Returns, as attributes, what the library keeps in a span's events or in an envelope.
    unpack: Callable[[Span], Attributes] | None = None
    classify: Callable[[Span], SpanType | None] | None = None  # takes precedence over `span_types`
    facts: Callable[[Span], FrameworkFacts | None] | None = None  # of a span that is no call or run
    links: Callable[[Attributes], CallLinks] | None = None
    postprocess: Callable[[ModelCall, Attributes], None] | None = None  # corrects a call after it is read
    postprocess_run: Callable[[ToolRun, Span], None] | None = None
