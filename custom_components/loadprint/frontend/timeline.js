/** The live chart of the mains with the loads stacked under it. Dragging over it marks a run. */

/** @import { Context, Load, Row } from "./types.js" */
/** @typedef {{ name: string, color: string, hatched?: boolean, watts: (row: Row) => number }} Series */

import { CANVAS, path } from "./charts.js";
import { markRun } from "./dialogs/teach.js";
import { h } from "./dom.js";
import { ALWAYS_ON_COLOR, color, label, OTHER_COLOR, UNNAMED_COLOR } from "./loads.js";
import { clockOffset, duration, moment, power, t } from "./locale.js";
import { swatch } from "./widgets.js";

const SHORTEST_DRAG_PX = 6;

export class Timeline {
  /** @type {number | undefined} where the pointer is, from 0 to 1 */
  #pointer;
  /** @type {{ from: number, end: number } | undefined} the chart stands still at `end` during a drag */
  #drag;

  /** @param {Context} context */
  render(context) {
    const { rows, span } = context.meter;
    const end = this.#drag?.end ?? context.now.time;
    const x = (/** @type {number} */ time) => Math.min(Math.max(1 - (end - time) / span, 0), 1);
    const series = stackedSeries(context);
    const levels = gridLevels(rows);
    const [bottom = 0, top = 1] = [levels[0], levels.at(-1)];
    const y = (/** @type {number} */ watts) => (watts - bottom) / (top - bottom);
    const stretches = unbroken(rows);

    /** @type {(stretch: Row[], level: (row: Row) => number) => [number, number][]} */
    const steps = (stretch, level) =>
      stretch.flatMap((row) => [
        [x(row[0]), y(level(row))],
        [x(row[1]), y(level(row))],
      ]);
    const heights = new Map(rows.map((row) => [row, 0]));
    const height = (/** @type {Row} */ row) => heights.get(row) ?? 0;
    const areas = series.map(({ color, hatched, watts }) => {
      const outlines = stretches.map((stretch) => {
        const below = steps(stretch, height).reverse();
        for (const row of stretch) heights.set(row, Math.min(height(row) + watts(row), Math.max(row[2], 0)));
        return `${path([...steps(stretch, height), ...below])}Z`;
      });
      const area = h("path", { d: outlines.join(""), style: `fill: ${color}` });
      return h("svg.area", { ...CANVAS, class: hatched && "hatched" }, area);
    });
    const mains = stretches.map((stretch) => path(steps(stretch, (row) => row[2]))).join("");

    return h(
      "div.timeline",
      {},
      h(
        "div.plot",
        { role: "img", "aria-label": t("timeline_label"), ...this.#handlers(context, end) },
        levels.map((watts) =>
          h("div.level", { style: `bottom: ${100 * y(watts)}%` }, h("span", {}, power(watts))),
        ),
        tickTimes(end, span, context.narrow).map((time) =>
          h("span.time", { key: time, style: `left: ${100 * x(time)}%` }, moment(time)),
        ),
        areas,
        h("svg", CANVAS, h("path.mains", { d: mains })),
        this.#overlay(rows, series, end, span),
      ),
      h(
        "ul.legend",
        {},
        h("li", {}, h("span.stroke"), t("mains")),
        series.map(({ name, color, hatched }) => h("li", {}, swatch(color, hatched), name)),
      ),
    );
  }

  /**
   * @param {Row[]} rows
   * @param {Series[]} series
   * @param {number} end
   * @param {number} span
   */
  #overlay(rows, series, end, span) {
    const at = this.#pointer;
    if (at === undefined) return null;
    if (this.#drag && this.#drag.from !== at) {
      const width = Math.abs(at - this.#drag.from);
      const style = `left: ${100 * Math.min(at, this.#drag.from)}%; width: ${100 * width}%`;
      return h("div.selection", { style }, h("span", {}, duration(width * span)));
    }
    const time = end - (1 - at) * span;
    const row = rows.find(([start, stop]) => start <= time && time <= stop);
    /** @type {(mark: import("./types.js").Child, name: string, watts: number) => import("./types.js").Child} */
    const line = (mark, name, watts) => h("div", {}, mark, h("span.name", {}, name), power(watts));
    return h(
      "div.cursor",
      { style: `left: ${100 * at}%`, class: at > 0.5 && "flipped" },
      row &&
        h(
          "div.tooltip",
          {},
          h("strong", {}, moment(time, { timeStyle: span > 3600 ? "short" : "medium" })),
          line(h("span.stroke"), t("mains"), row[2]),
          series
            .filter(({ watts }) => watts(row) >= 0.5)
            .reverse()
            .map(({ name, color, hatched, watts }) => line(swatch(color, hatched), name, watts(row))),
        ),
    );
  }

  /**
   * @param {Context} context
   * @param {number} end
   */
  #handlers(context, end) {
    const plotOf = (/** @type {PointerEvent} */ event) => /** @type {HTMLElement} */ (event.currentTarget);
    const track = (/** @type {PointerEvent} */ event) => {
      const { left, width } = plotOf(event).getBoundingClientRect();
      this.#pointer = Math.min(Math.max((event.clientX - left) / width, 0), 1);
      context.redraw();
      return this.#pointer;
    };
    const reset = () => {
      this.#drag = this.#pointer = undefined;
      context.redraw();
    };
    return {
      onpointermove: track,
      onpointercancel: reset,
      // A finger leaves as soon as it lifts, and a tap should keep its tooltip.
      onpointerleave: (/** @type {PointerEvent} */ event) => {
        if (event.pointerType === "mouse") reset();
      },
      onpointerdown: (/** @type {PointerEvent} */ event) => {
        const from = track(event);
        if (!context.admin || event.button !== 0) return;
        this.#drag = { from, end };
        plotOf(event).setPointerCapture(event.pointerId);
      },
      onpointerup: (/** @type {PointerEvent} */ event) => {
        const [drag, to] = [this.#drag, track(event)];
        this.#drag = undefined;
        if (!drag || Math.abs(to - drag.from) * plotOf(event).clientWidth < SHORTEST_DRAG_PX) return;
        const time = (/** @type {number} */ at) => drag.end - (1 - at) * context.meter.span;
        reset();
        context.open(markRun(context, time(Math.min(drag.from, to)), time(Math.max(drag.from, to))));
      },
    };
  }
}

/**
 * Returns what to stack, from the bottom up. The loads that run longest lie lowest, so the rest keep their shape.
 * @param {Context} context
 * @returns {Series[]}
 */
function stackedSeries({ library, meter }) {
  const drawn = new Set(meter.rows.flatMap((row) => Object.keys(row[4])));
  const shown = library.loads
    .filter((load) => drawn.has(String(load.id)) && !load.ignored)
    .sort((a, b) => (b.duration ?? 0) - (a.duration ?? 0) || a.id - b.id);
  const unnamed = shown.filter((load) => load.name === null);
  const total = (/** @type {Load[]} */ loads) => (/** @type {Row} */ row) =>
    loads.reduce((sum, load) => sum + (row[4][load.id] ?? 0), 0);
  return [
    { name: t("always_on"), color: ALWAYS_ON_COLOR, watts: (row) => row[3] },
    ...shown
      .filter((load) => load.name !== null)
      .map((load) => ({ name: label(load), color: color(library, load), watts: total([load]) })),
    ...(unnamed.length
      ? [{ name: t("unnamed"), color: UNNAMED_COLOR, hatched: true, watts: total(unnamed) }]
      : []),
    {
      name: t("other"),
      color: OTHER_COLOR,
      watts: (row) => Math.max(row[2] - row[3] - total(shown)(row), 0),
    },
  ];
}

/**
 * Cuts rows at the gaps.
 * @param {Row[]} rows
 */
function unbroken(rows) {
  /** @type {Row[][]} */
  const stretches = [];
  let end = Number.NEGATIVE_INFINITY;
  for (const row of rows) {
    if (row[0] - end > 0.5) stretches.push([]);
    stretches.at(-1)?.push(row);
    end = row[1];
  }
  return stretches;
}

/**
 * Returns round watts, ascending, that enclose zero and every row.
 * @param {Row[]} rows
 */
function gridLevels(rows) {
  const mains = rows.map((row) => row[2]);
  const [low, high] = [Math.min(0, ...mains), Math.max(100, ...mains)];
  const rough = (high - low) / 5;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

/**
 * Returns round times on the user's clock, clear of the chart's edges.
 * @param {number} end
 * @param {number} span
 * @param {boolean} narrow
 */
function tickTimes(end, span, narrow) {
  const step = (span <= 600 ? 120 : span / 6) * (narrow ? 2 : 1);
  const last = end - ((end + clockOffset(end)) % step);
  return Array.from({ length: 7 }, (_, index) => Math.round(last - index * step)).filter(
    (time) => Math.abs((end - time) / span - 0.5) < 0.47,
  );
}
