// The profile's form. Each change goes to the board's validator, and only a valid draft is saved.

import { Dials } from "./dial.js";
import { byId, html, inWords, notify, numberIn, onChange, rewrite, setText } from "./dom.js";
import { Draft } from "./draft.js";
import { Refusal } from "./link.js";
import { go, onEnter, place } from "./place.js";
import { isUnderWay } from "./visit.js";

const MUSCLES = ["quadriceps", "hamstrings", "gluteus", "tibialis", "peroneus", "biceps", "triceps"];
const FLAGS = { False: "No", True: "Yes" };
const MOST_CHANNELS = 8;
const NO_FORM = { channels: [], groups: [], windows: [], cautions: [], fault: null };

let draft = null;
let failure = ""; // why it could not be opened, checked or saved
let isSaving = false;

const idOf = (field) => `field-${field.place.join("-")}`;
const isMuscle = (field) => field.place.at(-1) === "muscle";

export const hasUnsavedChanges = () =>
  Boolean(draft?.isUnsaved) && draft.participant === place.participant && draft.profile === place.profile;

// Tell whether the work succeeded. Once another draft is on show, its outcome is only a notice.
async function attempt(work) {
  const own = draft;
  failure = "";
  draw();
  try {
    await work(own);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (own === draft) failure = error.message;
    else notify(`${own.participant} · ${own.profile}: ${error.message}`);
  }
  draw();
  return own === draft && !failure;
}

function edit(change = () => {}) {
  change();
  return attempt((own) => own.sync());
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
  input.oninput = () => {
    draft.set(field.place, valueOf(field, input.value));
    drawVerdict();
  };
  input.onchange = input.onblur = () => draft.isAheadOfFields || isSaving || edit();
  return html("label", { class: isMuscle(field) ? "wide" : "" }, field.unit ? `${field.label} (${field.unit})` : field.label, input);
}

function muscleRow(fields, position, rows) {
  // The second click of a double click would meet the next muscle.
  const onclick = ({ detail }) => detail < 2 && edit(() => draft.removeMuscle(position));
  const remove = html("button", { class: "quiet", onclick }, "Remove");
  remove.disabled = rows.length === 1;
  return html("div", { class: "fields", role: "group", "aria-label": `Muscle ${position + 1}` }, ...fields.map(control), remove);
}

const layOut = onChange(() => {
  const { channels, groups } = draft.form ?? NO_FORM;
  byId("muscle-fields").replaceChildren(...channels.map(muscleRow));
  byId("add-muscle").disabled = channels.length >= MOST_CHANNELS;
  byId("group-fields").replaceChildren(
    ...groups.flatMap(({ title, fields }) => [html("h2", {}, title), html("div", { class: "fields grid" }, ...fields.map(control))]),
  );
});

const dials = new Dials(byId("draft-dials"), (window) =>
  edit(() => ["on_percent", "off_percent"].forEach((edge) => draft.set(["channel", window.position, edge], window[edge]))));

const showCautions = onChange((cautions) => {
  byId("cautions").hidden = !cautions.length;
  byId("cautions").replaceChildren(...cautions.map((caution) => html("li", {}, `⚠ ${caution}`)));
});

function draw() {
  const form = draft.form ?? NO_FORM;
  const fields = [...form.channels.flat(), ...form.groups.flatMap((group) => group.fields)];
  const isBeyondRepair = Boolean(draft.form) && !fields.length;
  // The fields then keep their room, so that the text does not move under the hand that types it.
  byId("fields").classList.toggle("blank", isBeyondRepair);
  if (isBeyondRepair) byId("text-card").open = true;
  else if (draft.isInStep || !draft.form) drawFields(form, fields);
  showCautions(form.cautions);
  rewrite(byId("profile-text"), draft.text);
  byId("draft").hidden = !draft.form;
  byId("draft").disabled = isUnderWay() || isSaving;
  byId("fields").disabled = draft.isAheadOfFields;
  drawVerdict();
}

function drawFields(form, fields) {
  layOut(fields.map(idOf));
  for (const field of fields) {
    const input = byId(idOf(field));
    if (input !== document.activeElement) input.value = isMuscle(field) ? inWords(field.value) : field.value;
    input.ariaInvalid = String(form.fault?.place) === String(field.place);
  }
  byId("window-card").hidden = !form.windows.length;
  dials.show(form.windows);
}

function verdict() {
  if (!draft.form) return "Opening…";
  if (isUnderWay()) return "These settings are in use. Finish the visit to change them.";
  if (draft.isUnsaved) return "Changed, and not saved yet.";
  return `✓ Saved. The board will accept this profile${draft.form.cautions.length ? ", but read the warning" : ""}.`;
}

function drawVerdict() {
  const fault = failure || draft.form?.fault?.message;
  byId("verdict").classList.toggle("fault", Boolean(fault));
  setText(byId("verdict"), fault ? `✕ ${fault}` : verdict());
  byId("discard").hidden = !draft.isUnsaved;
  byId("save").disabled = byId("to-visit").disabled = !draft.form;
}

function open() {
  draft = new Draft(place);
  isSaving = false;
  return attempt((own) => own.open());
}

// Nothing can be edited meanwhile, so what is saved is what was on show at the press.
async function save() {
  if (isSaving) return false;
  const own = draft;
  notify("");
  isSaving = true;
  const isDone = await attempt(() => own.save().finally(() => own === draft && (isSaving = false)));
  if (isDone && own.form.fault) (document.querySelector("[aria-invalid=true]") ?? byId("profile-text")).focus();
  else if (isDone && own.form.cautions.length) document.querySelector("main").scrollTo(0, 0);
  return isDone && !own.form.fault;
}

const names = MUSCLES.flatMap((muscle) => ["Left", "Right"].map((side) => new Option(`${side} ${muscle}`)));
document.body.append(html("datalist", { id: "muscle-names" }, ...names));
byId("profile-text").oninput = ({ target }) => edit(() => draft.type(target.value));
byId("add-muscle").onclick = () => edit(() => draft.addMuscle());
byId("discard").onclick = open;
byId("save").onclick = save;
byId("to-visit").onclick = async () => {
  if (!(await save()) || place.view !== "settings") return;
  notify(draft.form.cautions.join(" "));
  await go("visit");
};
onEnter.settings = () => (hasUnsavedChanges() ? draw() : open());
