// /// script
// dependencies = [
//     "@langfuse/openai@5.11.1",
//     "@langfuse/tracing@5.11.1",
//     "@opentelemetry/api@1.9.1",
//     "@opentelemetry/exporter-trace-otlp-proto@0.223.2",
//     "@opentelemetry/resources@2.12.2",
//     "@opentelemetry/sdk-trace-node@2.12.1",
//     "openai@6.49.0",
// ]
// ///
import { observeOpenAI } from "@langfuse/openai";
import { observe } from "@langfuse/tracing";
import OpenAI from "openai";
import * as c from "./conversation.mjs";
import { talkOpenAI } from "./providers.mjs";
import { traced } from "./tracing.mjs";

const client = observeOpenAI(new OpenAI(), { sessionId: c.SESSION, userId: c.USER });
const getForecast = observe(async () => c.FORECAST, { name: c.TOOL.name, asType: "tool" });
await traced(() => talkOpenAI(client, getForecast));
