// A Node application with the Vercel AI SDK. It sends plain OTLP, through OpenTelemetry's own exporter.
import { openai } from "@ai-sdk/openai";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BatchSpanProcessor, NodeTracerProvider } from "@opentelemetry/sdk-trace-node";
import { generateText, stepCountIs, tool } from "ai";
import { z } from "zod";

const provider = new NodeTracerProvider({
  resource: resourceFromAttributes({ "service.name": "web-chat" }),
  spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())],
});
provider.register();

const getForecast = tool({
  description: "Today's weather in a city.",
  inputSchema: z.object({ city: z.string() }),
  execute: async ({ city }) => `Drizzle and 11 °C in ${city}`,
});

try {
  const { text } = await generateText({
    model: openai.chat("gpt-4o-mini"),
    prompt: "Do I need an umbrella in Zürich?",
    tools: { get_forecast: getForecast },
    stopWhen: stepCountIs(3),
    experimental_telemetry: { isEnabled: true, metadata: { sessionId: "chat-7", userId: "u-1" } },
  });
  console.log(text);
} finally {
  await provider.shutdown(); // sends the last batch
}
