// A participant's past visits: a table, progress across them, and each one's report.

import { byId, colour, html, minutes } from "./dom.js";
import { ask } from "./link.js";
import { onEnter, place, stillHere } from "./place.js";
import { AXIS, fitted } from "./plots.js";

const fixed = (digits) => (value) => value.toFixed(digits);

// A measure is shown if any visit has it. Those with a scale are also plotted.
const MEASURES = [
  { key: "run_s", title: "Run (min)", words: minutes, scale: 1 / 60 },
  { key: "median_cadence_rpm", title: "Cadence (rpm)", words: fixed(0), scale: 1 },
  { key: "turns", title: "Turns", words: fixed(0), scale: 1 },
  { key: "swings_covered", title: "Steps helped", words: fixed(0), scale: 1 },
  { key: "highest_ma", title: "Highest (mA)", words: fixed(0), scale: 1 },
  { key: "charge_mc", title: "Charge (mC)", words: fixed(1), scale: 1 },
  { key: "trips", title: "Faults", words: fixed(0) },
];

const has = (visit, key) => typeof visit[key] === "number";
const dateOf = ({ started, visit }) => started?.slice(0, 16).replaceAll("-", "\u2011").replace("T", " ") ?? visit;

const isIncomplete = (visit) => visit?.complete === false;

function showReport({ participant, visit, problem }) {
  const address = `reports/${encodeURIComponent(participant)}/${encodeURIComponent(visit)}`;
  byId("report").classList.add("loading"); // a frame shows its last page until the next has come
  byId("report").src = byId("report-link").href = address;
  byId("report-flaw").textContent = problem ?? ""; // a report of the first release may not say
  byId("report-card").hidden = false;
}

function row(visit, number, measures) {
  const onclick = () => {
    showReport(visit);
    byId("report-card").scrollIntoView();
  };
  const report = visit.has_report ? html("button", { class: "quiet", onclick, "aria-label": `Report of visit ${number}` }, "Report") : "";
  return html("tr", {},
    html("th", { scope: "row" }, number, isIncomplete(visit) ? html("span", { class: "flaw" }, "\u00a0Incomplete") : ""),
    html("td", {}, report),
    html("td", {}, dateOf(visit)),
    html("td", {}, visit.profile ?? ""),
    ...measures.map(({ key, words }) => html("td", { class: "number" }, has(visit, key) ? words(visit[key]) : "–")),
    html("td", { class: "notes" }, [visit.problem, visit.notes].filter(Boolean).join(" ")));
}

function drawTable(visits, measures) {
  const heading = (text, kind = "") => html("th", { scope: "col", class: kind }, text);
  const head = html("tr", {}, heading("Visit"), html("td"), heading("Date"), heading("Profile"),
    ...measures.map(({ title }) => heading(title, "number")), heading("Notes", "notes"));
  const rows = visits.map((visit, at) => row(visit, at + 1, measures)).reverse();
  byId("visit-table").replaceChildren(...(rows.length ? [head, ...rows] : []));
  byId("no-visits").hidden = rows.length > 0;
}

function drawProgress(visits, measures) {
  const plotted = measures.filter(({ key, scale }) => scale && visits.filter((visit) => has(visit, key)).length > 1);
  byId("progress-card").hidden = !plotted.length;
  byId("progress").replaceChildren();
  for (const { key, title, scale } of plotted) {
    const area = html("div", { class: "plot", role: "img", "aria-label": `${title} by visit, as in the table` });
    byId("progress").append(html("div", {}, html("h3", {}, title), area));
    fitted({
      height: 130,
      scales: { x: { time: false, range: [0.6, visits.length + 0.4] }, y: { range: (_, __, most) => [0, 1.15 * most || 1] } },
      axes: [{ ...AXIS, size: 24, space: 28, incrs: [1, 2, 5, 10, 20, 50, 100] }, { ...AXIS, size: 44, space: 24 }],
      series: [{}, { stroke: colour(0), width: 2, spanGaps: true, points: { show: true, size: 7, fill: colour(0) } }],
    }, [visits.map((_, at) => at + 1), visits.map((visit) => (has(visit, key) ? scale * visit[key] : null))], area);
  }
}

function draw(visits, emptyWords) {
  const measures = MEASURES.filter(({ key }) => visits.some((visit) => has(visit, key)));
  drawTable(visits, measures);
  byId("no-visits").textContent = emptyWords;
  // The figures of two modes do not compare, and those of half a visit would look like a decline.
  const mode = visits.findLast((visit) => visit.mode)?.mode;
  drawProgress(visits.map((visit) => (visit.mode === mode && !isIncomplete(visit) ? visit : {})), measures);
  const latest = visits.at(-1);
  byId("incomplete").hidden = !isIncomplete(latest);
  byId("incomplete").textContent = isIncomplete(latest) ? `Visit ${visits.length}, the latest. ${latest.problem}` : "";
}

byId("report").addEventListener("load", ({ target }) => target.classList.remove("loading"));

onEnter.history = async (justFinished) => {
  const [{ participant }, isHere] = [place, stillHere()];
  byId("report-card").hidden = true;
  draw([], "Loading…");
  const visits = await ask("visits", { participant }).catch((refusal) => {
    if (isHere()) draw([], "They could not be loaded.");
    throw refusal;
  });
  if (!isHere()) return;
  draw(visits, "There are none yet.");
  const finished = visits.find(({ visit }) => visit === justFinished);
  if (finished?.has_report) showReport(finished);
};
