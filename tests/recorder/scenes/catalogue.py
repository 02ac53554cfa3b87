"""The scenes, which all play in a bicycle shop. No two share a question, because it picks the reply.

A question does not name a tool's argument, or it would pass for evidence of a reply that a span has lost.
"""

from dataclasses import replace

from tests.recorder.scenes.script import Agent, Host, Reply, Scene, Tool, ToolCall, Turn

WEATHER = Tool("weather", "The weather in a city.", "city", "Weather report for {argument}, number {number}")
STOCK = Tool("stock", "How many of a part are in stock.", "part", "Stock of {argument}, number {number}")
# It is slow enough that two users' runs overlap.
BALANCE = Tool(
    "balance", "The balance of an account.", "account", "Balance of {user}: 40 crowns", seconds=0.4
)
CANCEL = Tool("cancel", "Cancel an order.", "order", error="The order has shipped")
REFUND = Tool("refund", "Refund an order.", "order", "Refunded 40 crowns", needs_approval=True)
INTERRUPTING_REFUND = replace(REFUND, needs_approval=False, interrupts=True)

SUPPORT = Agent("support", "You help the customers of a bicycle shop.")
PLAIN_CALL = replace(SUPPORT, name=None)
BILLING = Agent("billing", "You settle questions about invoices.", (WEATHER,))
TRIAGE = Agent("triage", "You pass each customer to the right desk.", hands_off_to=BILLING)
RESEARCHER = Agent("researcher", "You look things up for other agents.", (WEATHER,))
SHORTENER = Agent(None, "You shorten texts.")
RESEARCH = Tool("research", "Have something looked up.", "input", agent=RESEARCHER)
SHORTEN = Tool("shorten", "Make a text shorter.", "text", agent=SHORTENER)

GROQ = Host("https://api.groq.com/openai/v1", "llama-3.3-70b-versatile", "groq")
GROQ_OPEN_WEIGHTS = replace(GROQ, model="openai/gpt-oss-120b")
DEEPSEEK = Host("https://api.deepseek.com/v1", "deepseek-chat", "deepseek")
OLLAMA = Host("http://localhost:11434/v1", "llama3.2", None)
AZURE = Host("https://bicycle-shop.openai.azure.com", "shop-deployment", "azure", azure=True)

RED_PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGP4z8AAAAMBAQDJ/pLvAAAAAElFTkSuQmCC"


def _call(tool, argument, call_id=None):
    return ToolCall(tool.name, {tool.parameter: argument}, call_id)


def _asks(*calls, **more):
    return Reply(tool_calls=calls, **more)


def _support(*tools):
    return replace(SUPPORT, tools=tools)


def _turn(question, agent, *replies, **more):
    """A reply that is a string is that text."""
    return Turn(question, agent, tuple(Reply(r) if isinstance(r, str) else r for r in replies), **more)


def _scene(name, about, *turns, **more):
    return Scene(name, about, turns, **more)


def _old_messages(count):
    return tuple((("user", "assistant")[n % 2], f"Old message {n}.") for n in range(count))


def _two_users(name, about, topic, call_id):
    def turns(user, seconds):
        asks = _asks(_call(BALANCE, "main", call_id), seconds=seconds)
        agent, person = _support(BALANCE), user.title()
        yield _turn(f"What is my {topic}, asks {person}.", agent, asks, f"{person} has enough.", user=user)
        yield _turn(f"{person} has seen the {topic}.", agent, f"Goodbye, {person}.", user=user)

    return _scene(name, about, *turns("ana", 0.02), *turns("bo", 0.2))


_TOOLS = [
    _scene(
        "parallel",
        "One reply asks for one tool twice with different arguments, and another twice with the same.",
        _turn(
            "Check two cities, and count twice.",
            _support(WEATHER, STOCK),
            _asks(_call(WEATHER, "Oslo"), _call(WEATHER, "Lima"), *[_call(STOCK, "spokes")] * 2),
            "All four are done.",
        ),
    ),
    _scene(
        "reused-ids",
        "Three turns of one chat, in which the provider names every tool call call_0.",
        *(
            _turn(
                f"The weather at my {stop} stop?",
                _support(WEATHER),
                _asks(_call(WEATHER, city, "call_0")),
                f"The {stop} stop is dry.",
            )
            for stop, city in [("first", "Oslo"), ("second", "Lima"), ("third", "Oslo")]
        ),
    ),
    _scene(
        "streamed-tools",
        "Two tool calls come in one stream.",
        _turn(
            "Stream me two forecasts.",
            _support(WEATHER),
            _asks(_call(WEATHER, "Oslo"), _call(WEATHER, "Lima")),
            "One is cold and one is mild.",
            stream=True,
        ),
    ),
    _scene(
        "tool-raises",
        "A tool raises, and the model is told.",
        _turn("Call my order off.", _support(CANCEL), _asks(_call(CANCEL, "A-17")), "I could not do that."),
    ),
    _scene(
        "denied",
        "A person refuses the tool that the model asked for, so it never runs.",
        _turn(
            "I want my money back.",
            _support(REFUND),
            _asks(_call(REFUND, "A-17")),
            "You will not get it back.",
            approves=False,
        ),
    ),
    _scene(
        "approval",
        "A tool waits for a person's approval, and runs once in the next request.",
        _turn(
            "Please pay me back.", _support(REFUND), _asks(_call(REFUND, "A-17")), "The money is on its way."
        ),
    ),
    _scene(
        "interrupt",
        "A tool starts and interrupts itself to wait for approval. It runs once, in the next request.",
        _turn(
            "Ask first, then repay me.",
            _support(INTERRUPTING_REFUND),
            _asks(_call(INTERRUPTING_REFUND, "A-17")),
            "You have been repaid.",
        ),
        needs="interrupts",
    ),
    _scene(
        "ten-steps",
        "Ten tool steps, one after the other, and an answer.",
        _turn(
            "Check each town of my tour.",
            _support(WEATHER),
            *(_asks(_call(WEATHER, f"Town {letter}")) for letter in "ABCDEFGHIJ"),
            "The whole tour is dry.",
        ),
    ),
    _scene(
        "unknown-tool",
        "The model asks for a tool that does not exist, so nothing runs.",
        _turn(
            "Take me there at once.",
            _support(WEATHER),
            _asks(ToolCall("teleport", {"city": "Oslo"})),
            "I cannot do that.",
        ),
    ),
    _scene(
        "web-search",
        "The provider runs a web search itself.",
        _turn(
            "Any news for cyclists?",
            replace(SUPPORT, web_search=True),
            Reply("A new lane opened.", search="cycle lanes this week"),
        ),
        needs="web search",
    ),
]

_AGENTS = [
    _scene(
        "hand-off",
        "Agent triage hands over to agent billing.",
        _turn(
            "My invoice is wrong.",
            TRIAGE,
            _asks(ToolCall("transfer_to_billing", {})),
            _asks(_call(WEATHER, "Oslo"), agent=BILLING),
            Reply("It is corrected.", agent=BILLING),
        ),
    ),
    _scene(
        "agent-as-tool",
        "Agent support runs agent researcher as a tool.",
        _turn(
            "Have a colleague look it up.",
            _support(RESEARCH),
            _asks(_call(RESEARCH, "Find the capital's forecast.")),
            _asks(_call(WEATHER, "Lima"), agent=RESEARCHER, question="Find the capital's forecast."),
            Reply("The capital is mild.", agent=RESEARCHER, question="Find the capital's forecast."),
            "My colleague says that it is mild.",
        ),
    ),
    _scene(
        "llm-in-tool",
        "A tool makes a model call of its own.",
        _turn(
            "Trim my letter.",
            _support(SHORTEN),
            _asks(_call(SHORTEN, "A long letter on brakes.")),
            Reply("Brakes, in brief.", agent=SHORTENER, question="A long letter on brakes."),
            "Here is the trimmed letter.",
        ),
    ),
]

_CONVERSATIONS = [
    _scene(
        "multi-turn",
        "Three turns of one chat, whose history repeats the old tool calls.",
        _turn(
            "Can I ride today?", _support(WEATHER, STOCK), _asks(_call(WEATHER, "Oslo")), "Yes, it is dry."
        ),
        _turn("What should I wear?", _support(WEATHER, STOCK), "Wear a warm coat."),
        _turn(
            "Can you fix my wheel?", _support(WEATHER, STOCK), _asks(_call(STOCK, "spokes")), "Yes, today."
        ),
    ),
    _scene(
        "long-history",
        "120 old messages, then a tool call and an answer.",
        _turn(
            "After all that, is it dry?", _support(WEATHER), _asks(_call(WEATHER, "Oslo")), "It is, at last."
        ),
        history=_old_messages(120),
    ),
    _scene(
        "long-chat",
        "A chat with 70 old messages goes on for four turns, two with a tool.",
        _turn(
            "Is it still raining?", _support(WEATHER, STOCK), _asks(_call(WEATHER, "Oslo")), "It has stopped."
        ),
        _turn("Which way is best?", _support(WEATHER, STOCK), "Follow the river."),
        _turn(
            "What keeps the spray off?",
            _support(WEATHER, STOCK),
            _asks(_call(STOCK, "mudguards")),
            "These, and we have a few.",
        ),
        _turn("Keep a pair for me.", _support(WEATHER, STOCK), "They are at the counter."),
        history=_old_messages(70),
    ),
    _scene(
        "reasoning",
        "Replies with reasoning, and a tool call.",
        _turn(
            "Think about gears.",
            _support(WEATHER),
            _asks(_call(WEATHER, "Oslo"), text="Let me check.", reasoning="The wind decides it."),
            Reply("Take 21 gears.", reasoning="A headwind calls for many."),
        ),
    ),
    _scene(
        "previous-response",
        "Two turns with previous_response_id.",
        _turn(
            "Is it cold there?", _support(WEATHER), _asks(_call(WEATHER, "Oslo")), "Very cold.", stored=True
        ),
        _turn("And what to pack?", _support(WEATHER), "Pack gloves.", stored=True),
        needs="stored responses",
    ),
    _two_users("two-users", "Two users at once run the same tool with the same arguments.", "balance", None),
    _two_users(
        "two-users-reused-ids",
        "Two users at once run the same tool, and the provider names both tool calls call_0.",
        "credit",
        "call_0",
    ),
]

_CALLS = [
    _scene(
        "retry",
        "A 429, which the client retries, then an answer.",
        _turn("Try again if busy.", SUPPORT, Reply(status=429), "Second time lucky.", retries=1),
    ),
    _scene(
        "fallback",
        "A 503, then another model answers.",
        _turn("Fall back if down.", SUPPORT, Reply(status=503), "The other model answers.", falls_back=True),
    ),
    _scene(
        "cache",
        "One request reaches the provider, and the framework's cache answers the next two.",
        _turn("What are your hours?", PLAIN_CALL, "Nine to five.", cached=True),
        *[_turn("What are your hours?", PLAIN_CALL, cached=True)] * 2,
        needs="cache",
    ),
    _scene(
        "gather",
        "Twenty identical calls at once.",
        _turn("Name a colour.", PLAIN_CALL, *[Reply("Racing green.", seconds=0.3)] * 20, copies=20),
    ),
    _scene(
        "three-choices",
        "One call asks for three choices, and the application takes the first.",
        _turn(
            "Suggest a slogan.",
            PLAIN_CALL,
            Reply("Ride on.", other_choices=("Mind the gears.", "Two wheels will do.")),
            choices=3,
        ),
        needs="choices",
    ),
    _scene(
        "image",
        "The question comes with an inline image.",
        _turn("What colour is this frame?", SUPPORT, "The frame is red.", image=RED_PIXEL),
    ),
    _scene(
        "structured",
        "The application asks for an answer that fits a JSON schema.",
        _turn(
            "Describe my bicycle as data.",
            SUPPORT,
            '{"brand":"Velo","colour":"green"}',
            answer_fields=("brand", "colour"),
        ),
    ),
    _scene(
        "compatible-hosts",
        "OpenAI's protocol at Groq, DeepSeek and Ollama.",
        _turn("First greeting.", SUPPORT, "First answer.", host=GROQ),
        _turn("Second greeting.", SUPPORT, "Second answer.", host=DEEPSEEK),
        _turn("Third greeting.", SUPPORT, "Third answer.", host=GROQ_OPEN_WEIGHTS),
        _turn("Fourth greeting.", SUPPORT, "Fourth answer.", host=OLLAMA),
        needs="other hosts",
    ),
    _scene(
        "azure",
        "A call to an Azure OpenAI deployment.",
        _turn("Greet the deployment.", SUPPORT, "The deployment answers.", host=AZURE),
        needs="other hosts",
    ),
    _scene(
        "abandoned",
        "The application leaves a stream halfway, before the usage is sent.",
        _turn(
            "Tell a long story.",
            SUPPORT,
            Reply(" ".join(f"Mile {n} went by." for n in range(12)), stalls="halfway"),
            stream=True,
            leaves="abandons",
        ),
    ),
    _scene(
        "cancelled",
        "The task is cancelled while it waits for the model.",
        _turn("Wait until I leave.", SUPPORT, Reply(stalls="at the start"), leaves="cancels"),
    ),
    _scene(
        "time-out",
        "The client gives up waiting.",
        _turn("Take too long.", SUPPORT, Reply(stalls="at the start"), leaves="times out"),
    ),
]

SCENES = {scene.name: scene for scene in [*_TOOLS, *_AGENTS, *_CONVERSATIONS, *_CALLS]}
