// Sound, vibration and the wake lock. A browser allows sound only after a tap, and the lock only on
// a secure origin, so the page says which of them is armed.
import { $ } from "./draw.js";

// The more urgent, the more pulses and the sooner they come again, as on a bedside monitor.
const PATTERNS = {
  high: { hz: 880, at: [0, 0.2, 0.4, 0.8, 1, 1.8, 2, 2.2, 2.6, 2.8], everyMs: 5000 },
  medium: { hz: 660, at: [0, 0.35, 0.7], everyMs: 10000 },
  lost: { hz: 440, at: [0, 0.25, 0.9, 1.15], everyMs: 5000 },
  low: { hz: 520, at: [0, 0.35], everyMs: 25000 },
  find: { hz: 1040, at: [0, 0.15, 0.3] },
};
const PULSE_S = 0.13;

let audio = null;
let lock = null;
let last = { kind: null, at: -Infinity };
let tones = [];

export function play(kind) {
  const { hz, at } = PATTERNS[kind];
  if (!audio) return;
  navigator.vibrate?.(at.flatMap(() => [130, 120]));
  if (audio.state !== "running") return;
  tones = at.map((offset) => {
    const start = audio.currentTime + offset;
    const tone = new OscillatorNode(audio, { type: "square", frequency: hz });
    const gain = new GainNode(audio, { gain: 0 });
    gain.gain.setTargetAtTime(0.4, start, 0.008);
    gain.gain.setTargetAtTime(0, start + PULSE_S, 0.008);
    tone.connect(gain).connect(audio.destination);
    tone.start(start);
    tone.stop(start + PULSE_S + 0.05);
    return tone;
  });
}

// Call it often, with what should sound now, or null.
export function sound(kind) {
  const now = performance.now();
  if (kind !== last.kind) tones.splice(0).forEach((tone) => tone.disconnect());
  if (kind && (kind !== last.kind || now - last.at > PATTERNS[kind].everyMs)) {
    last.at = now;
    play(kind);
  }
  last.kind = kind;
  const hasSound = audio?.state === "running";
  const screen = lock && !lock.released ? "The screen stays on." : navigator.wakeLock ? "The screen may sleep." : "The screen may sleep: keeping it on needs HTTPS.";
  $("armed").textContent = `${hasSound ? "Sound is on." : "Sound is OFF: tap the page."} ${screen}`;
  $("armed").classList.toggle("off", !hasSound);
}

async function stayAwake() {
  if (!lock || lock.released) lock = await navigator.wakeLock?.request("screen").catch(() => null);
}

async function arm() {
  const wasOff = audio?.state !== "running";
  audio ??= new AudioContext();
  stayAwake();
  await audio.resume();
  if (wasOff) last.at = -Infinity;
}

for (const name of ["click", "keydown"]) addEventListener(name, arm);
document.addEventListener("visibilitychange", stayAwake);
$("test").onclick = () => arm().then(() => play("high"));
stayAwake();
