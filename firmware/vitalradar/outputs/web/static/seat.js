// The page for a seat or a room: rates, the chest, trends, and the view for aiming.
import { $, curve, rangeChart, scale, shape, spaced, timeOfDay } from "./draw.js";
import { drawPeople } from "./people.js";

const WAVEFORM_S = 20;
// Rows of the history that lie further apart than this have a hole between them.
const HOLE_S = 25;

export function headline({ presence, respiration, zones, readings }) {
  if (zones.length) {
    const where = (isSo) => zones.map(({ name }) => name).filter((name) => readings[name]?.heart_rate && isSo(readings[name])).join(", ");
    const paused = where((own) => own.presence.state === "present" && own.respiration.reason === "no_breathing");
    const unknown = where((own) => own.presence.state === "unknown");
    const present = where((own) => own.presence.state === "present");
    if (paused) return [`Breathing has paused: ${paused}`, ""];
    return [unknown ? `Not known: ${unknown}` : present ? `Someone is there: ${present}` : "Nobody there", ""];
  }
  if (presence.state === "present" && respiration.reason === "no_breathing") return ["Breathing has paused", ""];
  const names = { present: "Someone is there", absent: "Nobody there", unknown: "Not known" };
  return [names[presence.state], presence.motion ? "Moving" : ""];
}

export function draw(state) {
  for (const kind of ["respiration", "heart_rate"]) {
    const { rate_bpm: rate, reason } = state[kind];
    $(kind).textContent = rate === null ? "\u2013" : Math.round(rate);
    $(kind + "-note").textContent = rate === null ? spaced(reason).replace("snr", "signal") : "a minute";
  }
  drawChest(state);
  drawPeople(state);
  if ($("setup").open) drawSetUp(state);
  $("trends").hidden = !state.has_history;
}

// On the scale of the person's usual breath, so that a pause is a flat line.
function drawChest({ waveform, depth, beats = [], presence }) {
  const reach = 0.7 * depth || Math.max(...waveform.map(Math.abs)) || 1;
  const y = scale(-reach, reach, 112, 4);
  const points = waveform.map((value, i) => (value === null ? null : [400 - 2 * (waveform.length - i), y(value)]));
  const ticks = beats.map((t) => 400 - (400 * (presence.t - t)) / WAVEFORM_S).filter((x) => x > 0);
  $("waveform").replaceChildren(curve(points), shape("path", { d: ticks.map((x) => `M${x} 116v12`).join(""), class: "beats" }));
}

function advice({ status, presence, respiration, heart_rate: heart }) {
  if (respiration.reason === "no_breathing") return "No breathing is seen. Look at the person before you touch the radar.";
  if (status.clipping > 0.01) return "The signal clips: lower the gain, or move the radar back.";
  if (presence.state !== "present") return "Have someone sit or lie still in front of the radar.";
  if (presence.motion || status.snr_db === null) return "Keep still for a few seconds.";
  if (status.snr_db < 20) return "Weak: move the radar closer, and aim it at the chest.";
  if (heart.reason === "irregular") return "Good for breathing. The heartbeats are seen, but are too uneven to count.";
  if (heart.rate_bpm === null) return "Good for breathing. For the heart, move closer and aim at the breastbone.";
  return "Good for breathing and for the heart.";
}

function drawSetUp(state) {
  const { status, echo, iq } = state;
  const strength = status.snr_db === null ? "not measured" : `${Math.round(status.snr_db)} dB over the noise`;
  $("signal").textContent = `Signal: ${strength}. Clipped: ${Math.round(100 * status.clipping)} %.`;
  $("advice").textContent = advice(state);
  if (echo) {
    const chart = rangeChart(echo[0], 60);
    $("aim").replaceChildren(...chart.nodes, chart.line(echo[1]));
  } else {
    const points = (iq?.[0] ?? []).map((i, n) => [200 + 85 * i, 100 - 85 * iq[1][n]]);
    const axes = shape("path", { d: "M100 100H300M200 5V195", class: "faint" });
    $("aim").replaceChildren(axes, shape("text", { x: 310, y: 105 }, "I"), shape("text", { x: 212, y: 16 }, "Q"), curve(points));
  }
}

export function drawHistory({ rows }) {
  const spanS = Number(document.querySelector("#spans [aria-pressed=true]").dataset.s);
  const end = rows.at(-1)?.[0] ?? Date.now() / 1000;
  const shown = rows.filter((row) => row[0] > end - spanS);
  const x = scale(end - spanS, end, 36, 394);
  const nodes = [];
  for (const [column, name, top, step, from] of [[2, "breaths a minute", 30, 10, 106], [3, "beats a minute", 150, 50, 220]]) {
    const high = step * Math.ceil(Math.max(top, ...shown.map((row) => row[column])) / step);
    const y = scale(0, high, from, from - 84);
    for (const value of [0, high / 2, high]) {
      nodes.push(shape("path", { d: `M36 ${y(value)}H394`, class: "faint" }), shape("text", { x: 31, y: y(value) + 5, class: "end" }, value));
    }
    const points = shown.flatMap((row, i) => [
      ...(i && row[0] - shown[i - 1][0] > HOLE_S ? [null] : []),
      row[column] === null ? null : [x(row[0]), y(row[column])],
    ]);
    nodes.push(shape("text", { x: 38, y: from - 90, class: "start" }, name), curve(points));
  }
  const strip = (isSet, top, className) => {
    const boxes = shown.filter(isSet).map(([t]) => `M${x(t - 10)} ${top}H${x(t) + 0.6}v14H${x(t - 10)}z`);
    return shape("path", { d: boxes.join(""), class: className });
  };
  nodes.push(
    strip((row) => row[1] === "present", 232, "present"),
    strip((row) => row[1] === "unknown", 232, "shaded"),
    strip((row) => row[5].length, 248, "waiting"),
    strip((row) => row[4].length > row[5].length, 248, "alarm"),
    shape("text", { x: 36, y: 280, class: "start" }, timeOfDay(1000 * (end - spanS))),
    shape("text", { x: 394, y: 280, class: "end" }, timeOfDay(1000 * end)),
    shape("text", { x: 215, y: 297 }, "blue: present; grey: not known; red: alarm;"),
    shape("text", { x: 215, y: 314 }, "yellow: over, but not acknowledged"),
  );
  $("trend").replaceChildren(...nodes);
}
