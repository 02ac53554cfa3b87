// /// script
// dependencies = [
//     "@effect/ai-openai@0.41.0",
//     "@effect/ai@0.37.0",
//     "@effect/experimental@0.61.1",
//     "@effect/opentelemetry@0.64.1",
//     "@effect/platform@0.97.2",
//     "@opentelemetry/api@1.9.1",
//     "@opentelemetry/exporter-trace-otlp-proto@0.223.2",
//     "@opentelemetry/sdk-logs@0.223.2",
//     "@opentelemetry/sdk-metrics@2.12.1",
//     "@opentelemetry/sdk-trace-base@2.12.1",
//     "@opentelemetry/sdk-trace-node@2.12.1",
//     "effect@3.22.6",
// ]
// ///
import { Chat, EmbeddingModel, LanguageModel, Tool, Toolkit } from "@effect/ai";
import { OpenAiClient, OpenAiEmbeddingModel, OpenAiLanguageModel } from "@effect/ai-openai";
import * as NodeSdk from "@effect/opentelemetry/NodeSdk";
import { FetchHttpClient } from "@effect/platform";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { BatchSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { Effect, Layer, Redacted, Schema, Stream } from "effect";
import * as c from "./conversation.mjs";

const toolkit = Toolkit.make(
  Tool.make(c.TOOL.name, { description: c.TOOL.description, parameters: { city: Schema.String }, success: Schema.String }),
);

const talk = Effect.gen(function* () {
  const chat = yield* Chat.fromPrompt([{ role: "system", content: c.SYSTEM }]);
  yield* chat.generateText({ prompt: c.QUESTION, toolkit });
  yield* chat.generateText({ prompt: [], toolkit });
  const packing = [{ role: "system", content: c.PACKING_SYSTEM }, ...c.PACKING_TURNS];
  yield* Stream.runDrain(LanguageModel.streamText({ prompt: packing }));
  yield* (yield* EmbeddingModel.EmbeddingModel).embed(c.TO_EMBED);
  const refusal = yield* Effect.flip(LanguageModel.generateText({ prompt: c.REFUSED }));
  c.expectRefusal(refusal.response ?? refusal);
});

// Effect refuses a response without these fields, which OpenAI always sends and the scripted model does not.
const NULLS = ["error", "incomplete_details", "instructions", "metadata", "top_p"].map((key) => `"${key}": null, `);
async function fetchWithNulls(...request) {
  const response = await fetch(...request);
  const body = (await response.text()).replaceAll('{"tools": ', `{${NULLS.join("")}"tools": `);
  return new Response(body, response);
}

const client = OpenAiClient.layer({ apiKey: Redacted.make("unused"), apiUrl: process.env.OPENAI_BASE_URL });
const tracing = NodeSdk.layer(() => ({
  resource: { serviceName: process.env.OTEL_SERVICE_NAME },
  spanProcessor: new BatchSpanProcessor(new OTLPTraceExporter()),
}));
await talk.pipe(
  Effect.withSpan("POST /ask", { attributes: { "session.id": c.SESSION, "user.id": c.USER } }),
  Effect.provide(toolkit.toLayer({ [c.TOOL.name]: () => Effect.succeed(c.FORECAST) })),
  Effect.provide(OpenAiLanguageModel.model(c.MODEL, { temperature: c.TEMPERATURE, max_output_tokens: c.MAX_TOKENS })),
  Effect.provide(OpenAiEmbeddingModel.model(c.EMBEDDING_MODEL, { mode: "batched" })),
  Effect.provide(Layer.provide(client, FetchHttpClient.layer)),
  Effect.provideService(FetchHttpClient.Fetch, fetchWithNulls),
  Effect.provide(tracing),
  Effect.runPromise,
);
