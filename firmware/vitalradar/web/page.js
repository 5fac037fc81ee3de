// Polls the daemon and draws its state. All text goes in through textContent.
"use strict";

const POLL_MS = 300;
const STALE_MS = 2400;
const $ = (id) => document.getElementById(id);
const spaced = (name) => name.replaceAll("_", " ");
// The token is in the fragment, which a browser never sends or logs.
const headers = () => ({
  "X-Token": "token:" + (new URLSearchParams(location.hash.slice(1)).get("token") ?? ""),
});

let state = null;
let freshAt = -Infinity;
let refusal = "";

function html(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

const marker = (x, y, id) => [
  shape("circle", { cx: x, cy: y, r: 14, class: "solid" }),
  shape("text", { x, y: y + 6, class: "inverse" }, id),
];

function drawVitals() {
  const { presence, waveform } = state;
  const names = { present: "Someone is there", absent: "Nobody there", unknown: "Not known" };
  $("headline").textContent = names[presence.state];
  $("detail").textContent = presence.motion ? "Moving" : "\u00a0";
  for (const kind of ["respiration", "heart_rate"]) {
    const { rate_bpm: rate, reason } = state[kind];
    $(kind).textContent = rate === null ? "\u2013" : Math.round(rate);
    $(kind + "-note").textContent = rate === null ? spaced(reason).replace("snr", "signal") : "a minute";
  }
  const known = waveform.filter((y) => y !== null);
  const low = Math.min(...known);
  const span = Math.max(...known) - low || 1;
  const steps = waveform.map((y, i) => {
    const pen = (waveform[i - 1] ?? null) === null ? "M" : "L";
    return y === null ? "" : `${pen}${400 - 2 * (waveform.length - i)} ${120 - (110 * (y - low)) / span}`;
  });
  $("waveform").replaceChildren(shape("path", { d: steps.join("") }));
}

function drawRescue() {
  const { targets, scan } = state.targets;
  const count = targets.length === 1 ? "1 person found" : `${targets.length} people found`;
  $("headline").textContent = {
    listening: "Listening",
    nothing_found_yet: "Nothing found yet",
    breathing_found: targets.length ? count : "Breathing found",
    fault: "Sensor fault",
  }[scan.result];
  const clock = `${Math.floor(scan.listening_s / 60)}:${String(scan.listening_s % 60).padStart(2, "0")}`;
  $("detail").textContent = `Scan ${scan.number}, listening for ${clock}. Others may be there unseen.`;
  $("targets").replaceChildren(...targets.map(describeTarget));
  drawRanges(targets, scan.masked_m);
  drawPlan(targets);
}

function describeTarget(target) {
  const rate = target.rate_bpm === null ? "not heard just now" : `${Math.round(target.rate_bpm)} breaths a minute`;
  const depth = target.position_m ? `, ${(-target.position_m[2]).toFixed(1)} m down` : "";
  const item = html("li", `${rate}${depth}, confidence ${Math.round(100 * target.confidence)} %`);
  const doubt = Math.max(target.uncertainty_m, 0.1).toFixed(1);
  item.prepend(html("b", `${target.id}: ${target.distance_m.toFixed(1)} m away, \u00b1${doubt} m`));
  return item;
}

function drawRanges(targets, masked) {
  const far = Math.ceil(Math.max(4, ...targets.map((t) => t.range_m + 0.3), ...masked.flat()));
  const x = (metres) => 16 + (368 * metres) / far;
  const nodes = masked.map(([near, end]) =>
    shape("rect", { x: x(near), y: 24, width: x(end) - x(near) + 2, height: 36, class: "masked" }),
  );
  if (masked.length) nodes.push(shape("text", { x: 250, y: 17 }, "shaded: hidden by movement"));
  nodes.push(shape("path", { d: "M16 60H384" }));
  for (let metres = 0; metres <= far; metres += Math.ceil(far / 10)) {
    nodes.push(shape("text", { x: x(metres), y: 84 }, metres));
  }
  $("ranges").replaceChildren(...nodes, ...targets.flatMap((t) => marker(x(t.range_m), 42, t.id)));
}

function drawPlan(targets) {
  const reaches = targets.map((t) => (t.position_m ? Math.hypot(...t.position_m.slice(0, 2)) : t.distance_m));
  const far = Math.ceil(Math.max(2, ...reaches, ...state.antennas.flat().map(Math.abs)) + 0.3);
  const scale = 190 / far;
  const place = ([x, y]) => [200 + scale * x, 200 - scale * y];
  const nodes = [shape("text", { x: 290, y: 392 }, "grid 1 m; \u25b2 antenna")];
  for (let metres = -far; metres <= far; metres++) {
    const at = 200 + scale * metres;
    nodes.push(shape("path", { d: `M${at} 0V400M0 ${at}H400`, class: "faint" }));
  }
  for (const [x, y] of state.antennas.map(place)) {
    nodes.push(shape("path", { d: `M${x} ${y - 8}l7 13h-14z`, class: "solid" }));
  }
  for (const target of targets) {
    const [cx, cy] = place(target.position_m ?? state.antennas[0]);
    const r = scale * (target.position_m ? 2 * target.uncertainty_m : target.distance_m);
    nodes.push(shape("circle", { cx, cy, r, class: "dashed" }));
    nodes.push(...marker(cx, target.position_m ? cy : cy - r, target.id));
  }
  $("plan").replaceChildren(...nodes);
}

function draw() {
  const isProbe = state.profile === "rescue";
  $("device").textContent = state.device_id;
  $("vitals").hidden = isProbe;
  $("rescue").hidden = $("scan").hidden = !isProbe;
  $("acknowledge").hidden = !state.alarms.some((a) => a.state === "raised");
  const label = (a) => (a.state === "raised" ? `\u26a0 ${spaced(a.alarm).toUpperCase()}` : `${spaced(a.alarm)}: acknowledged`);
  if ($("alarms").textContent !== state.alarms.map(label).join("")) {
    $("alarms").replaceChildren(...state.alarms.map((a) => html("li", label(a), a.state)));
  }
  const problems = [state.status?.detail, ...(state.status?.problems ?? [])];
  $("problems").replaceChildren(...problems.filter(Boolean).map((text) => html("li", text)));
  (isProbe ? drawRescue : drawVitals)();
}

function showAge() {
  const age = performance.now() - freshAt;
  const isStale = age > STALE_MS;
  const since = state ? `STALE: no new data for ${Math.round(age / 1000)} s` : "No data yet";
  document.body.classList.toggle("stale", isStale);
  $("stale").textContent = refusal || since;
  $("link").textContent = isStale ? "not live" : "live";
}

async function poll() {
  try {
    const response = await fetch("state", { headers: headers(), signal: AbortSignal.timeout(2000) });
    refusal = response.ok ? "" : await response.text();
    const news = response.ok ? await response.json() : {};
    if (news.status) {
      // An answer is not enough: the samples' own clock must have moved.
      const hasMoved = news.presence.t !== state?.presence.t;
      state = news;
      draw();
      if (hasMoved) freshAt = performance.now();
    }
  } catch {
    // showAge tells the user.
  }
  setTimeout(poll, POLL_MS);
}

function send(command) {
  const request = { method: "POST", headers: headers(), body: JSON.stringify(command) };
  return fetch("command", request).catch(() => alert("The device did not get that."));
}

// By id, so that only what is on the screen is acknowledged.
$("acknowledge").onclick = () => state.alarms.forEach(({ alarm, id }) => send({ command: "acknowledge", alarm, id }));
$("scan").onclick = () => {
  const hasFinds = state.targets.scan.result === "breathing_found";
  if (!hasFinds || confirm("Forget what was found, and start again?")) send({ command: "new_scan" });
};
setInterval(showAge, 200);
poll();
