// /// script
// dependencies = [
//     "@ai-sdk/openai@1.3.24",
//     "@opentelemetry/api@1.9.1",
//     "@opentelemetry/exporter-trace-otlp-proto@0.223.2",
//     "@opentelemetry/resources@2.12.2",
//     "@opentelemetry/sdk-trace-node@2.12.1",
//     "ai@4.3.19",
//     "zod@3.25.76",
// ]
// ///
import { createOpenAI } from "@ai-sdk/openai";
import * as ai from "ai";
import * as c from "./conversation.mjs";
import { talkVercel } from "./providers.mjs";
import { traced } from "./tracing.mjs";

const openai = createOpenAI({ baseURL: process.env.OPENAI_BASE_URL, compatibility: "strict" });
const tool = { description: c.TOOL.description, parameters: ai.jsonSchema(c.SCHEMA), execute: async () => c.FORECAST };
await traced(() =>
  talkVercel(ai, {
    embeddingModel: openai.embedding(c.EMBEDDING_MODEL),
    settings: { model: openai(c.MODEL), maxTokens: c.MAX_TOKENS },
    planning: { tools: { [c.TOOL.name]: tool }, maxSteps: 2 },
  }),
);
