// The list of the latest calls. Opening a call fetches its payloads.

const JSON_TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*":?|-?\d[\d.eE+-]*|true|false|null)/;

function highlighted(json) {
  const block = element("pre");
  json.split(JSON_TOKEN).forEach((part, index) => {
    const kind = part.endsWith(":") ? "key" : part.startsWith('"') ? "string" : "literal";
    block.append(index % 2 ? element(`span.${kind}`, part) : part);
  });
  return block;
}

function payloadCard({ destination, kind, text, cut }) {
  const caption = element("figcaption", element("strong", destination), kind, cut && pill("quiet", "only its start is kept here"));
  return element("figure", caption, cut ? element("pre", text) : highlighted(text));
}

async function showPayloads(call, container) {
  const ids = element("p.ids", `trace ${call.trace_id} · span ${call.span_id}`);
  try {
    const cards = (await fetchJson(`page/calls/${call.number}`)).map(payloadCard);
    update(container, ids, cards.length ? cards : element("p.empty", "No destination takes this call."));
  } catch {
    update(container, ids, element("p.empty", "Its payloads are no longer kept: later calls took their place."));
  }
}

function callRow(call) {
  const summary = element(
    "summary.call",
    element("span", clock(call.start_ms)),
    clipped("strong", call.agent),
    element("span.model", call.vendor && element("small", call.vendor), clipped("span", call.model)),
    clipped("code", call.session),
    element("span", count(call.input_tokens)),
    element("span", count(call.output_tokens)),
    element("span", duration(call.seconds)),
    element("span", pill(call.failed ? "bad" : "good", call.outcome ?? "ok")),
  );
  const payloads = element("div.payloads");
  const row = element("details", summary, payloads);
  row.dataset.key = keyOf(call);
  row.addEventListener("toggle", () => row.open && !payloads.querySelector("figure") && showPayloads(call, payloads));
  return row;
}

const keyOf = (call) => `${call.number} ${call.span_id}`; // numbers start again after a restart

function showCalls({ calls }) {
  const list = byId("calls");
  const isBeingRead = list.querySelector("details[open]");
  update(byId("paused"), isBeingRead && "paused while a call is open");
  if (isBeingRead) return;
  const keys = calls.map(keyOf);
  for (const row of [...list.children]) if (!keys.includes(row.dataset.key)) row.remove();
  const shown = [...list.children].map((row) => row.dataset.key);
  list.prepend(...calls.filter((call) => !shown.includes(keyOf(call))).map(callRow));
  if (!calls.length) list.append(element("p.empty", "No calls yet. A call shows a few seconds after its trace ends."));
}
