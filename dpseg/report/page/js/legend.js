// The legend, and the line under the picture that names what is pointed at.

import { confidenceGradient } from "./colours.js";
import {
  entryOf,
  fullSizePosition,
  nameOf,
  record,
  shareInSlice,
  sizeOf,
  wholeName,
} from "./data.js";
import { byId, counted, element, measured, percent, quiet } from "./dom.js";
import { data } from "./packed.js";

const AT_FIRST = 40; // Entries. Thousands would slow the slider down.
const CLUSTERED =
  { texture: "texture", deep: "network features" }[record.settings.features] ??
  (record.bands ? "values" : "colour");
const MEANINGS = {
  regions: "Connected areas, as one would outline them.",
  groups: "Kinds of thing, wherever they lie.",
  objects: "The separate things that were counted. Click one for its measurements.",
  classes: `Pixels of like ${CLUSTERED}: the Gaussians of the fitted mixture.`,
  confidence: record.groups?.length
    ? "The chance that each pixel's group is right. It can be high where the whole model is wrong."
    : "How sure the fit is of each pixel's class. It is low where classes overlap.",
};

export class Legend {
  /** `on` has lit(id), with 0 for none, and picked(id). */
  constructor(on) {
    this.list = byId("legend");
    const idOf = ({ target }) => Number(target.closest("button")?.value ?? 0);
    const listen = (type, handler) => this.list.addEventListener(type, handler);
    listen("pointerover", (event) => event.pointerType === "mouse" && on.lit(idOf(event)));
    listen("pointerleave", () => on.lit(0));
    listen("focusin", (event) => event.target.matches(":focus-visible") && on.lit(idOf(event)));
    listen("focusout", () => on.lit(0));
    listen("click", (event) => idOf(event) && on.picked(idOf(event)));
    listen("keydown", (event) => this.key(event));
    byId("more").addEventListener("click", () => this.extend(10 * AT_FIRST).focus());
    byId("order").addEventListener("change", () => this.show(this.map, this.layer, this.slice));
    byId("ramp").firstChild.style.background = confidenceGradient;
  }

  /** List a map's entries; or for the confidence layer, show its scale. */
  show(map, layer, slice) {
    const scale = layer === "confidence";
    byId("sorting").hidden = scale || map.kind !== "objects";
    const order = byId("sorting").hidden ? 0 : Number(byId("order").value);
    const entries = order
      ? [...map.entries].sort((a, b) => order * (a.share - b.share))
      : map.entries;
    Object.assign(this, { map, layer, slice, entries });
    const isWordy = data.pixel.length || data.stacked || map.entries.some((entry) => entry.name);
    this.columns = isWordy ? 1 : 2;
    this.list.style.setProperty("--columns", this.columns);
    this.list.classList.toggle("tall", data.stacked);
    byId("legend-title").textContent = scale ? "Confidence" : counted(map.entries.length, map.kind);
    byId("meaning").textContent = scale
      ? MEANINGS[layer]
      : `${MEANINGS[map.kind]} Shares are of ${wholeName}.`;
    byId("ramp").hidden = !scale;
    this.list.replaceChildren();
    this.extend(AT_FIRST)?.setAttribute("tabindex", 0);
  }

  /** Show which of the entries are selected, from a Set of their ids. */
  mark(selection) {
    this.selection = selection;
    for (const button of this.list.querySelectorAll("button")) {
      button.setAttribute("aria-pressed", selection.has(Number(button.value)));
    }
  }

  /** Add entries, and return the first of their buttons. */
  extend(count) {
    const { entries } = this;
    const listed = this.list.children.length;
    const buttons = entries.slice(listed, listed + count).map((entry) =>
      element(
        "button",
        {
          type: "button",
          value: entry.id,
          tabindex: -1,
          title: entry.hex ? `Mean colour ${entry.hex}` : "",
        },
        ...described(entry, this.map, this.slice),
      ),
    );
    this.list.append(...buttons.map((button) => element("li", {}, button)));
    const rest = entries.length - listed - buttons.length;
    Object.assign(byId("more"), { hidden: !rest, textContent: `List more (${rest} to go)` });
    if (this.selection) this.mark(this.selection);
    return buttons[0];
  }

  /** The list is one stop for the Tab key, and the arrows move within it. */
  key(event) {
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -this.columns, ArrowDown: this.columns }[
      event.key
    ];
    const items = [...this.list.children];
    const next = items[items.indexOf(event.target.parentNode) + step]?.firstChild;
    if (!next) return;
    event.preventDefault();
    this.list.querySelector("[tabindex='0']").tabIndex = -1;
    next.tabIndex = 0;
    next.focus();
  }
}

/** A swatch of the false colour beside the mean colour, then the name and the amounts. */
function described(entry, map, slice) {
  const { kind } = map;
  const { tint, hex = tint, share, rare } = entry;
  const swatch = element("span", { class: "swatch pair" });
  swatch.style.background = `linear-gradient(90deg, ${tint} 50%, ${hex} 50%)`;
  const name = element("span", { class: "name" }, `${nameOf(entry, kind)}${rare ? " (rare)" : ""}`);
  const amounts = [sizeOf(share, map), percent(share), slice && shareInSlice([entry], kind, slice)];
  return [swatch, name, " ", quiet(amounts.filter(Boolean).join(" · "))];
}

/** The measurements of the object with this id; with none, hide them. */
export function showObject(id) {
  byId("object").hidden = !id;
  if (!id) return;
  byId("object-title").textContent = `Object ${id}`;
  const said = (value) =>
    typeof value === "number" ? measured(value) : (value ?? "see objects.csv");
  byId("measurements").replaceChildren(
    ...data.objects.columns.map(({ name, values }) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, said(values[id - 1]))),
    ),
  );
}

export function showReadout(pixel, maps, slice) {
  const readout = byId("readout");
  if (pixel < 0) {
    readout.replaceChildren(
      quiet(
        "Point at the picture to see what is there. Click or tap to select it. Scroll or pinch to zoom, and drag to pan.",
      ),
    );
    return;
  }
  const parts = [];
  for (const map of Object.values(maps)) {
    const entry = map.ids[pixel] && entryOf(map, map.ids[pixel]);
    if (entry)
      parts.push(element("span", {}, ...described(entry, map), " ", quiet(entry.hex ?? "")));
  }
  const sure = Math.round((100 * (slice.maps.confidence[pixel] - 1)) / data.confidenceSteps);
  const [x, y] = fullSizePosition(pixel);
  parts.push(element("span", {}, parts.length ? `Confidence ≈ ${sure}%` : "No data"));
  readout.replaceChildren(...parts, quiet(`x ${x}, y ${y}`));
}
