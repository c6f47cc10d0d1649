// The live plots: what the board senses, and the current that it gives.

import { colour, html, inWords } from "./dom.js";

const SPAN_S = 8;
const COUNTING_TICKS = 13; // the window in which the EMG study counts crossings
const AVERAGING_S = 0.3
const DASHES = [[], [7, 4], [2, 3], [10, 3, 2, 3]];

export const AXIS = { stroke: "#55616e", font: "12px system-ui, sans-serif", grid: { stroke: "#e9edf1", width: 1 }, ticks: { show: false } };

// Keep a plot as wide as its place on the page.
export function fitted(options, data, element) {
  const plot = new uPlot({ width: 300, legend: { show: false }, cursor: { show: false }, ...options }, data, element);
  const observer = new ResizeObserver(([{ contentRect: { width } }]) => {
    if (!element.isConnected) [observer.disconnect(), plot.destroy()];
    else if (width) plot.setSize({ width, height: options.height });
  });
  observer.observe(element);
  return plot;
}

class Strip {
  constructor(container, { title, lines, range, isStepped }) {
    this.lines = lines;
    const keys = lines.map(({ label }, at) =>
      html("li", { class: `dash-${at % DASHES.length}`, "--colour": colour(at) }, label));
    const area = html("div", { class: "plot", role: "img", "aria-label": `${title}, over the last ${SPAN_S} seconds` });
    container.append(html("div", { class: "toolbar" }, html("h2", { class: "grow" }, title), html("ul", { class: "legend" }, ...keys)), area);
    const paths = isStepped ? uPlot.paths.stepped({ align: 1 }) : uPlot.paths.linear();
    const series = lines.map((_, at) => ({
      stroke: colour(at), width: 2, dash: DASHES[at % DASHES.length], points: { show: false }, paths,
      fill: isStepped ? `${colour(at)}1f` : undefined,
    }));
    this.plot = fitted({
      height: 132,
      padding: [8, 14, 0, 0],
      scales: { x: { time: false, range: [-SPAN_S, 0] }, y: range ? { range } : {} },
      axes: [{ ...AXIS, size: 24, incrs: [1, 2], values: (_, ticks) => ticks.map((s) => (s ? `${s} s` : "now")) }, { ...AXIS, size: 42, space: 24 }],
      series: [{}, ...series],
    }, [[], ...lines.map(() => [])], area);
  }

  draw(samples) {
    const now = samples.at(-1).time_s;
    this.plot.setData([samples.map(({ time_s }) => time_s - now), ...this.lines.map(({ read }) => samples.map(read))]);
  }
}

// A reading holds one tick's crossings, and during a run the board has no time to send them all.
export function recentCount(samples, at, number) {
  let [count, back] = [0, at];
  for (; back >= 0 && samples[at].time_s - samples[back].time_s < AVERAGING_S; back--) {
    count += samples[back][`emg${number}_count`];
  }
  return Math.round((COUNTING_TICKS * count) / (at - back));
}

function sensed({ mode, channels }, first) {
  const named = (pattern) => Object.keys(first).filter((name) => pattern.test(name));
  if (mode === "emg") {
    const lines = channels.map(({ number, source }) =>
      ({ label: `${source}, for channel ${number}`, read: (_, at, samples) => recentCount(samples, at, number) }));
    return { title: "Muscle activity (estimated crossings in 130 ms)", lines, range: (_, __, most) => [0, Math.max(10, most + 1)] };
  }
  if (mode === "cycling") {
    return { title: "Angle (°)", lines: named(/_deg$/).map((name) => ({ label: inWords(name.slice(0, -4)), read: (sample) => sample[name] })) };
  }
  const turning = named(/_dps$/).map((name, at) => ({ label: `About ${"xyz"[at]}`, read: (sample) => sample[name] }));
  if (turning.length) return { title: "The foot's turning (°/s)", lines: turning };
  const lines = named(/_down$/).map((name) => ({ label: inWords(name), read: (sample) => sample[name] }));
  return { title: "Switch", lines, range: [0, 1.1], isStepped: true };
}

export class Plots {
  samples = [];
  strips = [];

  constructor(container, visit) {
    Object.assign(this, { container, visit });
    container.replaceChildren();
  }

  add(fresh) {
    for (const sample of fresh) {
      if (sample.time_s < this.samples.at(-1)?.time_s) this.samples = []; // the board has restarted
      this.samples.push(sample);
    }
    const now = this.samples.at(-1)?.time_s;
    this.samples = this.samples.filter(({ time_s }) => now - time_s <= SPAN_S);
  }

  draw() {
    if (!this.samples.length) return;
    if (!this.strips.length) {
      const { channels } = this.visit;
      const currents = {
        title: "Current (mA)",
        lines: channels.map(({ number, muscle }) => ({ label: inWords(muscle), read: (sample) => sample.current_ma[number] })),
        range: [0, 1.05 * Math.max(...channels.map(({ max_ma }) => max_ma))],
        isStepped: true,
      };
      this.strips = [sensed(this.visit, this.samples[0]), currents].map((each) => new Strip(this.container, each));
    }
    for (const strip of this.strips) strip.draw(this.samples);
  }
}
