// Holds one conversation through the Claude Agent SDK: node ask_claude.mjs OPTIONS QUESTION...
import { query } from "@anthropic-ai/claude-agent-sdk";

const [options, ...questions] = process.argv.slice(2);
let answered;

async function* prompt() {
  for (const content of questions) {
    if (content === "/title") {
      await session.generateSessionTitle("A visit to a museum in Zürich");
      continue;
    }
    const answer = new Promise((resolve) => (answered = resolve));
    yield { type: "user", message: { role: "user", content }, parent_tool_use_id: null };
    await answer;
  }
}

const canUseTool = async () => ({ behavior: "deny", message: "The user said no." });
const session = query({ prompt: prompt(), options: { ...JSON.parse(options), canUseTool } });
for await (const message of session) {
  if (message.type === "result") {
    console.log(message.result);
    answered();
  }
}
