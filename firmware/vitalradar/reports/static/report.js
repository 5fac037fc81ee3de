// Draws each recording's charts with Plotly, from the data that its section carries.
"use strict";

const BEFORE_S = 40;
const AFTER_S = 40;
const RED = "#b00020";
const GREY = "#777";
const OPTIONS = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["toImage", "sendChartToCloud"] };

const floats = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);

// The recording's own time of day, with no zone applied; or else the time since its start.
function timeAxis(data) {
  const isNight = data.to_s > 3600 && data.to_s < 86400;
  if (!data.begins && !isNight) return { at: (s) => s, step: (s) => s, axis: { title: { text: "time (s)" } } };
  const start = data.begins ? Date.parse(data.begins + "Z") - 1000 * data.from_s : 0;
  const title = { text: data.begins ? "" : "time since the start" };
  const at = (s) => new Date(start + 1000 * s).toISOString().slice(0, -1);
  return { at, step: (s) => 1000 * s, axis: { title, type: "date", tickformat: "%H:%M:%S", hoverformat: "%H:%M:%S" } };
}

// The person's own depth of breath, so that a pause is flat and one jolt does not set the scale.
function usualReach(chest) {
  const sizes = chest.filter((y, i) => i % 7 === 0 && !Number.isNaN(y)).map(Math.abs).sort();
  return 1.8 * sizes[Math.floor(0.95 * sizes.length)] || 1;
}

function line(time, y, fromS, stepS, more = {}) {
  return { y, x0: time.at(fromS), dx: time.step(stepS), mode: "lines", name: "", line: { width: 1, color: "#14508c" }, ...more };
}

function bars(time, spans, width, color, text) {
  return {
    x: spans.flatMap((a) => [time.at(a.start_s), time.at(a.end_s), null]),
    y: spans.flatMap((a) => [a.name, a.name, null]),
    yaxis: "y2", mode: "lines+markers", name: text, line: { width, color }, marker: { symbol: "line-ns-open", size: width, color },
  };
}

function drawTimeline(node, data, time, chest, reach) {
  const first = data.from_s + 1;
  const traces = [
    line(time, floats(data.presence), first, 1, { line: { shape: "hv", color: "#111" }, hoverinfo: "x" }),
    bars(time, data.alarms.filter((a) => a.is_waiting), 2, GREY, "waiting"),
    bars(time, data.alarms.filter((a) => !a.is_waiting), 9, RED, "true"),
    line(time, floats(data.respiration), first, 1, { yaxis: "y3" }),
    line(time, floats(data.heart_rate), first, 1, { yaxis: "y4" }),
  ];
  if (chest) traces.push(line(time, chest, data.from_s, data.chest_step_s, { yaxis: "y5", hoverinfo: "skip" }));
  const panel = (text, domain, more) => ({ title: { text }, domain, fixedrange: true, automargin: true, ...more });
  const layout = {
    showlegend: false,
    margin: { l: 50, r: 10, t: 30, b: 40 },
    xaxis: { ...time.axis, anchor: "free", position: 0, range: [time.at(data.from_s), time.at(data.to_s)] },
    yaxis: panel("", [0.89, 1], { tickvals: [0, 1, 2], ticktext: ["absent", "unknown", "present"], range: [-0.3, 2.3], zeroline: false }),
    yaxis2: panel("", [0.76, 0.87], { type: "category", visible: data.alarms.length > 0 }),
    yaxis3: panel("breaths/min", [0.53, 0.73], { rangemode: "tozero" }),
    yaxis4: panel("beats/min", [0.3, 0.5], { rangemode: "tozero" }),
    yaxis5: panel(`chest (${data.unit})`, [0, 0.27], { range: [-reach, reach], visible: Boolean(chest) }),
  };
  Plotly.newPlot(node, traces, layout, OPTIONS);
}

function drawCloseUp(node, data, time, chest, reach) {
  const t = Number(node.dataset.t);
  const index = (s) => Math.max(Math.round((s - data.from_s) / data.chest_step_s), 0);
  const first = index(t - BEFORE_S);
  const trace = line(time, chest.slice(first, index(t + AFTER_S)), data.from_s + first * data.chest_step_s, data.chest_step_s);
  const layout = {
    margin: { l: 40, r: 10, t: 4, b: 24 },
    xaxis: { ...time.axis, title: {}, nticks: 5, range: [time.at(t - BEFORE_S), time.at(t + AFTER_S)] },
    yaxis: { range: [-reach, reach], title: { text: data.unit } },
    shapes: [{ type: "line", x0: time.at(t), x1: time.at(t), y0: 0, y1: 1, yref: "paper", line: { color: RED } }],
  };
  Plotly.newPlot(node, [trace], layout, { staticPlot: true, responsive: true });
}

const unpacked = new Map();

function unpack(timeline) {
  if (!unpacked.has(timeline)) {
    const data = JSON.parse(timeline.nextElementSibling.textContent);
    const chest = data.chest && floats(data.chest);
    unpacked.set(timeline, [data, timeAxis(data), chest, chest ? usualReach(chest) : 1]);
  }
  return unpacked.get(timeline);
}

function draw(node) {
  const timeline = node.closest("section").querySelector(`.timeline[data-stretch="${node.dataset.stretch}"]`);
  (node === timeline ? drawTimeline : drawCloseUp)(node, ...unpack(timeline));
}

// A night can have hundreds of charts, so each but the first is drawn as it comes into view.
const [first, ...later] = document.querySelectorAll(".timeline, .close-up");
const watcher = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    watcher.unobserve(target);
    draw(target);
  }
}, { rootMargin: "1200px" });
if (first) draw(first);
later.forEach((node) => watcher.observe(node));
