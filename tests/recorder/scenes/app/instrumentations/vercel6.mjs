// Version 6 of the Vercel AI SDK makes its own spans. This returns the options that switch them on.
export function telemetry(agent, turn) {
  const metadata = { sessionId: turn.session_id, userId: turn.user_id };
  return { experimental_telemetry: { isEnabled: true, functionId: agent.name ?? undefined, metadata } };
}
