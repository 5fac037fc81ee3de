// Sound, vibration and the wake lock. A browser allows sound only after a tap, and the lock only on
// a secure origin.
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

// A kiosk's browser may allow sound from the start.
const audio = window.AudioContext && new AudioContext();
let lock = null;
let last = { kind: null, at: -Infinity };
let tones = [];

export function play(kind) {
  const { hz, at } = PATTERNS[kind];
  if (navigator.userActivation?.hasBeenActive ?? true) navigator.vibrate?.(at.flatMap(() => [130, 120]));
  if (!hasSound()) return;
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
}

export const hasSound = () => audio?.state === "running";
export const staysAwake = () => Boolean(lock && !lock.released);

async function stayAwake() {
  if (!staysAwake()) lock = await navigator.wakeLock?.request("screen").catch(() => null);
}

async function arm() {
  stayAwake();
  await audio?.resume();
}

// On an iPhone the silent switch otherwise mutes the page, which cannot tell.
if (navigator.audioSession) navigator.audioSession.type = "playback";
// An alarm that came while the page was mute sounds at once.
audio?.addEventListener("statechange", () => (last.at = -Infinity));
for (const name of ["click", "keydown"]) addEventListener(name, arm);
document.addEventListener("visibilitychange", stayAwake);
$("test").onclick = () => arm().then(() => play("high"));
stayAwake();
