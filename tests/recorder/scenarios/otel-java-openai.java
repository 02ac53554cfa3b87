// /// script
// dependencies = [
//     "com.openai:openai-java:4.109.0",
//     "io.opentelemetry.javaagent:opentelemetry-javaagent:2.34.0",
//     "io.opentelemetry:opentelemetry-api:1.68.0",
// ]
// [tool.environment]
// JAVA_TOOL_OPTIONS = "-javaagent:lib/opentelemetry-javaagent-2.34.0.jar"
// OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT = "true"
// OTEL_RESOURCE_DISABLED_KEYS = "container.id,os.description,os.version"
// ///
import com.openai.client.OpenAIClient;
import com.openai.client.okhttp.OpenAIOkHttpClient;
import com.openai.core.JsonValue;
import com.openai.models.FunctionDefinition;
import com.openai.models.FunctionParameters;
import com.openai.models.chat.completions.ChatCompletionCreateParams;
import com.openai.models.chat.completions.ChatCompletionStreamOptions;
import com.openai.models.chat.completions.ChatCompletionToolMessageParam;
import com.openai.models.embeddings.EmbeddingCreateParams;
import io.opentelemetry.api.GlobalOpenTelemetry;
import java.util.List;
import java.util.Map;

class Main {
  public static void main(String[] arguments) {
    var root =
        GlobalOpenTelemetry.getTracer("app")
            .spanBuilder("POST /ask")
            .setAttribute("session.id", Conversation.SESSION)
            .setAttribute("user.id", Conversation.USER)
            .startSpan();
    var client = OpenAIOkHttpClient.fromEnv();
    try (var scope = root.makeCurrent()) {
      plan(client);
      pack(client);
      var embedding = EmbeddingCreateParams.builder().model(Conversation.EMBEDDING_MODEL);
      client.embeddings().create(embedding.input(Conversation.TO_EMBED).build());
      var refused = request().addUserMessage(Conversation.REFUSED).build();
      Conversation.expectRefusal(() -> client.chat().completions().create(refused));
    } finally {
      root.end();
      client.close();
    }
  }

  static ChatCompletionCreateParams.Builder request() {
    return ChatCompletionCreateParams.builder()
        .model(Conversation.MODEL)
        .temperature(Conversation.TEMPERATURE)
        .maxCompletionTokens(Conversation.MAX_TOKENS);
  }

  static void plan(OpenAIClient client) {
    var schema =
        FunctionParameters.builder()
            .putAdditionalProperty("type", JsonValue.from("object"))
            .putAdditionalProperty("properties", JsonValue.from(Map.of("city", Map.of("type", "string"))))
            .putAdditionalProperty("required", JsonValue.from(List.of("city")));
    var tool =
        FunctionDefinition.builder()
            .name(Conversation.TOOL_NAME)
            .description(Conversation.TOOL_DESCRIPTION)
            .parameters(schema.build());
    var request =
        request()
            .addFunctionTool(tool.build())
            .addSystemMessage(Conversation.SYSTEM)
            .addUserMessage(Conversation.QUESTION);
    var asked = client.chat().completions().create(request.build()).choices().get(0).message();
    var id = asked.toolCalls().orElseThrow().get(0).asFunction().id();
    var result = ChatCompletionToolMessageParam.builder().toolCallId(id).content(Conversation.FORECAST);
    client.chat().completions().create(request.addMessage(asked).addMessage(result.build()).build());
  }

  static void pack(OpenAIClient client) {
    var request = request().addSystemMessage(Conversation.PACKING_SYSTEM);
    for (var turn : Conversation.PACKING_TURNS) {
      if (turn.byUser()) request.addUserMessage(turn.text());
      else request.addAssistantMessage(turn.text());
    }
    request.streamOptions(ChatCompletionStreamOptions.builder().includeUsage(true).build());
    try (var response = client.chat().completions().createStreaming(request.build())) {
      response.stream().forEach(chunk -> {});
    }
  }
}
