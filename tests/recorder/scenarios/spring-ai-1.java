// /// script
// dependencies = [
//     "io.micrometer:micrometer-tracing-bridge-otel:1.5.12",
//     "io.opentelemetry.instrumentation:opentelemetry-logback-appender-1.0:2.15.0-alpha",
//     "io.opentelemetry:opentelemetry-exporter-otlp:1.49.0",
//     "org.springframework.ai:spring-ai-starter-model-openai:1.1.2",
//     "org.springframework.boot:spring-boot-dependencies:3.5.16:pom",
//     "org.springframework.boot:spring-boot-starter-actuator:3.5.16",
// ]
// [tool.environment]
// MANAGEMENT_OTLP_LOGGING_ENDPOINT = "{collector}/v1/logs"
// MANAGEMENT_OTLP_TRACING_ENDPOINT = "{collector}/v1/traces"
// MANAGEMENT_TRACING_SAMPLING_PROBABILITY = "1.0"
// SPRING_AI_CHAT_OBSERVATIONS_LOGCOMPLETION = "true"
// SPRING_AI_CHAT_OBSERVATIONS_LOGPROMPT = "true"
// SPRING_AI_CHAT_CLIENT_OBSERVATIONS_LOGCOMPLETION = "true"
// SPRING_AI_CHAT_CLIENT_OBSERVATIONS_LOGPROMPT = "true"
// SPRING_AI_TOOLS_OBSERVATIONS_INCLUDECONTENT = "true"
// SPRING_AI_OPENAI_API_KEY = "unused"
// SPRING_AI_OPENAI_BASE_URL = "{model}"
// SPRING_AI_OPENAI_EMBEDDING_OPTIONS_MODEL = "text-embedding-3-small"
// SPRING_MAIN_WEBAPPLICATIONTYPE = "none"
// SPRING_REACTOR_CONTEXTPROPAGATION = "auto"
// ///
import ch.qos.logback.classic.LoggerContext;
import io.micrometer.observation.Observation;
import io.micrometer.observation.ObservationRegistry;
import io.opentelemetry.api.OpenTelemetry;
import io.opentelemetry.instrumentation.logback.appender.v1_0.OpenTelemetryAppender;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.ai.chat.client.ChatClient;
import org.springframework.ai.chat.memory.ChatMemory;
import org.springframework.ai.chat.messages.AssistantMessage;
import org.springframework.ai.chat.messages.Message;
import org.springframework.ai.chat.messages.UserMessage;
import org.springframework.ai.embedding.EmbeddingModel;
import org.springframework.ai.openai.OpenAiChatOptions;
import org.springframework.ai.tool.annotation.Tool;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.web.client.RestClientCustomizer;
import org.springframework.context.annotation.Bean;

@EnableAutoConfiguration
class Main {
  static class Weather {
    @Tool(name = Conversation.TOOL_NAME, description = Conversation.TOOL_DESCRIPTION)
    String getForecast(String city) {
      return Conversation.FORECAST;
    }
  }

  /** An interceptor makes Spring send a body whole. The scripted model does not read chunks. */
  @Bean
  RestClientCustomizer wholeBodies() {
    return builder -> builder.requestInterceptor((request, body, next) -> next.execute(request, body));
  }

  public static void main(String[] arguments) {
    try (var spring = SpringApplication.run(Main.class)) {
      exportLogs(spring.getBean(OpenTelemetry.class));
      var options =
          OpenAiChatOptions.builder()
              .model(Conversation.MODEL)
              .temperature(Conversation.TEMPERATURE)
              .maxTokens(Conversation.MAX_TOKENS);
      var client =
          spring
              .getBean(ChatClient.Builder.class)
              .defaultOptions(options.streamUsage(true).build())
              .defaultAdvisors(advisors -> advisors.param(ChatMemory.CONVERSATION_ID, Conversation.SESSION))
              .build();
      Observation.createNotStarted("POST /ask", spring.getBean(ObservationRegistry.class))
          .observe(() -> talk(client, spring.getBean(EmbeddingModel.class)));
    }
  }

  /** Spring AI writes messages to the application's log, which Spring Boot exports only with this appender. */
  static void exportLogs(OpenTelemetry openTelemetry) {
    var logback = (LoggerContext) LoggerFactory.getILoggerFactory();
    var appender = new OpenTelemetryAppender();
    appender.setContext(logback);
    appender.start();
    logback.getLogger(Logger.ROOT_LOGGER_NAME).addAppender(appender);
    OpenTelemetryAppender.install(openTelemetry);
  }

  static void talk(ChatClient client, EmbeddingModel embeddings) {
    client.prompt().system(Conversation.SYSTEM).user(Conversation.QUESTION).tools(new Weather()).call().content();
    var history =
        Conversation.PACKING_TURNS.stream()
            .<Message>map(turn -> turn.byUser() ? new UserMessage(turn.text()) : new AssistantMessage(turn.text()))
            .toList();
    client.prompt().system(Conversation.PACKING_SYSTEM).messages(history).stream().content().blockLast();
    embeddings.embed(Conversation.TO_EMBED);
    Conversation.expectRefusal(() -> client.prompt(Conversation.REFUSED).call().content());
  }
}
