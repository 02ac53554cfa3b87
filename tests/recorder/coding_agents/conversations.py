"""What the user asks a coding agent, and what the model replies."""

from dataclasses import dataclass

from examples.scripted_model import ANSWER, PACKING_LIST
from tests.recorder.scenes import script

INSTRUCTIONS = "You plan trips. Use the tools and answer in one sentence."
EMAIL = "traveller@example.com"
FILES = {
    "notes.txt": "Drizzle, 11 °C, wind from the west",
    "trains.txt": "Night train at 21:40, platform 9",
    "trip-zq7731.txt": "",  # its name is a text that only a command holds, for the tests of masking
}


@dataclass(frozen=True)
class Action:
    """A tool call in no agent's words. `kind` names the agent's method that makes the real one."""

    kind: str
    argument: str
    fails: bool = False


@dataclass(frozen=True)
class Reply(script.Reply):
    actions: tuple[Action, ...] = ()
    breaks: bool = False  # the connection closes halfway through the stream
    optional: bool = False  # some agents never ask for it
    step: str = ""


@dataclass(frozen=True)
class Conversation:
    about: str
    turns: dict[str, tuple[Reply, ...]]  # by question. A reply that names a question is for a sub-agent.
    needs: str | None = None  # an attribute that only some agents have
    retries: int = 2  # of a request that fails
    overlapping: bool = False  # calls run at once, so time cannot match them to their records
    routed: bool = False  # the agent picks the model, and may make its side calls


def _asks(*actions, **rest):
    return Reply(actions=actions, **rest)


_NOTES = Action("shell", "cat notes.txt trip-zq7731.txt")
_ERRAND = "Find the platform of the night train."

CONVERSATIONS = {
    "simple": Conversation(
        "A shell command, an answer, an answer after reasoning, and a call that fails.",
        {
            "Do I need an umbrella in Zürich today? 今日は傘が必要ですか": (
                _asks(_NOTES, step="tool"),
                Reply(ANSWER, step="answer"),
            ),
            "Read the packing list back.": (
                Reply(PACKING_LIST, reasoning="List five things.", step="stream"),
            ),
            "Book the night train to Vienna.": (Reply(status=429, step="fail"),),
        },
        retries=0,
    ),
    "parallel": Conversation(
        "One reply has a text and two tool calls.",
        {
            "Check the weather and the trains.": (
                _asks(_NOTES, Action("shell", "cat trains.txt"), text="I will read both files."),
                Reply("It drizzles, and the train leaves at 21:40."),
            )
        },
    ),
    "tool-fails": Conversation(
        "A command exits with an error, and then the model calls a tool that does not exist.",
        {
            "Read the ferry times.": (
                _asks(Action("shell", "cat ferries.txt", fails=True)),
                _asks(Action("unknown", "Lake Zürich", fails=True)),
                Reply("I found no ferry times."),
            )
        },
    ),
    "refused": Conversation(
        "The agent's rules refuse a command.",
        {
            "Throw the notes away.": (
                _asks(Action("shell", "rm notes.txt", fails=True)),
                Reply("I may not delete the notes."),
            )
        },
    ),
    "retry": Conversation(
        "One request fails once with a 500, and the next with a 429.",
        {
            "What do the notes say?": (
                Reply(status=500),
                _asks(_NOTES),
                Reply(status=429),
                Reply("They say that it drizzles.", optional=True),
            )
        },
    ),
    "gives-up": Conversation(
        "After an answer, a request fails with a 500 until the agent gives up.",
        {"Is the lake open?": (Reply("The lake is open."),), "Is the pass open?": (Reply(status=500),)},
    ),
    "broken-stream": Conversation(
        "The connection closes halfway through a reply, and the agent may ask again.",
        {
            "Describe the route.": (
                Reply("First go north along the river and then turn left at the old mill.", breaks=True),
                Reply("Follow the lake to the second bridge.", optional=True),
            )
        },
    ),
    "sub-agent": Conversation(
        "The agent hands an errand to a sub-agent, which runs a command.",
        {
            "Have someone look up the train.": (
                _asks(Action("delegate", _ERRAND)),
                _asks(Action("shell", "cat trains.txt"), question=_ERRAND),
                Reply("It is platform 9.", question=_ERRAND),
                Reply("The train leaves from platform nine."),
            )
        },
        needs="delegate",
    ),
    "background-agent": Conversation(
        "The agent starts a sub-agent, and waits for it with a second tool.",
        {
            "Send someone to look up the train.": (
                _asks(Action("spawn", _ERRAND)),
                _asks(Action("wait", "")),
                _asks(Action("shell", "cat trains.txt"), question=_ERRAND),
                Reply("It is platform 9.", question=_ERRAND),
                Reply("The train leaves from platform nine."),
            )
        },
        needs="spawn",
        overlapping=True,
    ),
    "title": Conversation(
        "The agent asks the model for a title of the session.",
        {"Suggest a museum.": (Reply("See the tram museum."),), "/title": ()},
        needs="titles",
    ),
    "side-calls": Conversation(
        "The agent makes calls of its own, to route a question or to compact the history.",
        {
            "Suggest a walk.": (Reply("Walk up the Uetliberg."),),
            "/compact": (),
            "Suggest a swim.": (Reply("Swim at Letten."),),
        },
        routed=True,
    ),
}
