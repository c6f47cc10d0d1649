// The profile's form. Each change goes to the board's validator, and only a valid draft is saved.

import { Dials } from "./dial.js";
import { byId, html, inWords, notify, numberIn, onChange } from "./dom.js";
import { ask } from "./link.js";
import { go, onEnter, place } from "./place.js";
import { isUnderWay } from "./visit.js";

const MUSCLES = ["quadriceps", "hamstrings", "gluteus", "tibialis", "peroneus", "biceps", "triceps"];
const FLAGS = { False: "No", True: "Yes" };

let draft = null;
let saved = { participant: "", profile: "", text: "" };
let queue = Promise.resolve();

const isUnsaved = () => draft !== null && draft.text !== saved.text;
const idOf = (field) => `field-${field.place.join("-")}`;
const isMuscle = (field) => field.place.at(-1) === "muscle";

export const hasUnsavedChanges = () => isUnsaved() && saved.participant === place.participant && saved.profile === place.profile;

// Each step builds on the draft that the one before it returned.
function inTurn(step) {
  const done = queue.then(step);
  queue = done.catch(() => {});
  return done.then(); // a promise of its own, so that a refusal is still shown
}

function edit(details) {
  return inTurn(async () =>
    draw(await ask("edit_profile", { participant: saved.participant, text: draft.text, changes: [], ...details })));
}

function valueOf(field, text) {
  if (field.kind === "flag") return text === "True";
  if (field.kind === "number") return text.trim() ? numberIn(text) : null;
  if (!isMuscle(field)) return text;
  return text.trim().toLowerCase().replace(/^(left|right)\s+(.*)/, "$2 $1").replace(/\s+/g, "_");
}

function control(field) {
  const options = field.kind === "flag" ? Object.keys(FLAGS) : field.options;
  const input = options
    ? html("select", {}, ...options.map((option) => new Option(FLAGS[option] ?? option.replace("_", " "), option)))
    : html("input", { autocomplete: "off", title: field.hint });
  if (field.kind === "number") input.inputMode = "decimal";
  if (isMuscle(field)) input.setAttribute("list", "muscle-names");
  input.id = idOf(field);
  input.onchange = () => edit({ changes: [[field.place, valueOf(field, input.value)]] });
  return html("label", { class: isMuscle(field) ? "wide" : "" }, field.unit ? `${field.label} (${field.unit})` : field.label, input);
}

function muscleRow(fields, position) {
  const onclick = () => edit({ changes: [[["channel", position], null]] });
  const remove = html("button", { class: "quiet", onclick }, "Remove");
  remove.disabled = draft.channels.length === 1;
  return html("div", { class: "fields", role: "group", "aria-label": `Muscle ${position + 1}` }, ...fields.map(control), remove);
}

const layOut = onChange(() => {
  byId("muscle-fields").replaceChildren(...draft.channels.map(muscleRow));
  byId("group-fields").replaceChildren(
    ...draft.groups.flatMap(({ title, fields }) => [html("h2", {}, title), html("div", { class: "fields grid" }, ...fields.map(control))]),
  );
});

const dials = new Dials(byId("draft-dials"), (window) =>
  edit({ changes: ["on_percent", "off_percent"].map((edge) => [["channel", window.position, edge], window[edge]]) }));

function draw(form) {
  draft = form;
  const fields = [...form.channels.flat(), ...form.groups.flatMap((group) => group.fields)];
  layOut(fields.map(idOf));
  for (const field of fields) {
    const input = byId(idOf(field));
    if (input !== document.activeElement) input.value = isMuscle(field) ? inWords(field.value) : field.value;
    input.ariaInvalid = String(form.fault?.place) === String(field.place);
  }
  byId("window-card").hidden = !form.windows.length;
  dials.show(form.windows);
  if (byId("profile-text") !== document.activeElement) byId("profile-text").value = form.text;
  if (form.fault && !fields.length) byId("text-card").open = true;
  drawVerdict();
}

function drawVerdict() {
  const verdict = byId("verdict");
  verdict.classList.toggle("fault", Boolean(draft.fault));
  if (draft.fault) verdict.textContent = `✕ ${draft.fault.message}`;
  else if (isUnderWay()) verdict.textContent = "These settings are in use. Finish the visit to change them.";
  else verdict.textContent = isUnsaved() ? "Changed, and not saved yet." : "✓ Saved. The board will accept this profile.";
  byId("draft").disabled = isUnderWay();
  byId("discard").hidden = !isUnsaved();
}

async function load() {
  const { participant, profile } = place;
  const form = await ask("open_profile", { participant, profile });
  saved = { participant, profile, text: form.text };
  draw(form);
}

async function save() {
  notify("");
  if (isUnsaved() && !draft.fault) {
    const { participant, profile, text: replaces } = saved;
    await ask("save_profile", { participant, profile, replaces, text: draft.text });
    saved.text = draft.text;
    drawVerdict();
  }
  if (draft.fault) (document.querySelector("[aria-invalid=true]") ?? byId("profile-text")).focus();
  return !draft.fault;
}

const names = MUSCLES.flatMap((muscle) => ["Left", "Right"].map((side) => new Option(`${side} ${muscle}`)));
document.body.append(html("datalist", { id: "muscle-names" }, ...names));
byId("profile-text").onchange = ({ target }) => edit({ text: target.value });
byId("add-muscle").onclick = () => edit({ add_muscle: true });
byId("discard").onclick = () => inTurn(load);
byId("save").onclick = () => inTurn(save);
byId("to-visit").onclick = () => inTurn(async () => (await save()) && go("visit"));
onEnter.settings = () => hasUnsavedChanges() || inTurn(load);
