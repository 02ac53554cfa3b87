// Holds one conversation with Codex's app server, as its editor extensions do: node ask_codex.mjs QUESTION...
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";

const codex = `${import.meta.dirname}/node_modules/.bin/codex`;
const server = spawn(codex, ["app-server"], { stdio: ["pipe", "pipe", "inherit"] });
const received = new EventEmitter();
let requests = 0;

createInterface(server.stdout).on("line", (line) => {
  const message = JSON.parse(line);
  received.emit(`${message.method ?? message.id} ${message.params?.threadId ?? ""}`, message);
});

async function request(method, params) {
  const id = ++requests;
  server.stdin.write(`${JSON.stringify({ id, method, params })}\n`);
  const [{ result, error }] = await once(received, `${id} `);
  if (error) throw new Error(error.message);
  return result;
}

await request("initialize", { clientInfo: { name: "travel_desk", version: "1.0.0" } });
const threadId = (await request("thread/start", {})).thread.id;
for (const text of process.argv.slice(2)) {
  const completed = once(received, `turn/completed ${threadId}`);
  if (text === "/compact") await request("thread/compact/start", { threadId });
  else await request("turn/start", { threadId, input: [{ type: "text", text }] });
  await completed;
  await setTimeout(200); // a turn's spans end just after this notice
}
server.stdin.end();
