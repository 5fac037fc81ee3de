// The page for the rescue probe.
import { play } from "./alert.js";
import { $, curve, html, minutes, rangeChart, scale, shape, timeOfDay } from "./draw.js";

let newestId = null;

const marker = (x, y, id) => [
  shape("circle", { cx: x, cy: y, r: 11, class: "solid" }),
  shape("text", { x, y: y + 5, class: "inverse" }, id),
];
const found = (count) => (count === 1 ? "1 person found" : `${count} people found`);

export function headline({ targets: { targets, scan } }) {
  const quiet = targets.filter((target) => target.gone_quiet).map((target) => target.id);
  const title = {
    listening: "Listening",
    nothing_found_yet: "Nothing found yet",
    breathing_found: targets.length ? found(targets.length) : "Breathing found",
    fault: "Sensor fault",
  }[scan.result];
  const caution = scan.result === "breathing_found" ? "Others may be there unseen." : "Someone may still be there.";
  const detail = `Scan ${scan.number}, listening for ${minutes(scan.listening_s)}. ${caution}`;
  return [quiet.length ? `Person ${quiet.join(", ")} has gone quiet` : title, detail];
}

export function draw(state) {
  const { targets, scan } = state.targets;
  const newest = Math.max(0, ...targets.map((target) => target.id));
  if (newest > (newestId ?? Infinity)) play("find");
  newestId = Math.max(newest, newestId);
  Object.assign($("progress"), { max: scan.window_s, value: scan.listening_s });
  const leftS = scan.window_s - scan.listening_s;
  const gain = scan.gain_db ? `, which finds echoes ${scan.gain_db.toFixed(1)} dB weaker` : "";
  $("worth").textContent = leftS > 0 ? `${minutes(leftS)} to a full listen${gain}.` : "This is a full listen.";
  const candidates = scan.candidates.map((own) => html("li", `Candidate ${own.distance_m.toFixed(1)} m away; not yet confirmed`, "candidate"));
  $("targets").replaceChildren(...targets.map((target) => describe(target, state.breaths?.[target.id])), ...candidates);
  if (state.range_profile) drawRanges(state.range_profile, targets, scan.masked_m);
  else $("ranges").replaceChildren();
  drawPlan(targets, state.antennas, state.range_profile?.[0].at(-1) ?? 4);
}

function describe(target, breath = []) {
  const heard = target.rate_bpm === null
    ? `${target.gone_quiet ? "GONE QUIET, last" : "Last"} heard ${minutes(target.last_heard_s)} ago`
    : `Heard now, ${Math.round(target.rate_bpm)} breaths a minute, ${target.confidence >= 0.9 ? "strong" : "faint"}`;
  const depth = target.position_m ? `, ${(-target.position_m[2]).toFixed(1)} m down` : "";
  const item = html("li", heard, target.gone_quiet ? "high" : "");
  const doubt = Math.max(target.uncertainty_m, 0.1).toFixed(1);
  item.prepend(html("b", `${target.id}: ${target.distance_m.toFixed(1)} m away \u00b1${doubt} m${depth}`));
  // Without a breath in it, the trace would be noise, scaled up.
  if (target.rate_bpm !== null) {
    const trace = shape("svg", { viewBox: "0 0 400 44", role: "img", "aria-label": "The last 30 s of movement" });
    trace.append(curve(breath.map((y, i) => [(400 * i) / breath.length, 22 - 20 * y])));
    item.append(trace);
  }
  return item;
}

function drawRanges([ranges, levels, thresholds], targets, masked) {
  const { x, nodes, line } = rangeChart(ranges, 40);
  const shades = masked.map(([near, far]) => shape("rect", { x: x(near), y: 12, width: x(far) - x(near) + 2, height: 160, class: "shaded" }));
  const markers = targets.flatMap((target) => marker(x(target.range_m), 12, target.id));
  $("ranges").replaceChildren(...shades, ...nodes, line(thresholds, "dashed"), line(levels), ...markers);
}

// The axes are set by the radar's reach, so they do not move when someone is found.
function drawPlan(targets, antennas, reachM) {
  const far = Math.ceil(Math.max(0.7 * reachM, ...antennas.flat().map(Math.abs)));
  const x = scale(-far, far, 44, 384);
  const y = scale(-far, far, 356, 16);
  const pixelsPerM = 170 / far;
  const nodes = [];
  for (let metres = -far; metres <= far; metres++) {
    nodes.push(shape("path", { d: `M${x(metres)} 16V356M44 ${y(metres)}H384`, class: "faint" }));
    if (metres % Math.ceil(far / 3)) continue;
    nodes.push(shape("text", { x: x(metres), y: 376 }, `${metres} m`), shape("text", { x: 40, y: y(metres) + 5, class: "end" }, `${metres} m`));
  }
  for (const target of targets) {
    const [east, north] = target.position_m ?? antennas[0];
    const r = pixelsPerM * (target.position_m ? 2 * target.uncertainty_m : target.distance_m);
    nodes.push(shape("circle", { cx: x(east), cy: y(north), r, class: target.position_m ? "shaded" : "dashed" }));
    nodes.push(...marker(x(east), y(north + (target.position_m ? 0 : target.distance_m)), target.id));
  }
  antennas.forEach(([east, north], i) => {
    nodes.push(shape("path", { d: `M${x(east)} ${y(north) - 6}l5 10h-10z`, class: "solid" }));
    nodes.push(shape("text", { x: x(east), y: y(north) + 19 }, `RX${i + 1}`));
  });
  $("plan").replaceChildren(...nodes);
}

export function drawHistory({ scans }) {
  const describeScan = ({ started, place, listening_s: seconds, result, finds }) => {
    const outcome = finds.length ? `${found(finds.length)}, at ${finds.map((own) => own.distance_m.toFixed(1)).join(" and ")} m` : result === "breathing_found" ? "breathing found" : "nothing found";
    return html("li", `${timeOfDay(started)} ${place || "(no name)"}: ${minutes(seconds)}, ${outcome}`);
  };
  $("scans").replaceChildren(...scans.map(describeScan).reverse());
}
