/** Names, colours and states of loads, the same in every view. */

/** @import { Context, Library, Load } from "./types.js" */

import { ago, duration, t } from "./locale.js";

const PALETTE_SIZE = 53;
export const ALWAYS_ON_COLOR = "var(--always-on-color)";
export const OTHER_COLOR = "var(--other-color)";
export const UNNAMED_COLOR = "var(--unnamed-color)";

/** @param {Load} load */
export function label(load) {
  return load.name ?? t("unknown_load", { id: String(load.id) });
}

/** @param {Library} library */
export function appliances(library) {
  return library.loads.filter((load) => load.name !== null).sort((a, b) => label(a).localeCompare(label(b)));
}

/** @param {Library} library */
export function waiting(library) {
  return library.loads.filter((load) => load.waiting).sort((a, b) => b.seen_kwh - a.seen_kwh);
}

/**
 * Appliances take the colours of Home Assistant's own graphs, in the order in which they were first seen.
 * @param {Library} library
 * @param {Load} load
 */
export function color(library, load) {
  if (load.name === null) return UNNAMED_COLOR;
  const rank = library.loads.filter((other) => other.name !== null && other.id < load.id).length;
  const index = (rank % PALETTE_SIZE) + 1;
  return `var(--graph-color-${index}, var(--color-${index}))`;
}

/**
 * Such as "Running for 3 min" or "Last ran 2 hours ago".
 * @param {Context} context
 * @param {Load} load
 */
export function activity({ now }, load) {
  const running = now.running[load.id];
  if (running) return t("running_for", { duration: duration(now.time - running.since) });
  const last = load.runs.at(-1)?.end ?? load.last_seen;
  return last === null ? t("not_seen_yet") : t("last_ran", { ago: ago(now.time - last) });
}

/** @param {Load} load */
export function kwhToday(load) {
  return load.kwh_by_day.at(-1) ?? 0;
}
