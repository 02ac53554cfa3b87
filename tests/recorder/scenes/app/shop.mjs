// What all drivers share during a scene: the tools, the record of their runs, and `fetch`. See shop.py.
import { setTimeout as sleep } from "node:timers/promises";

export const [MODEL, FALLBACK_MODEL] = ["gpt-4.1-mini", "gpt-4o"];
export const MAX_CALLS = 20;
export const AWAITS_APPROVAL = Symbol("awaits approval");

export class Shop {
  toolRuns = [];
  #count = 0;

  constructor(telemetry) {
    this.telemetry = telemetry;
    this.requestSent = new Promise((resolve) => (this.sent = resolve));
  }

  // Sends every request to the scripted model, whichever host the client believes in.
  fetch = (url, options) => {
    this.sent();
    return fetch(process.env.MODEL_URL + new URL(url).pathname, options);
  };

  async run(tool, turn, params, consult) {
    const record = { name: tool.name, params, question: turn.question, at_ms: Date.now() };
    const argument = params[tool.parameter];
    this.toolRuns.push(record);
    await sleep(tool.seconds * 1000);
    if (tool.error) {
      record.error = tool.error;
      throw new Error(tool.error);
    }
    if (tool.agent) {
      record.result = await consult(tool.agent, argument, turn);
    } else {
      const values = { argument, user: turn.user, number: ++this.#count };
      record.result = tool.result.replace(/{(\w+)}/g, (_, name) => values[name]);
    }
    return record.result;
  }
}
