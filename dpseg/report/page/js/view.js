// An image's page: its state, and what each control does to it.

import { data, fixedEntries, record, unpackSlice } from "./data.js";
import { byId } from "./dom.js";
import { showEvidence } from "./evidence.js";
import { Legend, showReadout } from "./legend.js";
import { confidenceColours, entryColours, paintLayer, paintPicture } from "./paint.js";
import { Stage } from "./stage.js";
import { copy, download, flags, showCommand, showSelection } from "./takeaway.js";
import { MergeTree } from "./tree.js";

const slices = await Promise.all(data.slices.map(unpackSlice));
const tree = data.regions && (await MergeTree.of(slices[0]));
const firstKind = (tree && "regions") || (record.groups && "groups") || "classes";

const state = {
  slice: null,
  layer: firstKind, // What is drawn: a kind of map, "picture" or "confidence"
  kind: firstKind, // The map that is listed, and that clicks select from
  maps: {}, // By kind: { kind, ids, entries }
  choice: null, // Where the tree is cut: { detail } or { regions }
  // By kind, a Map from each selected id to the pixel that was clicked, if one was.
  selections: { classes: new Map(), groups: new Map(), regions: new Map() },
  lit: 0, // The id that is pointed at in the legend
  pointed: -1, // The pixel that is pointed at in the picture
};
const listedMap = () => state.maps[state.kind];
const selection = () => state.selections[state.kind];

// Drawing

let frame = 0;
let pictureMoved = true;

/** Draw before the next frame, once, however many changes ask for it. */
function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (pictureMoved) paintPicture(stage, state.slice.canvas);
    pictureMoved = false;
    const layer = layerToPaint();
    paintLayer(stage, layer);
    // False colours match the legend only over grey.
    const grey = byId("means").checked && state.layer !== "confidence" ? 0 : 2 * layer.fill.opacity;
    byId("under").style.filter = grey ? `grayscale(${Math.min(grey, 1)})` : "";
  });
}

function redrawAll() {
  pictureMoved = true;
  redraw();
}

function layerToPaint() {
  const { layer, slice, maps } = state;
  const map = listedMap();
  const opacity = layer === "picture" ? 0 : byId("opacity").value / 100;
  const fill =
    layer === "confidence"
      ? { values: slice.maps.confidence, colours: confidenceColours, opacity }
      : { values: map.ids, colours: entryColours(map.entries, byId("means").checked), opacity };
  const litIds = [...selection().keys(), state.lit].filter(Boolean);
  const lit = { ids: map.ids, chosen: flags(map, litIds), outlined: map.kind === "regions" };
  const outlined = tree && byId("outlines").checked ? maps.regions.ids : null;
  return { fill, outlined, lit: litIds.length ? lit : null };
}

// Changes of state

function point(pixel) {
  state.pointed = pixel;
  showReadout(pixel, state.maps, state.slice.maps.confidence);
}

function light(id) {
  state.lit = id;
  redraw();
}

function toggle(id, pixel) {
  if (id && !selection().delete(id)) selection().set(id, pixel);
  selectionChanged();
}

function clearSelection() {
  selection().clear();
  selectionChanged();
}

function selectionChanged() {
  legend.mark(selection());
  showSelection(listedMap(), selection(), state.choice);
  light(0);
}

function setLayer(layer) {
  state.layer = layer;
  if (layer === "confidence") state.kind = "classes";
  else if (layer !== "picture") state.kind = layer;
  byId("layers").querySelector(`[value=${layer}]`).checked = true;
  byId("opacity").disabled = layer === "picture";
  byId("means").disabled = layer !== state.kind;
  legend.show(listedMap(), layer);
  selectionChanged();
}

function setSlice(index) {
  state.slice = slices[index];
  for (const kind of ["groups", "classes"]) {
    const ids = state.slice.maps[kind];
    if (ids) state.maps[kind] = { kind, ids, entries: fixedEntries[kind] };
  }
  const said = `${state.slice.number} of ${slices.at(-1).number}`;
  byId("slice-number").textContent = said;
  byId("slice").setAttribute("aria-valuetext", said);
  point(state.pointed);
  redrawAll();
}

function setCut(choice) {
  const [before, cut] = [state.maps.regions, tree.cut(choice)];
  // The selection follows its pixels, so a selected region grows and shrinks with the detail.
  const pixels = [...state.selections.regions].map(([id, pixel]) => pixel ?? before.inside(id));
  state.selections.regions = new Map(
    pixels.map((pixel) => [cut.ids[pixel], pixel]).filter(([id]) => id),
  );
  state.maps.regions = cut;
  state.choice = choice;
  byId("detail").value = choice.detail ?? tree.detailFor(cut.merges);
  byId("detail").setAttribute(
    "aria-valuetext",
    `${byId("detail").value}, ${cut.entries.length} regions`,
  );
  byId("count").value = cut.entries.length;
  byId("inexact").hidden = cut.isOwn || !data.regions.inlay || "regions" in choice;
  showCommand(choice);
}

/** Cut the tree for the user, and make sure that they see the change. */
function recut(choice) {
  setCut(choice);
  point(state.pointed);
  setLayer(byId("outlines").checked ? state.layer : "regions");
}

// Setting up

const present = {
  regions: tree,
  groups: record.groups,
  groupCount: record.group_count,
  bands: record.bands,
  stack: slices.length > 1,
  shares: record.slices,
};
for (const node of document.querySelectorAll("[data-needs]"))
  node.hidden = !present[node.dataset.needs];
byId("waiting").hidden = true;
document.querySelector("main").hidden = false;
showEvidence();

const legend = new Legend({ lit: light, picked: toggle });
const stage = new Stage({
  moved: redrawAll,
  pointed: point,
  picked: (pixel) => toggle(listedMap().ids[pixel], pixel),
});

if (tree) {
  Object.assign(byId("count"), { min: tree.fewest, max: tree.most });
  setCut(data.regions.own.choice);
}
Object.assign(byId("slice"), { max: slices.length - 1, value: slices.length >> 1 });
const allShown = slices.length === slices.at(-1).number;
byId("slices-shown").textContent =
  `${allShown ? "" : `This page holds ${slices.length} of the slices. `}Shares are of the whole stack.`;
setSlice(slices.length >> 1);
setLayer(firstKind);

const on = (id, type, handler) => byId(id).addEventListener(type, ({ target }) => handler(target));
on("layers", "change", ({ value }) => setLayer(value));
on("opacity", "input", redraw);
on("outlines", "change", redraw);
on("means", "change", redraw);
on("slice", "input", ({ valueAsNumber }) => setSlice(valueAsNumber));
on("detail", "input", ({ valueAsNumber }) => recut({ detail: valueAsNumber }));
on("count", "change", ({ value }) => {
  const regions = tree.most - tree.mergesFor({ regions: Math.round(value) });
  recut(value === "" ? state.choice : { regions });
});
on("reset", "click", () => recut(data.regions.own.choice));
on("clear", "click", clearSelection);
on("save-mask", "click", () => download("mask", state.slice, listedMap(), selection()));
on("save-cutout", "click", () => download("cutout", state.slice, listedMap(), selection()));
for (const button of document.querySelectorAll("[data-copies]")) {
  button.addEventListener("click", () => copy(button));
}
addEventListener("keydown", ({ key }) => key === "Escape" && clearSelection());
