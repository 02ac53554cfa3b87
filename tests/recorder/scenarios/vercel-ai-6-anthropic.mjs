// /// script
// dependencies = [
//     "@ai-sdk/anthropic@3.0.146",
//     "@opentelemetry/api@1.9.1",
//     "@opentelemetry/exporter-trace-otlp-proto@0.223.2",
//     "@opentelemetry/resources@2.12.2",
//     "@opentelemetry/sdk-trace-node@2.12.1",
//     "ai@6.0.347",
//     "zod@4.6.7",
// ]
// ///
import { createAnthropic } from "@ai-sdk/anthropic";
import * as ai from "ai";
import * as c from "./conversation.mjs";
import { talkVercel } from "./providers.mjs";
import { traced } from "./tracing.mjs";

const anthropic = createAnthropic({ baseURL: `${process.env.MODEL_URL}/v1` });
const tool = { description: c.TOOL.description, inputSchema: ai.jsonSchema(c.SCHEMA), execute: async () => c.FORECAST };
await traced(() =>
  talkVercel(ai, {
    settings: { model: anthropic(c.CLAUDE), maxOutputTokens: c.MAX_TOKENS },
    planning: { tools: { [c.TOOL.name]: tool }, stopWhen: ai.stepCountIs(2) },
  }),
);
