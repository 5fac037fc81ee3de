// While the page cannot sound, one button covers it. A line at the top says if the screen may sleep.
import { hasSound, staysAwake } from "./alert.js";
import { $ } from "./draw.js";

// The cover outlasts the tap by this long, so that a double tap presses nothing under it.
const LINGER_MS = 400;
// If sound has not come this long after a tap, it will not. The page must still be usable.
const GIVE_UP_MS = 2000;

let tappedAt = null;
let muteAt = 0;

export function drawCover() {
  const now = performance.now();
  if (hasSound()) tappedAt = null;
  const hasFailed = tappedAt !== null && now - tappedAt > GIVE_UP_MS;
  if (!hasSound() && !hasFailed) muteAt = now;
  const isCovered = now - muteAt < LINGER_MS;
  $("cover").hidden = !isCovered;
  document.querySelector("main").inert = isCovered;
  const isStale = document.body.classList.contains("stale");
  show("cover-device", [$("device").textContent, $("source").textContent].filter(Boolean).join(" \u2013 "));
  show("cover-stale", isStale ? $("stale").textContent : "");
  show("cover-headline", $("headline").textContent, $("banner").className);
  const sound = hasSound() ? "Sound is on." : "Sound is OFF: this page cannot sound an alarm.";
  const advice = navigator.wakeLock ? "" : " Keeping it on needs HTTPS.";
  const screen = staysAwake() ? "The screen stays on." : `The screen may sleep, and then no alarm sounds.${advice}`;
  show("armed", `${sound} ${screen}`, hasSound() && staysAwake() ? "" : "off");
}

// A screen reader repeats a text whenever it is set.
function show(id, text, className = "") {
  if ($(id).textContent !== text) $(id).textContent = text;
  $(id).className = className;
}

$("cover").onclick = () => {
  muteAt = performance.now();
  tappedAt ??= muteAt;
};
