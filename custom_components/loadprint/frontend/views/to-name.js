/** A card for each unknown load that waits for a name. */

/** @import { Context, Load } from "../types.js" */

import { hoursChart, shapeChart, waveformChart } from "../charts.js";
import { LONGEST_NAME } from "../dialogs/dialog.js";
import { giveName, mergeLoad } from "../dialogs/edits.js";
import { teach } from "../dialogs/teach.js";
import { h } from "../dom.js";
import { activity, appliances, label, waiting } from "../loads.js";
import { duration, energy, guessedName, guessSentence, number, plural, power, t } from "../locale.js";
import { alert, button, emptyState, facts, listRow } from "../widgets.js";
import { listening, notices } from "./notices.js";

/**
 * @param {Context} context
 * @param {number | undefined} linked the load that a prompt led here for
 */
export function toNameView(context, linked) {
  const { library, admin } = context;
  const loads = waiting(library);
  const named = appliances(library).find(({ id }) => id === linked);
  const teachButton = admin && button(t("teach"), () => context.open(teach(context)), { look: "filled" });
  return [
    notices(context),
    named &&
      alert(
        "info",
        t("already_named", { name: label(named) }),
        undefined,
        button(t("show"), context.href("appliances", linked)),
      ),
    loads.length > 0 && [
      h("p.lead", {}, t(admin ? "to_name_text" : "admin_only")),
      h(
        "div.cards",
        {},
        loads.map((load) => loadCard(context, load, load.id === linked)),
      ),
    ],
    !loads.length &&
      (appliances(library).length
        ? emptyState("check", t("all_named_title"), [t("all_named_text")], teachButton)
        : listening(context)),
    ignoredList(context),
  ];
}

/**
 * @param {Context} context
 * @param {Load} load
 * @param {boolean} linked
 */
function loadCard(context, load, linked) {
  return h(
    "section.card.load",
    { key: load.id, class: linked && "linked", tabindex: -1, "aria-label": label(load) },
    h(
      "header",
      {},
      h(
        "div.text",
        {},
        h("h2", {}, guessSentence(load)),
        h("span.detail", {}, `${label(load)} · ${activity(context, load)}`),
      ),
      context.now.running[load.id] ? h("span.chip.on", {}, t("on_now")) : h("span.chip", {}, t("off_now")),
    ),
    facts([
      [t("power"), power(load.watts)],
      [t("usual_run"), load.duration === null ? "–" : duration(load.duration)],
      [t("runs"), number(load.run_count)],
      [t("energy_seen"), energy(load.seen_kwh)],
    ]),
    h("div.charts", {}, shapeChart(load), waveformChart(load), hoursChart(load, t("chart_when"))),
    context.admin && controls(context, load),
  );
}

/**
 * @param {Context} context
 * @param {Load} load
 */
function controls(context, load) {
  const submit = (/** @type {SubmitEvent & { target: HTMLFormElement }} */ event) => {
    event.preventDefault();
    const name = String(new FormData(event.target).get("name")).trim();
    context.attempt(async () => {
      const question = await giveName(context, load, name);
      if (question) context.open(question);
    });
  };
  const example = guessedName(load);
  const placeholder = example ? t("name_example", { name: example }) : t("name_placeholder");
  return [
    h(
      "form.naming",
      { onsubmit: submit },
      h("input", {
        name: "name",
        required: true,
        maxlength: LONGEST_NAME,
        autocomplete: "off",
        placeholder,
        "aria-label": t("name"),
      }),
      h("button.button.filled", { type: "submit" }, t("name_it")),
    ),
    h(
      "div.actions",
      {},
      appliances(context.library).length > 0 &&
        button(t("add_to_appliance"), () => context.open(mergeLoad(context, load)), { symbol: "call-merge" }),
      button(t("ignore"), () => setIgnored(context, load, true), { symbol: "eye-off-outline" }),
    ),
  ];
}

/**
 * @param {Context} context
 * @param {Load} load
 * @param {boolean} ignored
 */
function setIgnored(context, load, ignored) {
  context.attempt(async () => {
    await context.meter.perform("ignore", { load: load.id, ignored });
    context.announce(t(ignored ? "ignored" : "unignored", { name: label(load) }), true);
  });
}

/** @param {Context} context */
function ignoredList(context) {
  const rows = context.library.loads
    .filter((load) => load.ignored)
    .map((load) =>
      listRow({
        key: load.id,
        title: guessSentence(load),
        detail: `${label(load)} · ${energy(load.seen_kwh)}`,
        end: context.admin && button(t("unignore"), () => setIgnored(context, load, false)),
      }),
    );
  return (
    rows.length > 0 &&
    h("details.card", {}, h("summary", {}, plural("ignored_other", rows.length)), h("ul.list", {}, rows))
  );
}
