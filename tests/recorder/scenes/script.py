"""The parts that a scene is written in: what the application does, and what the model replies."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tool:
    """A tool with one string parameter. It returns `result`, raises `error`, or asks `agent`."""

    name: str
    description: str
    parameter: str
    result: str = ""  # may name {argument}, {user} and {number}, which counts the scene's runs
    error: str = ""
    agent: "Agent | None" = None
    seconds: float = 0.01
    needs_approval: bool = False
    interrupts: bool = False  # it starts, stops to wait for approval, and starts over in the next request


@dataclass(frozen=True)
class Agent:
    """A system prompt with tools. Without a name, it stands for a plain model call outside any agent."""

    name: str | None
    instructions: str
    tools: tuple[Tool, ...] = ()
    hands_off_to: "Agent | None" = None  # through the tool `transfer_to_NAME`
    web_search: bool = False


@dataclass(frozen=True)
class Host:
    """A provider that speaks OpenAI's chat protocol at an address of its own."""

    url: str
    model: str
    vendor: str | None  # None if the address does not tell
    azure: bool = False


@dataclass(frozen=True)
class ToolCall:
    name: str
    arguments: dict
    id: str | None = None  # the model makes up a unique one


@dataclass(frozen=True)
class Reply:
    """What the model does with one request."""

    text: str = ""
    other_choices: tuple[str, ...] = ()  # the texts after the first, for a turn that asks for several
    tool_calls: tuple[ToolCall, ...] = ()
    reasoning: str = ""
    search: str = ""  # the query of a web search that the provider runs
    status: int = 200
    seconds: float = 0.02  # before the first byte
    stalls: str | None = None  # "at the start" or "halfway", so that the client can leave
    agent: Agent | None = None  # who asks, if not the turn's agent
    question: str | None = None  # what it asks, if not the turn's question


@dataclass(frozen=True)
class Turn:
    """A user's question, how the application handles it, and the model's replies in order."""

    question: str
    agent: Agent
    replies: tuple[Reply, ...]
    user: str = "ana"
    stream: bool = False
    leaves: str | None = None  # "abandons" the stream, "cancels" the task, or "times out"
    approves: bool = True  # a person's decision, which comes in a request of its own
    retries: int = 0
    falls_back: bool = False
    host: Host | None = None
    cached: bool = False
    stored: bool = False  # the provider keeps the history, and `previous_response_id` points to it
    copies: int = 1  # of the call, all at once
    choices: int | None = None  # the `n` of OpenAI's chat API
    image: str | None = None  # a PNG in base64, which follows the question
    answer_fields: tuple[str, ...] = ()  # asks for structured output, an object with these strings

    @property
    def user_id(self):
        return f"user-{self.user}"

    @property
    def session_id(self):
        return f"sess-{self.user}"


@dataclass(frozen=True)
class Scene:
    """A story. Each user's turns continue one conversation, and different users talk at the same time."""

    name: str
    about: str
    turns: tuple[Turn, ...]
    history: tuple[tuple[str, str], ...] = ()  # (role, text), before each user's first turn
    needs: str | None = None  # a feature that only some drivers have
