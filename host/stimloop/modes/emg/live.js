// What the console shows of each sensed muscle.

const COUNTING_TICKS = 13; // the window in which the EMG study counts crossings
const AVERAGING_S = 0.3;

// A reading holds one tick's crossings, and during a run the board has no time to send them all.
function recentCount(samples, at, number) {
  let [count, back] = [0, at];
  for (; back >= 0 && samples[at].time_s - samples[back].time_s < AVERAGING_S; back--) {
    count += samples[back][`emg${number}_count`];
  }
  return Math.round((COUNTING_TICKS * count) / (at - back));
}

export function tiles({ channels }) {
  return channels.map(({ number, source }) =>
    ({ label: `Activity of ${source}`, read: (sample, samples) => sample && String(recentCount(samples, samples.length - 1, number)) }));
}

export function sensed({ channels }) {
  const lines = channels.map(({ number, source }) =>
    ({ label: `${source}, for channel ${number}`, read: (_, at, samples) => recentCount(samples, at, number) }));
  return { title: "Muscle activity (estimated crossings in 130 ms)", lines, range: (_, __, most) => [0, Math.max(10, most + 1)] };
}
