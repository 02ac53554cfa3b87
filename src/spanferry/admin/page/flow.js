// The flow diagram: sources on the left, what was found in the middle, and destinations on the right.

const MAX_SERVICES = 4;
const MAX_CHIPS = 3;
const ACTIVE_SECONDS = 10;
const activity = new Map(); // link -> its latest count, and when that grew

function isActive(link, total, uptime) {
  const before = activity.get(link) ?? { total, grew: -Infinity };
  const grew = total > before.total ? uptime : before.grew;
  activity.set(link, { total, grew });
  return uptime - grew < ACTIVE_SECONDS;
}

function topEntries(ranked, most) {
  if (ranked.length <= most) return ranked;
  const rest = ranked.slice(most - 1);
  return [...ranked.slice(0, most - 1), [`${rest.length} more`, rest.reduce((sum, [, n]) => sum + n, 0)]];
}

function flowNode(tone, name, detail, total, unit) {
  const label = element("div", clipped("strong", name), detail && element("small", detail));
  return element(`div.node.${tone}`, label, element("div.amount", element("b", count(total)), element("small", unit)));
}

function breakdown(title, ranked) {
  const parts = topEntries(ranked.filter(([, n]) => n), MAX_CHIPS);
  const chips = parts.map(([label, n]) => element("span.chip", label.replaceAll("_", " "), " ", element("b", compact(n))));
  return chips.length > 0 && element("div.breakdown", element("small", title), element("div", chips));
}

function showSources({ ranked, totals, receivers, uptime }) {
  const nodes = topEntries(ranked.spans_accepted, MAX_SERVICES).map(([service, spans]) =>
    flowNode(isActive(`from ${service}`, spans, uptime) ? "active" : "idle", service || "unnamed", null, spans, "spans"));
  update(byId("receivers"), receivers.join(" · "));
  update(
    byId("sources"),
    nodes.length ? nodes : element("p.empty", "No spans yet."),
    totals.log_records_accepted > 0 && breakdown("Also", [["log records", totals.log_records_accepted]]),
    breakdown("Spans refused", ranked.spans_refused),
    breakdown("Requests refused", ranked.requests_refused),
  );
}

function showFound({ ranked, totals }) {
  const figure = (total, label) => element("div", element("b", total < 1e6 ? count(total) : compact(total)), element("small", label));
  const lag = ranked.kafka_consumer_lag.map(([topic, n]) => element("span.chip", topic, " ", element("b", count(n))));
  const waiting = [["spans", totals.spans_waiting], ["open sessions", totals.sessions_open]];
  update(byId("found"), element(
    "div.hub",
    element(
      "div.figures",
      figure(totals.calls + totals.calls_from_logs, "model calls"),
      figure(totals.tool_runs, "tool runs"),
      figure(totals.sessions_opened, "sessions"),
    ),
    breakdown("Dialects", ranked.calls),
    breakdown("Skipped", ranked.spans_skipped),
    breakdown("Waiting", waiting),
    lag.length > 0 && element("div.breakdown.lag", element("small", "Kafka lag"), element("div", lag)),
  ));
}

function showDestinationNodes({ destinations, uptime }) {
  const nodes = destinations.map(({ name, problem, events_sent, queue_size }) => {
    const state = isActive(`to ${name}`, events_sent, uptime) ? "active" : "idle";
    return flowNode(problem ? "blocked" : state, name, `${count(queue_size)} queued`, events_sent, "sent");
  });
  update(byId("targets"), nodes.length ? nodes : element("p.empty", "None. Start with --to DEST to deliver."));
}

function drawLinks() {
  const frame = byId("links").getBoundingClientRect();
  const hub = document.querySelector(".hub");
  const link = (from, to, tone) => {
    const [a, b] = [from, to].map((node) => node.getBoundingClientRect());
    const [x1, x2] = [a.right, b.left].map((x) => Math.round(x - frame.left));
    const [y1, y2] = [a, b].map((box) => Math.round(box.top + box.height / 2 - frame.top));
    const d = `M${x1} ${y1}C${(x1 + x2) / 2} ${y1} ${(x1 + x2) / 2} ${y2} ${x2} ${y2}`;
    return svgElement("g", { class: tone }, svgElement("path", { d, class: "link" }), svgElement("path", { d, class: "traffic" }));
  };
  update(
    byId("links"),
    [...document.querySelectorAll("#sources .node")].map((node) => link(node, hub, node.classList[1])),
    [...document.querySelectorAll("#targets .node")].map((node) => link(hub, node, node.classList[1])),
  );
}

function showSetup({ totals, sdk_variables }) {
  byId("setup").hidden = totals.spans_accepted > 0 || !sdk_variables.length;
  update(byId("setup").querySelector("pre"), sdk_variables.map((variable) => `export ${variable}`).join("\n"));
}

function showFlow(overview) {
  showSetup(overview);
  showSources(overview);
  showFound(overview);
  showDestinationNodes(overview);
  drawLinks();
}
