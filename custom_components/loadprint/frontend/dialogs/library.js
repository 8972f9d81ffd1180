/** Moving the library in and out as a file. */

/** @import { Context, Step } from "../types.js" */

import { h } from "../dom.js";
import { plural, t } from "../locale.js";
import { field } from "./dialog.js";

// Home Assistant closes a websocket that sends more than 4 MiB.
const LARGEST_MESSAGE_BYTES = 4_000_000;

/** @param {Context} context */
export async function exportLibrary({ meter }) {
  const library = await meter.perform("export_library", {}, true);
  const href = URL.createObjectURL(new Blob([JSON.stringify(library)], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: "loadprint-library.json" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @type {(context: Context) => Step} */
export const importLibrary = (context) => ({
  title: t("import_title"),
  body: () => [
    h("p", {}, t("import_text")),
    field(t("import_field"), h("input", { type: "file", name: "file", accept: ".json", required: true })),
  ],
  confirm: t("import"),
  submit: async (_value, form) => {
    const file = /** @type {File} */ (form.get("file"));
    if (file.size > LARGEST_MESSAGE_BYTES) throw new Error(t("import_too_large"));
    const library = await new Response(file).json().catch(() => null);
    if (library?.constructor !== Object) throw new Error(t("import_not_json"));
    const { appliances } = await context.meter.perform("import_library", { library }, true);
    context.announce(plural("imported_other", Number(appliances)), true);
  },
});
