// The Vercel AI SDK, 6 or 7, on the Responses API at OpenAI and on the chat API at other hosts.
import { createOpenAI } from "@ai-sdk/openai";
import * as ai from "ai";
import { z } from "zod";
import { AWAITS_APPROVAL, FALLBACK_MODEL, MAX_CALLS, MODEL } from "../shop.mjs";

function contentOf({ question, image }) {
  if (!image) return question;
  return [
    { type: "text", text: question },
    { type: "file", data: image, mediaType: "image/png" },
  ];
}

function outputOf({ answer_fields: fields }) {
  if (!fields.length) return undefined;
  return ai.Output.object({ schema: z.object(Object.fromEntries(fields.map((name) => [name, z.string()]))) });
}

export class Conversation {
  constructor(shop, history) {
    this.shop = shop;
    this.messages = history.map(([role, content]) => ({ role, content }));
  }

  async ask(turn, abortSignal) {
    if (!turn.agent.name) return this.consult(turn.agent, turn.question, turn);
    this.messages.push({ role: "user", content: contentOf(turn) });
    const answer = await this.run(turn.agent, turn, { abortSignal }).catch((error) => {
      if (!turn.falls_back || error.statusCode !== 503) throw error;
      return this.run(turn.agent, turn, { model: this.provider(turn)(FALLBACK_MODEL) });
    });
    return turn.agent.hands_off_to ? this.run(turn.agent.hands_off_to, turn) : answer;
  }

  resume(turn) {
    const decision = { type: "tool-approval-response", approved: turn.approves };
    this.messages.push({ role: "tool", content: this.pending.map(({ approvalId }) => ({ ...decision, approvalId })) });
    return this.run(turn.agent, turn);
  }

  async run(agent, turn, more) {
    const options = { ...this.options(agent, turn), messages: [...this.messages], ...more };
    let result;
    if (turn.stream) {
      const leave = new AbortController();
      result = ai.streamText({ ...options, abortSignal: leave.signal });
      for await (const text of result.textStream) {
        if (!turn.leaves) continue;
        leave.abort(); // as a server does when its client has gone
        return text;
      }
    } else {
      result = await ai.generateText(options);
    }
    // In version 7, `response` covers only the last step.
    this.messages.push(...((await result.responseMessages) ?? (await result.response).messages));
    this.pending = (await result.content).filter((part) => part.type === "tool-approval-request");
    return this.pending.length ? AWAITS_APPROVAL : result.text;
  }

  async consult(agent, prompt, turn) {
    return (await ai.generateText({ ...this.options(agent, turn), prompt })).text;
  }

  provider({ host }) {
    const baseURL = host?.azure ? `${host.url}/openai/v1` : (host?.url ?? process.env.OPENAI_BASE_URL);
    return createOpenAI({ baseURL, fetch: this.shop.fetch });
  }

  options(agent, turn) {
    const provider = this.provider(turn);
    const tools = Object.fromEntries(agent.tools.map((tool) => [tool.name, this.tool(tool, turn)]));
    if (agent.web_search) tools.web_search = provider.tools.webSearch({});
    if (agent.hands_off_to) {
      tools[`transfer_to_${agent.hands_off_to.name}`] = ai.tool({
        description: "Pass the customer on.",
        inputSchema: z.object({}),
        execute: () => "Transferred.",
      });
    }
    return {
      model: turn.host ? provider.chat(turn.host.model) : provider(MODEL),
      system: agent.instructions,
      tools,
      output: outputOf(turn),
      stopWhen: ai.stepCountIs(agent.hands_off_to ? 1 : MAX_CALLS),
      maxRetries: turn.retries,
      timeout: turn.leaves === "times out" ? 1000 : undefined,
      providerOptions: { openai: { store: false } }, // otherwise the history holds only references
      ...this.shop.telemetry(agent, turn),
    };
  }

  tool(tool, turn) {
    return ai.tool({
      description: tool.description,
      inputSchema: z.object({ [tool.parameter]: z.string() }),
      needsApproval: tool.needs_approval,
      execute: (params) => this.shop.run(tool, turn, params, (...given) => this.consult(...given)),
    });
  }
}
