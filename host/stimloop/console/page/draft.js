// One profile as it is being edited. Its text is the document, and the fields are a view of that.

import { ask } from "./link.js";

export class Draft {
  form = null; // the validator's last word on a text: its fields, windows and fault
  text = "";
  #savedText = "";
  #changes = new Map(); // by place; made in the fields, and not in the text yet
  #removal = null;
  #addsMuscle = false;
  #edits = 0;
  #syncing = null;

  constructor({ participant, profile }) {
    Object.assign(this, { participant, profile });
  }

  // The fields are behind the text, or their rows are about to move.
  get isAheadOfFields() {
    return this.text !== this.form?.text || this.#addsMuscle || this.#removal !== null;
  }

  get isInStep() {
    return !this.isAheadOfFields && !this.#changes.size;
  }

  get isUnsaved() {
    return this.form !== null && (!this.isInStep || this.text !== this.#savedText);
  }

  async open() {
    this.#takeSaved(await ask("open_profile", { participant: this.participant, profile: this.profile }));
  }

  type(text) {
    this.text = text;
    this.#edits++;
  }

  set(place, value) {
    this.#changes.set(String(place), [place, value]);
    this.#edits++;
  }

  removeMuscle(position) {
    this.#removal = [["channel", position], null];
    this.#edits++;
  }

  addMuscle() {
    this.#addsMuscle = true;
    this.#edits++;
  }

  // Bring the text and the fields into step. If that fails, every edit is kept for the next try.
  sync() {
    this.#syncing ??= this.#askUntilInStep().finally(() => (this.#syncing = null));
    return this.#syncing;
  }

  async save() {
    await this.sync();
    const { participant, profile, text } = this;
    if (this.form.fault || text === this.#savedText) return;
    this.#takeSaved(await ask("save_profile", { participant, profile, text, replaces: this.#savedText }));
  }

  #takeSaved(form) {
    this.form = form;
    this.text = this.#savedText = form.text;
  }

  async #askUntilInStep() {
    while (!this.isInStep) {
      const edits = this.#edits;
      const form = await ask("edit_profile", {
        participant: this.participant,
        text: this.text,
        made_in: this.form.text,
        changes: [...this.#changes.values(), this.#removal].filter(Boolean),
        add_muscle: this.#addsMuscle,
      }).catch((refusal) => edits === this.#edits && Promise.reject(refusal));
      if (edits !== this.#edits) continue; // it answers what is no longer shown
      Object.assign(this, { form, text: form.text });
      this.#changes.clear();
      this.#removal = null;
      this.#addsMuscle = false;
    }
  }
}
