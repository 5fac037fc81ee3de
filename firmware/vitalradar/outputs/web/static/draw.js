// Small helpers for the page. All text goes in through textContent.

export const $ = (id) => document.getElementById(id);
export const spaced = (name) => name.replaceAll("_", " ");
export const minutes = (s) => `${Math.floor(s / 60)}:${String(Math.round(s % 60)).padStart(2, "0")}`;
export const timeOfDay = (moment, seconds) =>
  new Date(moment).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", second: seconds, hourCycle: "h23" });

export function html(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

// Through [x, y] pairs. A null lifts the pen.
export function curve(points, className = "line") {
  const steps = points.map((point, i) => {
    const place = point && `${point[0].toFixed(1)} ${point[1].toFixed(1)}`;
    return !point ? "" : points[i - 1] ? `L${place}` : `M${place}h0`;
  });
  return shape("path", { d: steps.join(""), class: className });
}

// From values to pixels; what lies outside stays at the edge.
export const scale = (low, high, from, to) => (value) =>
  from + (to - from) * Math.min(Math.max((value - low) / (high - low), 0), 1);

// Decibels against range, on fixed axes, in a box of 400 by 200.
export function rangeChart(ranges, topDb) {
  const far = Math.ceil(ranges.at(-1));
  const x = scale(0, far, 50, 380);
  const y = scale(0, topDb, 172, 12);
  const nodes = [];
  for (let db = 0; db <= topDb; db += topDb / 4) {
    nodes.push(shape("path", { d: `M50 ${y(db)}H380`, class: "faint" }));
    nodes.push(shape("text", { x: 46, y: y(db) + 5, class: "end" }, `${db} dB`));
  }
  for (let metres = 0; metres <= far; metres += Math.ceil(far / 8)) {
    nodes.push(shape("text", { x: x(metres), y: 192 }, `${metres} m`));
  }
  return { x, y, nodes, line: (levels, className) => curve(levels.map((db, i) => [x(ranges[i]), y(db)]), className) };
}
