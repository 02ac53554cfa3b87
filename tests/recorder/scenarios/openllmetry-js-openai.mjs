// /// script
// dependencies = [
//     "@traceloop/node-server-sdk@0.27.0",
//     "openai@6.49.0",
// ]
// [tool.environment]
// TRACELOOP_BASE_URL = "{collector}"
// TRACELOOP_SYNC_ENABLED = "false"
// ///
import * as traceloop from "@traceloop/node-server-sdk";
import OpenAI from "openai";
import * as c from "./conversation.mjs";
import { talkOpenAI } from "./providers.mjs";

traceloop.initialize({ appName: process.env.OTEL_SERVICE_NAME, instrumentModules: { openAI: OpenAI } });
const getForecast = (input) => traceloop.withTool({ name: c.TOOL.name }, async () => c.FORECAST, input);
const associationProperties = { session_id: c.SESSION, user_id: c.USER };
await traceloop.withAgent({ name: c.AGENT, associationProperties }, () => talkOpenAI(new OpenAI(), getForecast));
await traceloop.forceFlush();
