// Polls the daemon, and shows the worst thing that is true.
import { sound } from "./alert.js";
import { $, html, spaced, timeOfDay } from "./draw.js";
import * as rescue from "./rescue.js";
import * as seat from "./seat.js";

const POLL_MS = 300;
const HISTORY_MS = 5000;
const STALE_MS = 2400;
// A hiccup of the Wi-Fi shows at once, and sounds only if it lasts.
const LOST_MS = 6000;
const RANKS = { high: 0, medium: 1, low: 2 };
const HEADLINES = {
  no_vitals: "No vital signs",
  apnea: "Not breathing",
  left_behind: "A child is alone in the vehicle",
  tachycardia: "Heart too fast",
  bradycardia: "Heart too slow",
  tachypnea: "Breathing too fast",
  bradypnea: "Breathing too slow",
  out_of_bed: "Out of bed",
  sensor_fault: "Sensor fault: nobody is watched",
  vitals_lost: "Vital signs cannot be read",
};
const MARKS = { simulator: "SIMULATION", replay: "REPLAY" };

// The token is in the fragment, which a browser never sends or logs.
const headers = () => ({
  "X-Token": "token:" + (new URLSearchParams(location.hash.slice(1)).get("token") ?? ""),
});
const get = (path) => fetch(path, { headers: headers(), signal: AbortSignal.timeout(2000) });

let state = null;
let freshAt = -Infinity;
let refusal = "";

const view = () => (state.profile === "rescue" ? rescue : seat);

function worstFirst() {
  const order = Object.keys(HEADLINES);
  return [...state.alarms].sort((a, b) => RANKS[a.priority] - RANKS[b.priority] || order.indexOf(a.alarm) - order.indexOf(b.alarm));
}

const whose = ({ zone, target }) => (zone ? `: ${zone}` : "") + (target ? `: person ${target}` : "");

function describe(own) {
  const { alarm, state: standing, since } = own;
  const name = standing === "raised" ? `\u26a0 ${spaced(alarm).toUpperCase()}` : `${spaced(alarm)}: acknowledged`;
  return `${name}${whose(own)}, since ${since ? timeOfDay(since, "2-digit") : "before the restart"}`;
}

function draw() {
  const alarms = worstFirst();
  const [title, detail] = view().headline(state);
  $("device").textContent = state.device_id;
  $("source").textContent = MARKS[state.source] ?? "";
  $("source").hidden = !MARKS[state.source];
  $("vitals").hidden = view() !== seat;
  $("rescue").hidden = view() !== rescue;
  const overrules = view() === seat && HEADLINES[alarms[0]?.alarm];
  $("headline").textContent = overrules ? overrules + whose(alarms[0]) : title;
  $("detail").textContent = (!overrules && detail) || "\u00a0";
  $("banner").className = alarms[0]?.priority ?? "";
  $("acknowledge").hidden = !alarms.some((a) => a.state === "raised");
  // A screen reader repeats the list whenever it is rebuilt.
  if ($("alarms").textContent !== alarms.map(describe).join("")) {
    $("alarms").replaceChildren(...alarms.map((a) => html("li", describe(a), `${a.state} ${a.priority}`)));
  }
  const problems = [state.status?.detail, ...(state.status?.problems ?? [])];
  $("problems").replaceChildren(...problems.filter(Boolean).map((text) => html("li", text)));
  view().draw(state);
}

function watch() {
  const age = performance.now() - freshAt;
  const isStale = age > STALE_MS;
  const since = state ? `STALE: no new data for ${Math.round(age / 1000)} s` : "No data yet";
  document.body.classList.toggle("stale", isStale);
  $("stale").textContent = refusal || since;
  $("link").textContent = isStale ? "not live" : "live";
  const raised = state && worstFirst().find((a) => a.state === "raised");
  sound(state && age > LOST_MS && raised?.priority !== "high" ? "lost" : (raised?.priority ?? null));
  if (state) document.title = `${isStale ? "\u26a0 NOT LIVE" : (state.alarms.length ? "\u26a0 " : "") + $("headline").textContent} \u2013 ${state.device_id}`;
}

async function poll() {
  try {
    const response = await get("state");
    refusal = response.ok ? "" : await response.text();
    const news = response.ok ? await response.json() : {};
    if (news.status) {
      // An answer is not enough: the samples' own clock must have moved.
      const hasMoved = news.presence.t !== state?.presence.t;
      const isFirst = !state;
      state = news;
      draw();
      if (hasMoved) freshAt = performance.now();
      if (isFirst) loadHistory();
    }
  } catch {
    // `watch` tells the user.
  }
  setTimeout(poll, POLL_MS);
}

async function loadHistory() {
  const response = state && (await get("history").catch(() => null));
  if (response?.ok) view().drawHistory(await response.json());
}

async function send(command) {
  const request = { method: "POST", headers: headers(), body: JSON.stringify(command), signal: AbortSignal.timeout(4000) };
  const response = await fetch("command", request).catch(() => null);
  $("refused").textContent = !response ? "The device did not get that. Try again." : `The device refused that: ${await response.text()}`;
  $("refused").hidden = Boolean(response?.ok);
}

// By id, so that only what is on the screen is acknowledged.
$("acknowledge").onclick = () => state.alarms.forEach(({ alarm, id }) => send({ command: "acknowledge", alarm, id }));
$("scan").onclick = () => {
  const hasFinds = state.targets.scan.result === "breathing_found";
  if (hasFinds && !confirm("Start again? What was found stays in the log.")) return;
  send({ command: "new_scan", place: $("place").value });
  $("place").value = "";
};
$("spans").onclick = ({ target }) => {
  if (!target.dataset.s) return;
  for (const button of $("spans").children) button.setAttribute("aria-pressed", button === target);
  loadHistory();
};
setInterval(watch, 200);
setInterval(loadHistory, HISTORY_MS);
poll();
