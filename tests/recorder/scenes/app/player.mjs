// Plays the scenes of play.json, and appends a report on each to reports.jsonl. player.py is its twin.
import { appendFileSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { AWAITS_APPROVAL, Shop } from "./shop.mjs";
import { start } from "./tracing.mjs";

const provider = start();
const plan = JSON.parse(readFileSync("play.json", "utf8"));
const { telemetry } = await import(`./instrumentations/${plan.instrumentation}.mjs`);
const { Conversation } = await import(`./drivers/${plan.driver}.mjs`);

function request(work) {
  return provider.getTracer("app").startActiveSpan("POST /ask", (root) => work().finally(() => root.end()));
}

async function handle(turn, conversation, shop) {
  const cancel = new AbortController();
  if (turn.leaves === "cancels") shop.requestSent.then(() => sleep(300)).then(() => cancel.abort());
  const ask = () =>
    conversation.ask(turn, cancel.signal).catch((error) => {
      if (!turn.leaves || !["AbortError", "TimeoutError"].includes(error.name)) throw error;
    });
  const answers = await request(() => Promise.all(Array.from({ length: turn.copies }, ask)));
  if (answers.includes(AWAITS_APPROVAL)) {
    await sleep(50);
    await request(() => conversation.resume(turn));
  }
}

async function play(scene, shop) {
  async function talk(user) {
    const conversation = new Conversation(shop, scene.history);
    for (const turn of scene.turns.filter((turn) => turn.user === user)) await handle(turn, conversation, shop);
  }
  await Promise.all([...new Set(scene.turns.map((turn) => turn.user))].map(talk));
  if (scene.turns.some((turn) => turn.leaves)) await sleep(300); // the spans of an unfinished call end later
}

for (const scene of plan.scenes) {
  const shop = new Shop(telemetry);
  const report = { scene: scene.name, start_ms: Date.now(), tool_runs: shop.toolRuns };
  await play(scene, shop).catch((error) => (report.error = error.stack));
  await provider.forceFlush();
  appendFileSync("reports.jsonl", JSON.stringify(report) + "\n");
  await sleep(20); // start times tell the scenes' spans apart
}
await provider.shutdown();
