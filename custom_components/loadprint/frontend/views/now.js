/** What is running, and the timeline. */

/** @import { Context } from "../types.js" */

import { nameLoad } from "../dialogs/edits.js";
import { markRun } from "../dialogs/teach.js";
import { h } from "../dom.js";
import {
  ALWAYS_ON_COLOR,
  activity,
  appliances,
  color,
  kwhToday,
  label,
  OTHER_COLOR,
  waiting,
} from "../loads.js";
import { ago, duration, energy, plural, power, t } from "../locale.js";
import { alert, button, card, listRow, swatch } from "../widgets.js";
import { listening, notices } from "./notices.js";

const SPANS = [600, 3600, 6 * 3600, 24 * 3600];
const LIST_LENGTH = 6;

/**
 * @param {Context} context
 * @param {import("../timeline.js").Timeline} timeline
 */
export function nowView(context, timeline) {
  const { library, meter, now, admin } = context;
  const toName = waiting(library).length;
  const named = appliances(library).length;
  const spans = SPANS.map((span) =>
    h(
      "button",
      {
        type: "button",
        "aria-pressed": String(span === meter.span),
        onclick: () => meter.follow(meter.id, span),
      },
      duration(span),
    ),
  );
  const mark = () => context.open(markRun(context, now.time - 300, now.time));
  return [
    notices(context),
    toName > 0 &&
      admin &&
      alert(
        "info",
        plural("waiting_other", toName),
        undefined,
        button(t("waiting_go"), context.href("to-name")),
      ),
    !named && !toName && listening(context),
    context.narrow && runningCard(context),
    card(
      t("timeline"),
      [
        timeline.render(context),
        admin &&
          h(
            "footer",
            {},
            h("p.hint", {}, t("mark_hint")),
            button(t("mark"), mark, { symbol: "selection-drag" }),
          ),
      ],
      [
        now.simulated && h("span.chip", { title: t("simulated_text") }, t("simulated")),
        h("div.segments", { role: "group", "aria-label": t("span") }, spans),
      ],
    ),
    h(
      "div.columns",
      {},
      !context.narrow && runningCard(context),
      named > 0 && [todayCard(context), runsCard(context)],
    ),
  ];
}

/** @param {Context} context */
function runningCard(context) {
  const { library, now } = context;
  if (now.mains_w === null) return card(t("running"), h("p.hint", {}, t("running_unknown")));
  const watts = (/** @type {{ id: number }} */ { id }) => now.running[id]?.watts ?? 0;
  const running = library.loads
    .filter((load) => now.running[load.id] && !load.ignored)
    .sort((a, b) => b.watts - a.watts);
  // The meter counts unknown loads as other, and here they have lines of their own.
  const unnamed = running.filter((load) => load.name === null).reduce((sum, load) => sum + watts(load), 0);
  const value = (/** @type {number} */ watts) => h("span.value", {}, power(watts));
  return card(
    t("running"),
    h(
      "ul.list",
      {},
      running.map((load) =>
        listRow({
          key: load.id,
          start: swatch(color(library, load), load.name === null),
          title: label(load),
          detail: activity(context, load),
          href: load.name === null ? undefined : context.href("appliances", load.id),
          end: [
            load.name === null &&
              context.admin &&
              button(t("name_it"), () => context.open(nameLoad(context, load)), {
                described: t("name_title", { name: label(load) }),
              }),
            value(watts(load)),
          ],
        }),
      ),
      listRow({
        start: swatch(ALWAYS_ON_COLOR),
        title: t("always_on"),
        detail: t("always_on_text"),
        end: value(now.always_on_w),
      }),
      listRow({
        start: swatch(OTHER_COLOR),
        title: t("other"),
        detail: t("other_text"),
        end: value(Math.max(now.other_w - unnamed, 0)),
      }),
    ),
    h("span.total", { title: t("mains") }, power(now.mains_w)),
  );
}

/** @param {Context} context */
function todayCard({ library, href }) {
  const used = appliances(library)
    .filter(kwhToday)
    .sort((a, b) => kwhToday(b) - kwhToday(a))
    .slice(0, LIST_LENGTH);
  const top = Math.max(...used.map(kwhToday));
  const rows = used.map((load) =>
    listRow({
      key: load.id,
      title: label(load),
      href: href("appliances", load.id),
      detail: h("span.share", {
        style: `width: ${(100 * kwhToday(load)) / top}%; background: ${color(library, load)}`,
      }),
      end: h("span.value", {}, energy(kwhToday(load))),
    }),
  );
  return card(
    t("energy_today"),
    rows.length ? h("ul.list", {}, rows) : h("p.hint", {}, t("energy_today_none")),
  );
}

/** @param {Context} context */
function runsCard({ library, now, href }) {
  const rows = appliances(library)
    .flatMap((load) => load.runs.slice(-1).map((run) => ({ load, run })))
    .sort((a, b) => b.run.end - a.run.end)
    .slice(0, LIST_LENGTH)
    .map(({ load, run }) =>
      listRow({
        key: load.id,
        start: swatch(color(library, load)),
        title: label(load),
        href: href("appliances", load.id),
        detail: `${ago(now.time - run.end)} · ${duration(run.end - run.start)}`,
        end: h("span.value", {}, energy(run.kwh)),
      }),
    );
  return card(t("finished"), rows.length ? h("ul.list", {}, rows) : h("p.hint", {}, t("runs_none")));
}
