// /// script
// dependencies = [
//     "@genkit-ai/compat-oai@1.42.0",
//     "@opentelemetry/exporter-trace-otlp-http@0.52.1",
//     "@opentelemetry/sdk-trace-base@1.25.1",
//     "genkit@1.42.0",
// ]
// ///
import { openAI } from "@genkit-ai/compat-oai/openai";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { BatchSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { genkit, z } from "genkit";
import { enableTelemetry, flushTracing, setCustomMetadataAttributes } from "genkit/tracing";
import * as c from "./conversation.mjs";

await enableTelemetry({ spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())] });
const ai = genkit({ plugins: [openAI({ maxRetries: 0 })], model: openAI.model(c.MODEL) });
const config = { temperature: c.TEMPERATURE, maxOutputTokens: c.MAX_TOKENS };
const tool = ai.defineTool({ ...c.TOOL, inputSchema: z.object({ city: z.string() }) }, async () => c.FORECAST);

await ai.defineFlow(c.AGENT, async () => {
  setCustomMetadataAttributes({ sessionId: c.SESSION, userId: c.USER });
  await ai.generate({ config, system: c.SYSTEM, prompt: c.QUESTION, tools: [tool] });
  const messages = c.PACKING_TURNS.map(({ role, content }) => ({
    role: role.replace("assistant", "model"),
    content: [{ text: content }],
  }));
  await ai.generateStream({ config, system: c.PACKING_SYSTEM, messages }).response;
  await ai.embed({ embedder: openAI.embedder(c.EMBEDDING_MODEL), content: c.TO_EMBED });
  await ai.generate({ config, prompt: c.REFUSED }).catch((error) => {
    if (error.status !== "RESOURCE_EXHAUSTED") throw error;
  });
})();
await flushTracing();
