// Sources on the left, what was found in the middle, destinations on the right.

const MAX_SERVICES = 4;
const MAX_CHIPS = 3;
const MOVING_SECONDS = 10;
const movements = new Map(); // route -> its latest count, and when that grew

function isMoving(route, total, uptime) {
  const before = movements.get(route) ?? { total, grew: -Infinity };
  const grew = total > before.total ? uptime : before.grew;
  movements.set(route, { total, grew });
  return uptime - grew < MOVING_SECONDS;
}

function firstFew(ranked, most) {
  if (ranked.length <= most) return ranked;
  const rest = ranked.slice(most - 1);
  return [...ranked.slice(0, most - 1), [`${rest.length} more`, rest.reduce((sum, [, n]) => sum + n, 0)]];
}

function stop(tone, name, remark, total, unit) {
  const label = element("div", clipped("strong", name), remark && element("small", remark));
  return element(`div.stop.${tone}`, label, element("div.amount", element("b", count(total)), element("small", unit)));
}

function breakdown(title, ranked) {
  const parts = firstFew(ranked.filter(([, n]) => n), MAX_CHIPS);
  const chips = parts.map(([label, n]) => element("span.chip", label.replaceAll("_", " "), " ", element("b", brief(n))));
  return chips.length > 0 && element("div.breakdown", element("small", title), element("div", chips));
}

function showSources({ ranked, totals, receivers, uptime }) {
  const stops = firstFew(ranked.spans_accepted, MAX_SERVICES).map(([service, spans]) =>
    stop(isMoving(`from ${service}`, spans, uptime) ? "moving" : "still", service || "unnamed", null, spans, "spans"));
  update(byId("receivers"), receivers.join(" · "));
  update(
    byId("sources"),
    stops.length ? stops : element("p.empty", "No spans yet."),
    totals.log_records_accepted > 0 && breakdown("Also", [["log records", totals.log_records_accepted]]),
    breakdown("Spans refused", ranked.spans_refused),
    breakdown("Requests refused", ranked.requests_refused),
  );
}

function showFound({ ranked, totals }) {
  const figure = (total, label) => element("div", element("b", total < 1e6 ? count(total) : brief(total)), element("small", label));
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

function showTargets({ destinations, uptime }) {
  const stops = destinations.map(({ name, problem, events_sent, queue_size }) => {
    const motion = isMoving(`to ${name}`, events_sent, uptime) ? "moving" : "still";
    return stop(problem ? "blocked" : motion, name, `${count(queue_size)} queued`, events_sent, "sent");
  });
  update(byId("targets"), stops.length ? stops : element("p.empty", "None. Start with --to DEST to deliver."));
}

function drawRoutes() {
  const frame = byId("routes").getBoundingClientRect();
  const hub = document.querySelector(".hub");
  const route = (from, to, tone) => {
    const [a, b] = [from, to].map((node) => node.getBoundingClientRect());
    const [x1, x2] = [a.right, b.left].map((x) => Math.round(x - frame.left));
    const [y1, y2] = [a, b].map((box) => Math.round(box.top + box.height / 2 - frame.top));
    const d = `M${x1} ${y1}C${(x1 + x2) / 2} ${y1} ${(x1 + x2) / 2} ${y2} ${x2} ${y2}`;
    return shape("g", { class: tone }, shape("path", { d, class: "lane" }), shape("path", { d, class: "cargo" }));
  };
  update(
    byId("routes"),
    [...document.querySelectorAll("#sources .stop")].map((node) => route(node, hub, node.classList[1])),
    [...document.querySelectorAll("#targets .stop")].map((node) => route(hub, node, node.classList[1])),
  );
}

function showWelcome({ totals, sdk_variables }) {
  byId("welcome").hidden = totals.spans_accepted > 0 || !sdk_variables.length;
  update(byId("welcome").querySelector("pre"), sdk_variables.map((variable) => `export ${variable}`).join("\n"));
}

function showFlow(overview) {
  showWelcome(overview);
  showSources(overview);
  showFound(overview);
  showTargets(overview);
  drawRoutes();
}
