// /// script
// dependencies = [
//     "@arizeai/openinference-core@2.8.3",
//     "@arizeai/openinference-instrumentation-openai@4.4.6",
//     "@opentelemetry/api@1.9.1",
//     "@opentelemetry/exporter-trace-otlp-proto@0.223.2",
//     "@opentelemetry/resources@2.12.2",
//     "@opentelemetry/sdk-trace-node@2.12.1",
//     "openai@6.49.0",
// ]
// ///
import { setSession, setUser } from "@arizeai/openinference-core";
import { OpenAIInstrumentation } from "@arizeai/openinference-instrumentation-openai";
import { context } from "@opentelemetry/api";
import OpenAI from "openai";
import * as c from "./conversation.mjs";
import { talkOpenAIResponses } from "./providers.mjs";
import { traced } from "./tracing.mjs";

await traced(() => {
  new OpenAIInstrumentation().manuallyInstrument(OpenAI);
  const known = setUser(setSession(context.active(), { sessionId: c.SESSION }), { userId: c.USER });
  return context.with(known, () => talkOpenAIResponses(new OpenAI()));
});
