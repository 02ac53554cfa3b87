// The delivery table, with a row for each destination.

const DELIVERY_COLUMNS = {
  Destination: "",
  Health: "",
  Sent: "Payloads that the destination stored, since this start",
  Queued: "Payloads that wait",
  Oldest: "How long the oldest has waited",
  Size: "Of waiting payloads and dead letters",
  Retried: "Attempts that had to be repeated",
  Dead: "Refused for good, and kept: see spanferry queue list. With Kafka, only those since this start",
  Dropped: "Lost because the queue was full",
  Ignored: "Acknowledged but not stored, as Bolt Foundry does with a failed call",
};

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
    loss(destination.dead),
    loss(destination.events_dropped),
    element("span", count(destination.events_ignored)),
    last_error && element(
      problem ? "p.error.current" : "p.error",
      element("b", `Last error, ${ago(last_error.age)}`),
      withVariablesMarked(problem ?? last_error.text),
    ),
  );
}

function showDestinations({ destinations }) {
  const titles = Object.entries(DELIVERY_COLUMNS).map(([name, title]) => Object.assign(element("span", name), { title }));
  byId("delivery").hidden = !destinations.length;
  update(byId("destinations"), element("div.destination.heading", titles), destinations.map(destinationRow));
}
