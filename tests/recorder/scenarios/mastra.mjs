// /// script
// dependencies = [
//     "@ai-sdk/openai@3.0.141",
//     "@mastra/core@1.85.0",
//     "@mastra/observability@1.23.1",
//     "@mastra/otel-exporter@1.5.1",
//     "@opentelemetry/exporter-logs-otlp-proto@0.223.2",
//     "@opentelemetry/exporter-trace-otlp-proto@0.223.2",
//     "zod@4.6.7",
// ]
// [tool.environment]
// MASTRA_TELEMETRY_DISABLED = "1"
// ///
import { openai } from "@ai-sdk/openai";
import { Mastra } from "@mastra/core";
import { Agent } from "@mastra/core/agent";
import { createTool } from "@mastra/core/tools";
import { Observability } from "@mastra/observability";
import { OtelExporter } from "@mastra/otel-exporter";
import { z } from "zod";
import * as c from "./conversation.mjs";

const tool = createTool({
  id: c.TOOL.name,
  description: c.TOOL.description,
  inputSchema: z.object({ city: z.string() }),
  execute: async () => c.FORECAST,
});
const custom = { endpoint: `${process.env.OTEL_EXPORTER_OTLP_ENDPOINT}/v1/traces`, protocol: "http/protobuf" };
const exporters = [new OtelExporter({ provider: { custom } })];
const observability = new Observability({ configs: { otel: { serviceName: "travel-desk", exporters } } });
const tools = { [c.TOOL.name]: tool };
const planner = new Agent({ id: c.AGENT, name: c.AGENT, instructions: c.SYSTEM, model: openai.chat(c.MODEL), tools });
const mastra = new Mastra({ agents: { planner }, observability });

const agent = mastra.getAgent("planner");
const options = {
  modelSettings: { temperature: c.TEMPERATURE, maxOutputTokens: c.MAX_TOKENS, maxRetries: 0 },
  memory: { thread: c.SESSION, resource: c.USER },
};
await agent.generate(c.QUESTION, options);
await (await agent.stream(c.PACKING_TURNS, { ...options, instructions: c.PACKING_SYSTEM })).text;
await agent.generate(c.REFUSED, options).catch(c.expectRefusal);
await observability.shutdown();
