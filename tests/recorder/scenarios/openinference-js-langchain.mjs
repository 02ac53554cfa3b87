// /// script
// dependencies = [
//     "@arizeai/openinference-instrumentation-langchain@4.1.1",
//     "@langchain/core@1.5.0",
//     "@langchain/openai@1.8.5",
//     "@opentelemetry/api@1.9.1",
//     "@opentelemetry/exporter-trace-otlp-proto@0.223.2",
//     "@opentelemetry/resources@2.12.2",
//     "@opentelemetry/sdk-trace-node@2.12.1",
//     "langchain@1.6.7",
// ]
// ///
import { LangChainInstrumentation } from "@arizeai/openinference-instrumentation-langchain";
import * as callbacks from "@langchain/core/callbacks/manager";
import { awaitAllCallbacks } from "@langchain/core/callbacks/promises";
import { ChatOpenAI } from "@langchain/openai";
import { createAgent, tool } from "langchain";
import * as c from "./conversation.mjs";
import { traced } from "./tracing.mjs";

await traced(async () => {
  new LangChainInstrumentation().manuallyInstrument(callbacks);
  const model = new ChatOpenAI({ model: c.MODEL, temperature: c.TEMPERATURE, maxTokens: c.MAX_TOKENS, maxRetries: 0 });
  const tools = [tool(async () => c.FORECAST, { ...c.TOOL, schema: c.SCHEMA })];
  const config = { metadata: { session_id: c.SESSION, user_id: c.USER } };
  await createAgent({ model, tools, systemPrompt: c.SYSTEM, name: c.AGENT }).invoke({ messages: c.QUESTION }, config);
  for await (const _ of await model.stream([["system", c.PACKING_SYSTEM], ...c.PACKING_TURNS], config));
  await model.invoke(c.REFUSED, config).catch(c.expectRefusal);
  await awaitAllCallbacks();
});
