/** Small charts. Shapes are stretched SVG and labels are HTML, so none needs to know its size. */

/** @import { Child, Load } from "./types.js" */

import { h } from "./dom.js";
import { duration, energy, moment, number, power, t } from "./locale.js";

export const CANVAS = { viewBox: "0 0 1000 1000", preserveAspectRatio: "none", "aria-hidden": "true" };

/**
 * Returns a path through points whose coordinates run from 0 to 1, upwards.
 * @param {[number, number][]} points
 */
export function path(points) {
  const pairs = points.map(([x, y]) => `${(x * 1000).toFixed(1)} ${(1000 - y * 1000).toFixed(1)}`);
  return pairs.length ? `M${pairs.join("L")}` : "";
}

/**
 * @param {string} title
 * @param {string} peak
 * @param {Child} drawing
 * @param {string[]} ticks spread evenly below it
 */
function figure(title, peak, drawing, ticks) {
  return h(
    "figure.chart",
    {},
    h("figcaption", {}, h("span", {}, title), h("span", {}, peak)),
    drawing,
    h(
      "div.ticks",
      { "aria-hidden": "true" },
      ticks.map((tick) => h("span", {}, tick)),
    ),
  );
}

/**
 * @param {number[]} values in kWh
 * @param {(index: number) => string} name
 */
function bars(values, name) {
  const top = Math.max(...values) || 1;
  return h(
    "div.bars",
    {},
    values.map((kwh, index) => {
      const text = `${name(index)}: ${energy(kwh)}`;
      const bar = h("span", { style: `height: ${(100 * kwh) / top}%`, class: kwh > 0 && "used" });
      return h("div", { title: text, ...(kwh > 0 && { role: "img", "aria-label": text }) }, bar);
    }),
  );
}

/** @param {number[]} values */
function peakEnergy(values) {
  const top = Math.max(...values);
  return top ? t("chart_peak", { value: energy(top) }) : "";
}

/** @param {Load} load */
export function shapeChart({ shape }) {
  const seconds = shape.at(-1)?.[0];
  if (!seconds) return null;
  const top = Math.max(...shape.map(([, watts]) => watts)) || 1;
  /** @type {[number, number][]} */
  const points = [[0, 0]];
  let level = 0;
  for (const [time, watts] of shape) {
    const x = 0.04 + (0.92 * time) / seconds;
    points.push([x, level], [x, watts / top]);
    level = watts / top;
  }
  points.push([0.96, 0], [1, 0]);
  const drawing = h("svg", CANVAS, h("path.line.filled", { d: path(points) }));
  return figure(t("chart_shape"), power(top), drawing, ["0", duration(seconds)]);
}

/** @param {Load} load */
export function waveformChart({ waveform: amps }) {
  if (!amps.length) return null;
  const top = Math.max(...amps.map(Math.abs)) || 1;
  /** @type {(level: (index: number) => number) => string} */
  const cycle = (level) =>
    path(
      Array.from({ length: amps.length + 1 }, (_, i) => [i / amps.length, 0.5 + level(i % amps.length) / 2]),
    );
  const drawing = h(
    "svg",
    CANVAS,
    h("path.reference", { d: cycle((i) => Math.sin((2 * Math.PI * i) / amps.length)) }),
    h("path.line", { d: cycle((i) => (amps[i] ?? 0) / top) }),
  );
  return figure(t("chart_waveform"), `${number(top, top < 1 ? 2 : 1)}\u00a0A`, drawing, [
    t("chart_waveform_hint"),
  ]);
}

/**
 * @param {Load} load
 * @param {string} title
 */
export function hoursChart({ kwh_by_hour }, title) {
  const hour = (/** @type {number} */ index) => moment(index * 3600, { hour: "numeric", timeZone: "UTC" });
  return figure(title, peakEnergy(kwh_by_hour), bars(kwh_by_hour, hour), [0, 6, 12, 18, 24].map(hour));
}

/**
 * @param {Load} load
 * @param {string} today the date of the last bar
 */
export function daysChart({ kwh_by_day }, today) {
  const last = kwh_by_day.length - 1;
  const day = (/** @type {number} */ index) =>
    moment(Date.parse(today) / 1000 - (last - index) * 86400, {
      month: "short",
      day: "numeric",
      timeZone: "UTC",
    });
  const ticks = [day(0), day(Math.round(last / 2)), t("today")];
  return figure(t("chart_days"), peakEnergy(kwh_by_day), bars(kwh_by_day, day), ticks);
}
