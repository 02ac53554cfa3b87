"""The application's side of the conversation. conversation.mjs says the same in JavaScript."""

SESSION, USER, AGENT = "sess-7c41e9", "user-5820", "trip-planner"
MODEL, EMBEDDING_MODEL, CLAUDE = "gpt-4o-mini", "text-embedding-3-small", "claude-sonnet-4-5"
TEMPERATURE, MAX_TOKENS = 0.35, 777

SYSTEM = "You plan trips. Use the tools and answer in one sentence."
QUESTION = "Do I need an umbrella in Zürich today? 今日は傘が必要ですか"
FORECAST = "Drizzle, 11 °C, wind from the west"
PACKING_SYSTEM = "You keep a packing list and repeat it on request."
PACKING_TURNS = [
    ("user", "Add socks."),
    ("assistant", "Socks noted."),
    ("user", "Add a torch."),
    ("assistant", "Torch noted."),
    ("user", "Add a map."),
    ("assistant", "Map noted."),
    ("user", "Add boots."),
    ("assistant", "Boots noted."),
    ("user", "Add a flask."),
    ("assistant", "Flask noted."),
    ("user", "Read the packing list back."),
]
TO_EMBED = "Sleeper trains in Austria"
REFUSED = "Book the night train to Vienna."

SCHEMA = {"type": "object", "properties": {"city": {"type": "string"}}, "required": ["city"]}
TOOL = {"name": "get_forecast", "description": "Forecast for a city."}


def get_forecast(city: str) -> str:
    """Forecast for a city."""
    return FORECAST
