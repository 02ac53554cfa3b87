const DELIVERY_COLUMNS = ["Sent", "Queued", "Oldest", "Size", "Retried", "Dead", "Dropped", "Not stored"];

function healthOf({ problem, events_sent, events_ignored }) {
  if (problem) return pill("bad", "failing");
  return events_sent + events_ignored ? pill("good", "healthy") : pill("quiet", "nothing sent yet");
}

function destinationRow(destination) {
  const { name, endpoint, problem, last_error, queue_size } = destination;
  const loss = (total) => element(total ? "span.loss" : "span", count(total));
  return element(
    "div.destination",
    element("div", clipped("strong", name), clipped("small", endpoint)),
    element("div", healthOf(destination)),
    element("span", count(destination.events_sent)),
    element("span", count(queue_size)),
    element("span", queue_size ? age(destination.queue_oldest_age_seconds) : "–"),
    element("span", size(destination.queue_bytes)),
    element("span", count(destination.events_retried)),
    loss(destination.events_dead),
    loss(destination.events_dropped),
    loss(destination.events_ignored),
    last_error && element(
      problem ? "p.error.current" : "p.error",
      element("b", `Last error, ${age(last_error.age)} ago`),
      element("span", problem ?? last_error.text),
    ),
  );
}

function showDestinations({ destinations }) {
  const titles = ["Destination", "Health", ...DELIVERY_COLUMNS].map((title) => element("span", title));
  byId("delivery").hidden = !destinations.length;
  update(byId("destinations"), element("div.destination.heading", titles), destinations.map(destinationRow));
}
