// The guided steps: a question with its answers, or a cue with its time.

import { byId, capitalised, html, onChange } from "./dom.js";
import { ask } from "./link.js";
import { isPaused, pausing } from "./pause.js";

let countdown;

const showPrompt = onChange((prompt, task) => {
  byId("prompt").textContent = prompt?.text ?? (task ? `${task}…` : "What the guided steps found");
  const answers = (prompt?.options ?? []).map((option) =>
    html("button", { class: "large", onclick: pausing(() => ask("answer", { number: prompt.number, option })) }, capitalised(option)));
  byId("options").replaceChildren(...answers);
  byId("guide").dataset.number = prompt?.number ?? "";
  // The question takes the focus, not an answer: a held Enter must not climb from burst to burst.
  if (answers.length) byId("prompt").focus();
  const cue = byId("cue");
  cue.hidden = !prompt?.seconds;
  clearInterval(countdown);
  if (cue.hidden) return;
  cue.value = cue.max = prompt.seconds;
  countdown = setInterval(() => (cue.value -= 0.1), 100);
});

// Questions come above everything. Findings stand beside the controls, which then stay put.
const placeGuide = onChange((isActive) => {
  byId("guide").classList.toggle("active", isActive);
  byId(isActive ? "during" : "live").prepend(byId("guide"));
});

const showTold = onChange((told) => byId("told").replaceChildren(...told.map((line) => html("li", {}, line))));

export function showGuide({ prompt, told, task, run_s }) {
  byId("guide").hidden = !prompt && (!told.length || run_s > 0);
  placeGuide(Boolean(task));
  byId("cancel").hidden = !task;
  showPrompt(prompt, task);
  for (const answer of byId("options").children) answer.disabled = isPaused();
  showTold(told);
}

byId("cancel").onclick = () => ask("cancel");
