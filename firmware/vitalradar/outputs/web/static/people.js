// Everyone in the beam: a line for each zone or person, and their places from above.
import { $, html, shape, spaced } from "./draw.js";

const [RADAR_X, RADAR_Y, REACH] = [200, 222, 196];

const number = (rate) => (rate === null ? "\u2013" : Math.round(rate));
const rates = (breathing, heart) => `breathing ${number(breathing)}, heart ${number(heart)}`;

function describeZone({ name }, { presence, respiration, heart_rate: heart } = {}) {
  if (!heart) return `${name}: not known`;
  if (presence.state !== "present") return `${name}: ${presence.state === "absent" ? "nobody" : "not known"}`;
  const why = respiration.rate_bpm === null ? ` (${spaced(respiration.reason).replace("snr", "signal")})` : "";
  return `${name}: ${rates(respiration.rate_bpm, heart.rate_bpm)}${why}`;
}

export function drawPeople({ zones, readings, alarms, targets: { targets = [] } = {} }) {
  $("people").hidden = !zones.length && targets.length < 2;
  $("main-zone").hidden = !zones.length;
  if ($("people").hidden) return;
  $("main-zone").textContent = zones[0]?.name ?? "";
  const others = targets.filter((target) => !target.zone);
  $("zones").replaceChildren(
    ...zones.map((zone) => html("li", describeZone(zone, readings[zone.name]))),
    ...others.map((own) => html("li", `person ${own.id}${zones.length ? ", in no zone" : ""}: ${rates(own.rate_bpm, own.heart_bpm)}`)),
  );

  const farM = Math.max(...zones.map((zone) => zone.range_m[1]), Math.ceil(Math.max(1, ...targets.map((own) => own.range_m))));
  const at = (rangeM, degrees) => {
    const [radius, angle] = [(REACH * rangeM) / farM, (degrees * Math.PI) / 180];
    return [RADAR_X + radius * Math.sin(angle), RADAR_Y - radius * Math.cos(angle)];
  };
  const arc = (rangeM, from, to) => `${at(rangeM, from)}A${(REACH * rangeM) / farM} ${(REACH * rangeM) / farM} 0 0 ${Number(to > from)} ${at(rangeM, to)}`;
  const label = ([x, y], text, className = "") => shape("text", { x, y: y + 5, class: className }, text);
  const nodes = [shape("path", { d: `M${RADAR_X - 8} ${RADAR_Y + 12}h16l-8 -12z`, class: "solid" })];
  for (const { name, range_m: [near, far], angle_deg: angles } of zones) {
    const [from, to] = angles ?? [-90, 90];
    const className = alarms.some((alarm) => alarm.zone === name && !alarm.over_since) ? "zone raised" : "zone";
    nodes.push(shape("path", { d: `M${arc(far, from, to)}L${arc(near, to, from)}z`, class: className }));
    nodes.push(label(at(far + (10 * farM) / REACH, (from + to) / 2), name, from + to < 0 ? "end" : from + to > 0 ? "start" : ""));
  }
  for (const { id, range_m: rangeM, angle_deg: degrees } of targets) {
    if (degrees === null) nodes.push(shape("path", { d: `M${arc(rangeM, -60, 60)}`, class: "dashed" }));
    const [cx, cy] = at(rangeM, degrees ?? 0);
    nodes.push(shape("circle", { cx, cy, r: 11, class: "solid" }), label([cx, cy], id, "inverse"));
  }
  nodes.push(label([RADAR_X + REACH, RADAR_Y + 8], `${farM} m`, "end"));
  $("tracks").replaceChildren(...nodes);
}
