/** One appliance: its energy, its runs, what it is recognised by, and every edit. */

/** @import { Context, Load, Step } from "../types.js" */

import { daysChart, hoursChart, shapeChart, waveformChart } from "../charts.js";
import { correctRun, deleteLoad, describePart, mergeLoad, nameLoad, splitLoad } from "../dialogs/edits.js";
import { entityName, followEntity, teach } from "../dialogs/teach.js";
import { h } from "../dom.js";
import { appliances, color, label } from "../loads.js";
import { dayAndTime, duration, energy, number, plural, power, t } from "../locale.js";
import { button, card, facts, icon, iconButton, listRow } from "../widgets.js";
import { heading, mainFacts } from "./appliances.js";
import { notices } from "./notices.js";

const RUNS_UNFOLDED = 6;

/**
 * @param {Context} context
 * @param {Load} load
 */
export function applianceView(context, load) {
  const { library, admin } = context;
  const opens = (/** @type {(context: Context, load: Load) => Step} */ step) => () =>
    context.open(step(context, load));
  const parts = load.parts.map((part) =>
    listRow({ key: part.id, title: power(part.watts), detail: describePart(part) }),
  );
  return h(
    "div.view",
    { style: `--chart-color: ${color(library, load)}` },
    notices(context),
    h(
      "section.card.summary",
      {},
      h(
        "header",
        {},
        iconButton("arrow-left", t("all_appliances"), context.href("appliances")),
        heading(context, load),
      ),
      facts([
        ...mainFacts(load),
        [
          plural("last_days_other", load.kwh_by_day.length),
          energy(load.kwh_by_day.reduce((a, b) => a + b, 0)),
        ],
        [t("runs"), number(load.run_count)],
        [t("usual_run"), load.duration === null ? "–" : duration(load.duration)],
      ]),
      admin &&
        h(
          "footer.actions",
          {},
          button(t("rename"), opens(nameLoad), { symbol: "pencil-outline" }),
          appliances(library).length > 1 && button(t("merge"), opens(mergeLoad), { symbol: "call-merge" }),
          load.parts.length > 1 && button(t("split"), opens(splitLoad), { symbol: "call-split" }),
          button(t("teach_more"), opens(teach), { symbol: "school-outline" }),
          button(t("delete"), opens(deleteLoad), { symbol: "delete-outline", look: "danger" }),
        ),
    ),
    card(
      t("energy"),
      h("div.charts.large", {}, daysChart(load, library.today), hoursChart(load, t("chart_hours"))),
    ),
    h(
      "div.columns.halves",
      {},
      runsCard(context, load),
      h(
        "div.view",
        {},
        admin && card(t("use_it"), h("ul.list", {}, connections(context, load))),
        card(
          t("parts"),
          parts.length
            ? [h("div.charts", {}, shapeChart(load), waveformChart(load)), h("ul.list", {}, parts)]
            : h("p.hint", {}, t("parts_none")),
        ),
      ),
    ),
  );
}

/**
 * @param {Context} context
 * @param {Load} load
 */
function runsCard(context, load) {
  /** @type {(start: number, detail: string) => import("../types.js").VNode} */
  const row = (start, detail) =>
    listRow({
      key: start,
      title: dayAndTime(start),
      detail,
      end: context.admin && button(t("correct"), () => context.open(correctRun(context, load, start))),
    });
  const running = context.now.running[load.id];
  const rows = [
    ...(running ? [row(running.since, t("running"))] : []),
    ...load.runs
      .map((run) => row(run.start, `${duration(run.end - run.start)} · ${energy(run.kwh)}`))
      .reverse(),
  ];
  if (!rows.length) return card(t("runs"), h("p.hint", {}, t("runs_none")));
  return card(t("runs"), [
    h("ul.list", {}, rows.slice(0, RUNS_UNFOLDED)),
    rows.length > RUNS_UNFOLDED &&
      h("details", {}, h("summary", {}, t("runs_earlier")), h("ul.list", {}, rows.slice(RUNS_UNFOLDED))),
  ]);
}

/**
 * @param {Context} context
 * @param {Load} load
 */
function connections(context, load) {
  /** @type {(action: string, done: string) => () => void} */
  const performs = (action, done) => () =>
    context.attempt(async () => {
      await context.meter.perform(action, { load: load.id });
      context.announce(done);
    });
  const name = { name: label(load) };
  return [
    listRow({
      start: icon("lightning-bolt-outline"),
      title: t("dashboard"),
      detail: t(load.in_energy_dashboard ? "dashboard_listed" : "dashboard_unlisted"),
      end: load.in_energy_dashboard
        ? button(t("open"), "/energy", { described: t("dashboard_open") })
        : button(t("add"), performs("add_to_energy_dashboard", t("dashboard_added", name)), {
            look: "tonal",
            described: t("dashboard_add"),
          }),
    }),
    listRow({
      start: icon("robot-outline"),
      title: t("automations"),
      detail: t("automations_text"),
      end: button(t("blueprints"), "/config/blueprint/dashboard"),
    }),
    listRow({
      start: icon("power-plug-outline"),
      title: t("follow"),
      detail: load.following
        ? t("following", { entity: entityName(context.hass, load.following) })
        : t("follow_hint"),
      end: load.following
        ? button(t("unfollow"), performs("unfollow", t("unfollowed", name)))
        : button(t("follow_confirm"), () => context.open(followEntity(context, load))),
    }),
    load.device_id &&
      listRow({
        start: icon("devices"),
        title: t("device"),
        detail: t("device_text"),
        end: button(t("open"), `/config/devices/device/${load.device_id}`, { described: t("device_open") }),
      }),
  ];
}
