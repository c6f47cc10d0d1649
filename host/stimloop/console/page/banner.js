// The state, in words and with a shape of its own, so that colour is never the only sign.

import { byId, onChange } from "./dom.js";

const RING = "M12 3a9 9 0 1 0 0 18a9 9 0 1 0 0-18";
const ICONS = {
  none: RING,
  busy: `${RING}M12 7v5l3 2`,
  idle: `${RING}M8 12l3 3 5-6`,
  unready: `${RING}M12 7v6M12 16.5v.1`,
  running: "M13 2L4 14h7l-1 8 10-13h-7z",
  held: "M6 4h4v16H6zM14 4h4v16h-4z",
  tripped: "M12 3L2 21h20zM12 10v5M12 18v.1",
  lost: `${RING}M9 9l6 6M15 9l-6 6`,
};

export const CONSOLE_LOST = {
  kind: "lost",
  title: "Link lost",
  detail: "The console does not answer. To be sure that no current flows, press the stop switch.",
};

export const showBanner = onChange(({ kind, title, detail }) => {
  document.body.dataset.kind = byId("banner").dataset.kind = kind;
  byId("banner-icon").setAttribute("d", ICONS[kind]);
  byId("banner-title").textContent = title;
  byId("banner-detail").textContent = detail;
  document.title = `${title} · stimloop`;
});
