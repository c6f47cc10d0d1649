// What the console shows of a walk.

import { inWords } from "../dom.js";

export function sensed(_, names) {
  const ending = (unit) => names.filter((name) => name.endsWith(unit));
  const turning = ending("_dps").map((name, at) => ({ label: `About ${"xyz"[at]}`, read: (sample) => sample[name] }));
  if (turning.length) return { title: "The foot's turning (°/s)", lines: turning };
  const lines = ending("_down").map((name) => ({ label: inWords(name), read: (sample) => sample[name] }));
  return { title: "Switch", lines, range: [0, 1.1], isStepped: true };
}
