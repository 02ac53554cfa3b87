// The whole conversation through OpenAI's SDK, or through Vercel's.
import * as c from "./conversation.mjs";

async function drain(stream) {
  for await (const _ of stream);
}

export async function talkOpenAI(client, getForecast = async () => c.FORECAST) {
  const options = { model: c.MODEL, temperature: c.TEMPERATURE, max_tokens: c.MAX_TOKENS };
  const chat = (messages, more) => client.chat.completions.create({ ...options, messages, ...more });
  const tools = [{ type: "function", function: { ...c.TOOL, parameters: c.SCHEMA } }];
  const messages = [
    { role: "system", content: c.SYSTEM },
    { role: "user", content: c.QUESTION },
  ];
  const asked = (await chat(messages, { tools })).choices[0].message;
  const [call] = asked.tool_calls;
  const content = await getForecast(JSON.parse(call.function.arguments));
  await chat([...messages, asked, { role: "tool", tool_call_id: call.id, content }], { tools });
  const packing = [{ role: "system", content: c.PACKING_SYSTEM }, ...c.PACKING_TURNS];
  await drain(await chat(packing, { stream: true, stream_options: { include_usage: true } }));
  await client.embeddings.create({ model: c.EMBEDDING_MODEL, input: [c.TO_EMBED] });
  await chat([{ role: "user", content: c.REFUSED }]).catch(c.expectRefusal);
}

export async function talkOpenAIResponses(client) {
  const options = { model: c.MODEL, temperature: c.TEMPERATURE, max_output_tokens: c.MAX_TOKENS };
  const respond = (input, more) => client.responses.create({ ...options, input, ...more });
  const planning = { instructions: c.SYSTEM, tools: [{ type: "function", ...c.TOOL, parameters: c.SCHEMA }] };
  const question = { role: "user", content: c.QUESTION };
  const [call] = (await respond([question], planning)).output;
  await respond([question, call, { type: "function_call_output", call_id: call.call_id, output: c.FORECAST }], planning);
  await drain(await respond(c.PACKING_TURNS, { instructions: c.PACKING_SYSTEM, stream: true }));
  await respond(c.REFUSED).catch(c.expectRefusal);
}

// `settings` and `planning` carry the options whose names differ between major versions.
export async function talkVercel(ai, { embeddingModel, settings, planning }) {
  const experimental_telemetry = {
    isEnabled: true,
    functionId: c.AGENT,
    metadata: { sessionId: c.SESSION, userId: c.USER },
  };
  const options = { temperature: c.TEMPERATURE, maxRetries: 0, experimental_telemetry, ...settings };
  await ai.generateText({ ...options, ...planning, system: c.SYSTEM, prompt: c.QUESTION });
  await drain(ai.streamText({ ...options, system: c.PACKING_SYSTEM, messages: c.PACKING_TURNS }).textStream);
  if (embeddingModel) await ai.embed({ model: embeddingModel, value: c.TO_EMBED, experimental_telemetry });
  await ai.generateText({ ...options, prompt: c.REFUSED }).catch(c.expectRefusal);
}
