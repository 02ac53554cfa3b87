// The charts of throughput and backlog.

const SMOOTHING_SAMPLES = 5; // SDKs export in bursts, five seconds apart
const MARGIN = { left: 38, right: 4, top: 8, bottom: 20 };

const levels = (history, name) => history.map((sample) => [sample.uptime, sample[name]]);

function rates(history, name) {
  return history.slice(1).map((sample, index) => {
    const earlier = history[Math.max(index + 1 - SMOOTHING_SAMPLES, 0)];
    return [sample.uptime, (sample[name] - earlier[name]) / (sample.uptime - earlier.uptime)];
  });
}

// Returns a round maximum for an axis, such that half of it is also a round number.
function axisMaximum(highest) {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(highest, 2)));
  return [2, 4, 6, 8, 10].map((step) => step * magnitude).find((top) => top >= highest);
}

function drawChart(panel, now, unit, lines) {
  const svg = panel.querySelector("svg");
  const { width, height } = svg.getBoundingClientRect();
  const period = [60, 120, 240, 600].find((seconds) => seconds >= now) ?? 600;
  const top = axisMaximum(Math.max(0, ...lines.flatMap(({ points }) => points.map(([, value]) => value))));
  const x = (time) => MARGIN.left + Math.max(1 - (now - time) / period, 0) * (width - MARGIN.left - MARGIN.right);
  const y = (value) => MARGIN.top + (1 - value / top) * (height - MARGIN.top - MARGIN.bottom);

  const grid = [0, top / 2, top].flatMap((value) => [
    svgElement("line", { x1: x(now - period), x2: x(now), y1: y(value), y2: y(value) }),
    svgElement("text", { x: MARGIN.left - 8, y: y(value) + 4, "text-anchor": "end" }, compact(value)),
  ]);
  const times = [[period, "start"], [period / 2, "middle"], [0, "end"]].map(([back, anchor]) =>
    svgElement("text", { x: x(now - back), y: height - 3, "text-anchor": anchor }, back ? ago(back) : "now"));
  const curves = lines.filter(({ points }) => points.length > 1).map(({ tone, points }) => {
    const d = `M${points.map(([time, value]) => `${x(time).toFixed(1)} ${y(value).toFixed(1)}`).join("L")}`;
    const area = svgElement("path", { d: `${d}V${y(0)}H${x(points[0][0])}Z`, class: "area" });
    return svgElement("g", { class: tone }, area, svgElement("path", { d, class: "curve" }));
  });
  update(svg, grid, times, curves);
  update(panel.querySelector("small"), lines.map(({ tone, label, points }) =>
    element(`span.legend.${tone}`, label, " ", element("b", compact(points.at(-1)?.[1] ?? 0), unit))));
}

function showCharts({ history }) {
  const now = history.at(-1)?.uptime ?? 0;
  drawChart(byId("throughput"), now, "/s", [
    { tone: "spans", label: "spans in", points: rates(history, "spans_accepted") },
    { tone: "events", label: "events out", points: rates(history, "events_sent") },
  ]);
  drawChart(byId("backlog"), now, "", [
    { tone: "spans", label: "spans waiting", points: levels(history, "spans_waiting") },
    { tone: "events", label: "events queued", points: levels(history, "events_waiting") },
  ]);
}
