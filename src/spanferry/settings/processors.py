"""Defines the `processors` section."""

from typing import Literal

from spanferry.settings.values import MIB, Bytes, Count, Seconds, Secret, Section

Content = Literal["masked", "full", "none"]


class AttributeNames(Section, frozen=True, kw_only=True):
    """These are the user's own attribute names, which are read before the built-in ones."""

    session: tuple[str, ...] = ()
    user: tuple[str, ...] = ()
    agent: tuple[str, ...] = ()
    model: tuple[str, ...] = ()
    input_tokens: tuple[str, ...] = ()
    output_tokens: tuple[str, ...] = ()
    cached_tokens: tuple[str, ...] = ()
    reasoning_tokens: tuple[str, ...] = ()
    prompt: tuple[str, ...] = ()
    reply: tuple[str, ...] = ()
    tool_name: tuple[str, ...] = ()
    tool_arguments: tuple[str, ...] = ()
    tool_result: tuple[str, ...] = ()
    pass_through: tuple[str, ...] = ()


class AssemblySettings(Section, frozen=True, kw_only=True):
    """These settings limit how long, and how much, spans are buffered and released traces are remembered."""

    idle_wait: Seconds | None = None  # for more of a silent trace; None is 30 s, or `max_wait` if more is due
    max_wait: Seconds = 600.0
    settle_wait: Seconds = 6.0  # after the root; the SDKs export every 5 s
    max_waiting_spans: Count = 100_000
    max_waiting_size: Bytes = 64 * MIB
    remember_for: Seconds = 3600.0  # a released trace, to recognise repeats and late duplicates
    max_remembered_spans: Count = 30_000


class SessionSettings(Section, frozen=True, kw_only=True):
    """These settings say when an idle session ends, and how many may be open."""

    idle_timeout: Seconds = 1800.0
    max_open: Count = 50_000


class PrivacySettings(Section, frozen=True, kw_only=True):
    """These settings say how much of the messages is sent, and what is masked or hashed."""

    content: Content = "masked"
    patterns: dict[str, str] = {}  # name -> regular expression
    hash_key: Secret | None = None


class ProcessorSettings(Section, frozen=True, kw_only=True):
    """The `processors` section, which says how spans become calls and sessions."""

    attributes: AttributeNames = AttributeNames()
    assembly: AssemblySettings = AssemblySettings()
    sessions: SessionSettings = SessionSettings()
    privacy: PrivacySettings = PrivacySettings()
