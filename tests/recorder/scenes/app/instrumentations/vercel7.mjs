// Version 7 of the Vercel AI SDK leaves its spans to @ai-sdk/otel. This returns a call's options for them.
import { OpenTelemetry } from "@ai-sdk/otel";
import { registerTelemetry } from "ai";

registerTelemetry(new OpenTelemetry({ runtimeContext: true }));

export function telemetry(agent, turn) {
  return {
    runtimeContext: { sessionId: turn.session_id, userId: turn.user_id },
    telemetry: { functionId: agent.name ?? undefined, includeRuntimeContext: { sessionId: true, userId: true } },
  };
}
