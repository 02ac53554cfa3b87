// /// script
// dependencies = [
//     "@ai-sdk/openai@3.0.141",
//     "@opentelemetry/api@1.9.1",
//     "@opentelemetry/exporter-trace-otlp-proto@0.223.2",
//     "@opentelemetry/resources@2.12.2",
//     "@opentelemetry/sdk-trace-node@2.12.1",
//     "ai@6.0.347",
//     "zod@4.6.7",
// ]
// ///
import { createOpenAI } from "@ai-sdk/openai";
import * as ai from "ai";
import * as c from "./conversation.mjs";
import { talkVercel } from "./providers.mjs";
import { traced } from "./tracing.mjs";

const openai = createOpenAI({ baseURL: process.env.OPENAI_BASE_URL });
const tool = { description: c.TOOL.description, inputSchema: ai.jsonSchema(c.SCHEMA), execute: async () => c.FORECAST };
await traced(() =>
  talkVercel(ai, {
    embeddingModel: openai.embedding(c.EMBEDDING_MODEL),
    settings: { model: openai(c.MODEL), maxOutputTokens: c.MAX_TOKENS, providerOptions: { openai: { store: false } } },
    planning: { tools: { [c.TOOL.name]: tool }, stopWhen: ai.stepCountIs(2) },
  }),
);
