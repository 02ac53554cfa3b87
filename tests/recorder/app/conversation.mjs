// The application's side of the conversation. conversation.py says the same in Python.
export const [SESSION, USER, AGENT] = ["sess-7c41e9", "user-5820", "trip-planner"];
export const [MODEL, EMBEDDING_MODEL, CLAUDE] = ["gpt-4o-mini", "text-embedding-3-small", "claude-sonnet-4-5"];
export const [TEMPERATURE, MAX_TOKENS] = [0.35, 777];

export const SYSTEM = "You plan trips. Use the tools and answer in one sentence.";
export const QUESTION = "Do I need an umbrella in Zürich today? 今日は傘が必要ですか";
export const FORECAST = "Drizzle, 11 °C, wind from the west";
export const PACKING_SYSTEM = "You keep a packing list and repeat it on request.";
export const PACKING_TURNS = [
  ["user", "Add socks."],
  ["assistant", "Socks noted."],
  ["user", "Add a torch."],
  ["assistant", "Torch noted."],
  ["user", "Add a map."],
  ["assistant", "Map noted."],
  ["user", "Add boots."],
  ["assistant", "Boots noted."],
  ["user", "Add a flask."],
  ["assistant", "Flask noted."],
  ["user", "Read the packing list back."],
].map(([role, content]) => ({ role, content }));
export const TO_EMBED = "Sleeper trains in Austria";
export const REFUSED = "Book the night train to Vienna.";

export const SCHEMA = { type: "object", properties: { city: { type: "string" } }, required: ["city"] };
export const TOOL = { name: "get_forecast", description: "Forecast for a city." };

export function expectRefusal(error) {
  if ((error.status ?? error.statusCode) !== 429) throw error;
}
