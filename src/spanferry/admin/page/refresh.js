// Polls the server, and updates the header and every other part of the page.

const REFRESH_MILLISECONDS = 2000;
const CONTENT = { masked: "content masked", full: "full content", none: "no content" };

async function fetchJson(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(10_000) });
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response.json();
}

function showHealth(tone, text) {
  update(byId("health"), pill(tone, text));
  document.title = `spanferry · ${text}`;
}

function showHeader({ ready, problems, destinations, hints, content, uptime, version }) {
  const failing = [...problems.map(([part]) => part), ...destinations.filter((d) => d.problem).map((d) => d.name)];
  if (failing.length) showHealth("bad", `${failing.join(", ")} failing`);
  else showHealth(ready ? "good" : "quiet", ready ? "healthy" : "starting or stopping");
  update(byId("facts"), `${CONTENT[content]} · up ${age(uptime)} · version ${version}`);
  update(byId("problems"), problems.map(([part, text]) => element("li", element("b", part), withVariablesMarked(text))));
  update(byId("hints"), hints.map((hint) =>
    element("li", element("b", "Hint"), withVariablesMarked(hint.text), element("small", ago(hint.age)))));
}

async function refresh() {
  setTimeout(refresh, REFRESH_MILLISECONDS);
  if (document.hidden) return;
  const overview = await fetchJson("page/overview").catch(() => null);
  document.body.classList.toggle("stale", !overview);
  if (!overview) return showHealth("bad", "not answering");
  for (const show of [showHeader, showFlow, showCharts, showDestinations, showCalls]) show(overview);
}

refresh();
