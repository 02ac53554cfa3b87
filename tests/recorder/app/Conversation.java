import java.util.List;

/** The application's side of the conversation. conversation.py says the same in Python. */
final class Conversation {
  static final String SESSION = "sess-7c41e9", USER = "user-5820", AGENT = "trip-planner";
  static final String MODEL = "gpt-4o-mini", EMBEDDING_MODEL = "text-embedding-3-small";
  static final double TEMPERATURE = 0.35;
  static final int MAX_TOKENS = 777;

  static final String SYSTEM = "You plan trips. Use the tools and answer in one sentence.";
  static final String QUESTION = "Do I need an umbrella in Zürich today? 今日は傘が必要ですか";
  static final String FORECAST = "Drizzle, 11 °C, wind from the west";
  static final String PACKING_SYSTEM = "You keep a packing list and repeat it on request.";
  static final List<Turn> PACKING_TURNS =
      List.of(
          new Turn("user", "Add socks."),
          new Turn("assistant", "Socks noted."),
          new Turn("user", "Add a torch."),
          new Turn("assistant", "Torch noted."),
          new Turn("user", "Add a map."),
          new Turn("assistant", "Map noted."),
          new Turn("user", "Add boots."),
          new Turn("assistant", "Boots noted."),
          new Turn("user", "Add a flask."),
          new Turn("assistant", "Flask noted."),
          new Turn("user", "Read the packing list back."));
  static final String TO_EMBED = "Sleeper trains in Austria";
  static final String REFUSED = "Book the night train to Vienna.";

  static final String TOOL_NAME = "get_forecast", TOOL_DESCRIPTION = "Forecast for a city.";

  record Turn(String role, String text) {
    boolean byUser() {
      return role.equals("user");
    }
  }

  /** Runs a call that the model refuses. Any other failure ends the program. */
  static void expectRefusal(Runnable call) {
    try {
      call.run();
    } catch (RuntimeException error) {
      if (!error.toString().contains("Rate limit reached")) throw error;
    }
  }
}
