// Choosing and adding participants and their profiles.

import { byId, html, notify, onSubmit } from "./dom.js";
import { ask } from "./link.js";
import { choose, go, onEnter, place, stillHere } from "./place.js";
import { isUnderWay } from "./visit.js";

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function choice(name, detail, isChosen, onclick) {
  const button = html("button", { "aria-pressed": isChosen, onclick }, html("b", {}, name), html("span", {}, detail));
  return html("li", {}, button);
}

function draw() {
  const { participants, starters, folder, release } = place.overview;
  const chosen = participants.find(({ name }) => name === place.participant);
  byId("participant-list").replaceChildren(
    ...participants.map(({ name, visits }) =>
      choice(name, counted(visits, "visit"), name === place.participant, () => pickParticipant(name))),
  );
  byId("profiles").hidden = !chosen;
  byId("profile-list").replaceChildren(
    ...(chosen?.profiles ?? []).map((name) =>
      choice(name, starters[name] ?? "", name === place.profile, () => pickProfile(name))),
  );
  const select = byId("new-profile").elements.starter;
  if (!select.length) select.append(...Object.entries(starters).map(([name, title]) => new Option(title, name)));
  byId("about").textContent = `stimloop ${release}. Research software, not a medical device. Files are kept in ${folder}`;
  // During a visit, every view must be of the person who is wired up.
  for (const control of byId("participants").querySelectorAll("button, input, select")) control.disabled = isUnderWay();
  if (isUnderWay() && place.view === "participants") notify("Finish the visit before you choose someone or something else.");
}

async function refresh() {
  if (place.overview) draw(); // or the last participant's profiles would stay until the answer
  place.overview = await ask("overview");
  draw();
}

async function pickParticipant(name) {
  notify("");
  choose(name);
  const isHere = stillHere();
  await refresh();
  if (isHere()) byId("profiles").querySelector("button, select").focus();
}

function pickProfile(name) {
  choose(place.participant, name);
  return go("settings");
}

onSubmit(byId("new-participant"), async ({ pseudonym }) => {
  const isHere = stillHere();
  const name = await ask("add_participant", { name: pseudonym.value });
  pseudonym.value = "";
  await (isHere() ? pickParticipant(name) : refresh());
});

onSubmit(byId("new-profile"), async ({ starter }) => {
  const isHere = stillHere();
  const name = await ask("add_profile", { participant: place.participant, starter: starter.value });
  await (isHere() ? pickProfile(name) : refresh());
});

onEnter.participants = refresh;
