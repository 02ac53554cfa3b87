// /// script
// dependencies = [
//     "@ai-sdk/openai@3.0.141",
//     "@opentelemetry/api@1.9.1",
//     "@opentelemetry/exporter-trace-otlp-proto@0.223.2",
//     "@opentelemetry/sdk-trace-base@2.12.1",
//     "@voltagent/core@2.10.0",
//     "ai@6.0.347",
//     "zod@4.6.7",
// ]
// [tool.environment]
// # Outside production, it downloads a list of models.
// NODE_ENV = "production"
// VOLTAGENT_API_BASE_URL = "{collector}"
// ///
import { createOpenAI } from "@ai-sdk/openai";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { BatchSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { Agent, VoltAgentObservability, createTool } from "@voltagent/core";
import { z } from "zod";
import * as c from "./conversation.mjs";

const observability = new VoltAgentObservability({
  serviceName: process.env.OTEL_SERVICE_NAME,
  spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())],
});
const model = createOpenAI({ baseURL: process.env.OPENAI_BASE_URL }).chat(c.MODEL);
const settings = { name: c.AGENT, model, temperature: c.TEMPERATURE, maxOutputTokens: c.MAX_TOKENS, maxRetries: 0 };
const agent = (instructions, tools = []) => new Agent({ ...settings, observability, instructions, tools });
const forecast = createTool({ ...c.TOOL, parameters: z.object({ city: z.string() }), execute: async () => c.FORECAST });
const who = { userId: c.USER, conversationId: c.SESSION };

await agent(c.SYSTEM, [forecast]).generateText(c.QUESTION, who);
for await (const _ of (await agent(c.PACKING_SYSTEM).streamText(c.PACKING_TURNS, who)).textStream);
await agent(c.SYSTEM).generateText(c.REFUSED, who).catch(c.expectRefusal);
await new Promise((resolve) => setTimeout(resolve, 1000)); // memory is saved in the background
await observability.shutdown();
process.exit();
