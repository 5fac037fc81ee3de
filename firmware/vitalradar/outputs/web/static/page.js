// Polls the daemon, and shows the worst thing that is true.
import { hasSound, sound } from "./alert.js";
import { drawCover } from "./cover.js";
import { $, html, spaced, timeOfDay } from "./draw.js";
import * as rescue from "./rescue.js";
import * as seat from "./seat.js";

const POLL_MS = 300;
const HISTORY_MS = 5000;
const STALE_MS = 2400;
// A hiccup of the Wi-Fi shows at once, and sounds only if it lasts.
const LOST_MS = 6000;
const PRIORITIES = ["high", "medium", "low"];

// The token is in the fragment, which a browser never sends or logs.
const headers = () => ({
  "X-Token": "token:" + (new URLSearchParams(location.hash.slice(1)).get("token") ?? ""),
});
const get = (path) => fetch(path, { headers: headers(), signal: AbortSignal.timeout(2000) });

let state = null;
let freshAt = -Infinity;
let refusal = "";

const view = () => (state.profile === "rescue" ? rescue : seat);

const whose = ({ zone, target }) => (zone ? `: ${zone}` : "") + (target ? `: person ${target}` : "");

const clock = (moment) => timeOfDay(moment, "2-digit");

function describe(own) {
  const { alarm, state: standing, since, over_since: over } = own;
  const name = standing === "raised" ? `\u26a0 ${spaced(alarm).toUpperCase()}` : `${spaced(alarm)}: acknowledged`;
  const start = since ? clock(since) : "before the restart";
  return `${name}${whose(own)}, ${over ? `from ${start} to ${clock(over)}. It is over, and waits to be acknowledged.` : `since ${start}`}`;
}

const look = (alarm) => (alarm.over_since ? "waiting" : alarm.priority);

function headline() {
  // The alarms come the worst first, and those that are over last.
  const [worst] = state.alarms;
  const [title, detail] = view().headline(state);
  if (!worst || view() !== seat) return [title, detail];
  if (!worst.over_since) return [worst.headline + whose(worst), ""];
  return [`Earlier: ${worst.headline.toLowerCase()}${whose(worst)}`, `Now: ${title[0].toLowerCase()}${title.slice(1)}`];
}

function draw() {
  const { alarms } = state;
  const [title, detail] = headline();
  $("device").textContent = state.device_id;
  $("source").textContent = state.mark;
  $("source").hidden = !state.mark;
  $("vitals").hidden = view() !== seat;
  $("rescue").hidden = view() !== rescue;
  $("headline").textContent = title;
  $("detail").textContent = detail || "\u00a0";
  $("banner").className = alarms.length ? look(alarms[0]) : "";
  $("acknowledge").hidden = !alarms.some((a) => a.state === "raised");
  // A screen reader repeats the list whenever it is rebuilt.
  if ($("alarms").textContent !== alarms.map(describe).join("")) {
    $("alarms").replaceChildren(...alarms.map((a) => html("li", describe(a), `${a.state} ${look(a)}`)));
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
  // An alarm that is over sounds on until someone has seen it.
  const raised = PRIORITIES.find((priority) => state?.alarms.some((a) => a.state === "raised" && a.priority === priority));
  sound(state && age > LOST_MS && raised !== "high" ? "lost" : (raised ?? null));
  drawCover();
  if (state) document.title = `${hasSound() ? "" : "MUTE \u2013 "}${isStale ? "\u26a0 NOT LIVE" : (state.alarms.length ? "\u26a0 " : "") + $("headline").textContent} \u2013 ${state.device_id}`;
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
