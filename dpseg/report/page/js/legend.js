// The legend, and the line under the picture that names what is pointed at.

import { data, fullSizePosition, record } from "./data.js";
import { byId, counted, element, percent, quiet, SINGULAR } from "./dom.js";
import { confidenceGradient } from "./paint.js";

const AT_FIRST = 40; // Entries. Thousands would slow the slider down.
const MEANINGS = {
  regions: "Connected areas, as one would outline them.",
  groups: "Kinds of thing: classes that belong together, wherever they lie.",
  classes: `Pixels of like ${record.bands ? "values" : "colour"}: the Gaussians of the fitted mixture.`,
  confidence: "How sure the fit is of each pixel's class. It is low where classes overlap.",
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
    byId("ramp").firstChild.style.background = confidenceGradient;
  }

  /** List a map's entries; or for the confidence layer, show its scale. */
  show(map, layer) {
    const scale = layer === "confidence";
    this.map = map;
    byId("legend-title").textContent = scale ? "Confidence" : counted(map.entries.length, map.kind);
    byId("meaning").textContent = MEANINGS[scale ? layer : map.kind];
    byId("ramp").hidden = !scale;
    this.list.replaceChildren();
    this.extend(AT_FIRST)?.setAttribute("tabindex", 0);
  }

  mark(selection) {
    this.selection = selection;
    for (const button of this.list.querySelectorAll("button")) {
      button.setAttribute("aria-pressed", selection.has(Number(button.value)));
    }
  }

  /** Add entries, and return the first of their buttons. */
  extend(count) {
    const { entries, kind } = this.map;
    const listed = this.list.children.length;
    const buttons = entries
      .slice(listed, listed + count)
      .map((entry) =>
        element(
          "button",
          { type: "button", value: entry.id, tabindex: -1, title: `Mean colour ${entry.hex}` },
          ...described(entry, kind),
        ),
      );
    this.list.append(...buttons.map((button) => element("li", {}, button)));
    const rest = entries.length - listed - buttons.length;
    Object.assign(byId("more"), { hidden: !rest, textContent: `List more (${rest} to go)` });
    if (this.selection) this.mark(this.selection);
    return buttons[0];
  }

  /** The list is one stop for the Tab key, and the arrows move within its two columns. */
  key(event) {
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -2, ArrowDown: 2 }[event.key];
    const next = this.list.children[Number(event.target.value) - 1 + step]?.firstChild;
    if (!next) return;
    event.preventDefault();
    this.list.querySelector("[tabindex='0']").tabIndex = -1;
    next.tabIndex = 0;
    next.focus();
  }
}

/** A swatch of the false colour beside the mean colour, then the name and the share. */
function described({ id, tint, hex, share, rare }, kind) {
  const swatch = element("span", { class: "swatch pair" });
  swatch.style.background = `linear-gradient(90deg, ${tint} 50%, ${hex} 50%)`;
  return [swatch, `${SINGULAR[kind]} ${id}${rare ? " (rare)" : ""} `, quiet(percent(share))];
}

export function showReadout(pixel, maps, confidence) {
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
  for (const { kind, ids, entries } of Object.values(maps)) {
    const entry = entries[ids[pixel] - 1];
    if (entry) parts.push(element("span", {}, ...described(entry, kind), " ", quiet(entry.hex)));
  }
  const sure = Math.round((100 * (confidence[pixel] - 1)) / data.confidenceSteps);
  const [x, y] = fullSizePosition(pixel);
  parts.push(element("span", {}, parts.length ? `Confidence ≈ ${sure}%` : "No data"));
  readout.replaceChildren(...parts, quiet(`x ${x}, y ${y}`));
}
