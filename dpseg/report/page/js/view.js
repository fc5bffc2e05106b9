// An image's page: its state, and what each control does to it.

import { confidenceColours, entryColours, neutralised } from "./colours.js";
import { fixedEntries, record, unpackSlice } from "./data.js";
import { byId, enableCopying, historyStep, isTyping } from "./dom.js";
import { showEvidence } from "./evidence.js";
import { drawLayer, drawPicture } from "./layers.js";
import { Legend, showObject, showReadout } from "./legend.js";
import { data } from "./packed.js";
import { Selection, Timeline } from "./selection.js";
import { Stage } from "./stage.js";
import { download, showCommand, showSelection } from "./takeaway.js";
import { MergeTree } from "./tree.js";

const OPAQUE_HALF = Uint8Array.from({ length: 256 }, (_, alpha) => alpha >> 7);

const slices = await Promise.all(data.slices.map(unpackSlice));
const tree = data.regions && (await MergeTree.of(slices[0]));
const subject = slices[0].maps.subject;
const areNamed = record.groups?.some((group) => group.name || group.marked);
const firstKind =
  (!subject && ((data.objects && "objects") || (areNamed && "groups"))) ||
  (tree && "regions") ||
  (record.groups && "groups") ||
  "classes";

const state = {
  slice: null,
  layer: firstKind, // What is drawn: a kind of map, "picture" or "confidence"
  kind: firstKind, // The map that is listed, and that clicks select from
  maps: {}, // By kind: { kind, ids, entries }
  choice: null, // Where the tree is cut: { detail } or { regions }
  selections: { [firstKind]: new Selection([], subject) }, // By kind
  lit: 0, // The id that is pointed at in the legend
  pointed: -1, // The pixel that is pointed at in the picture
};
const listedMap = () => state.maps[state.kind];
const selection = () => (state.selections[state.kind] ??= new Selection());

// Drawing

let frame = 0;
let pictureMoved = true;

/** Draw before the next frame, once, however many changes ask for it. */
function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (pictureMoved) drawPicture(byId("under"), stage, state.slice.canvas);
    pictureMoved = false;
    const layer = layerToDraw();
    drawLayer(byId("over"), stage, layer);
    const isFalse =
      state.layer === "confidence" || !(byId("means").checked || state.layer === "objects");
    byId("under").style.filter = isFalse ? neutralised(layer.fill.opacity) : "";
  });
}

function redrawAll() {
  pictureMoved = true;
  redraw();
}

function layerToDraw() {
  const { layer, slice, maps } = state;
  const map = listedMap();
  const opacity = layer === "picture" ? 0 : byId("opacity").value / 100;
  const fill =
    layer === "confidence"
      ? { values: slice.maps.confidence, colours: confidenceColours, opacity }
      : { values: map.ids, colours: entryColours(map.entries, byId("means").checked), opacity };
  const outlined = tree && byId("outlines").checked ? maps.regions.ids : null;
  return { size: data, fill, outlined, lit: litPart(map) };
}

/** What stands out: the entry that is pointed at in the legend, and the selection. */
function litPart(map) {
  const { picks, subject } = selection();
  const shown = state.lit
    ? new Selection([...picks, { id: state.lit, on: true }], subject)
    : selection();
  const outlined = subject || ["regions", "objects"].includes(map.kind);
  return shown.isEmpty ? null : { ids: shown.alpha(map), chosen: OPAQUE_HALF, outlined };
}

// Changes of state

function point(pixel) {
  state.pointed = pixel;
  showReadout(pixel, state.maps, state.slice);
}

function light(id) {
  state.lit = id;
  redraw();
}

function toggle(id, pixel) {
  if (!id) return;
  const chosen = selection().toggled(listedMap(), id, pixel);
  if (state.kind === "objects" && chosen.choices(listedMap()).get(id)) goToObject(id);
  select(chosen);
}

/** If an object is not in the slice on show, move to the one that holds most of it. */
function goToObject(id) {
  if (state.slice.maps.objects.includes(id)) return;
  const sizes = slices.map(({ maps }) => maps.objects.reduce((sum, its) => sum + (its === id), 0));
  const most = Math.max(...sizes);
  if (most) setSlice((byId("slice").value = sizes.indexOf(most)));
}

function clearSelection() {
  if (!selection().isEmpty) select(new Selection());
}

function select(chosen) {
  state.selections[state.kind] = chosen;
  selectionChanged();
  remember();
}

function selectionChanged() {
  legend.mark(new Set(selection().ids(listedMap())));
  showSelection(listedMap(), selection(), state.choice, state.slice);
  showObject(state.kind === "objects" && selection().picks.at(-1)?.id);
  light(0);
}

const snapshot = () => ({
  layer: state.layer,
  kind: state.kind,
  choice: state.choice,
  selections: { ...state.selections },
});

function remember() {
  timeline.add(snapshot());
  travel(0);
}

/** Undo, with a step of −1, or redo. */
function travel(step) {
  if (step && timeline.can(step)) {
    const left = timeline.go(0);
    const { choice, selections, ...reached } = timeline.go(step);
    const { layer, kind } = step < 0 ? left : reached; // Where the change was made
    if (choice !== state.choice) setCut(choice);
    Object.assign(state, { kind, selections: { ...selections } });
    setLayer(layer);
  }
  byId("undo").disabled = !timeline.can(-1);
  byId("redo").disabled = !timeline.can(1);
}

function setLayer(layer) {
  state.layer = layer;
  if (layer === "confidence") state.kind = record.groups?.length ? "groups" : "classes";
  else if (layer !== "picture") state.kind = layer;
  byId("layers").querySelector(`[value=${layer}]`).checked = true;
  byId("cutting").hidden = !tree || layer === "objects"; // To leave room for measurements
  byId("opacity").disabled = layer === "picture";
  byId("means").disabled = layer !== state.kind || layer === "objects";
  legend.show(listedMap(), layer, state.slice);
  selectionChanged();
}

function setSlice(index) {
  state.slice = slices[index];
  for (const kind of ["objects", "groups", "classes"]) {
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
  const cut = tree.cut(choice);
  state.selections.regions &&= state.selections.regions.pinned(state.maps.regions ?? cut);
  state.maps.regions = cut;
  state.choice = choice;
  byId("detail").value = choice.detail ?? tree.detailFor(cut.merges);
  byId("detail").setAttribute(
    "aria-valuetext",
    `${byId("detail").value}, ${cut.entries.length} regions`,
  );
  byId("count").value = cut.entries.length;
  byId("inexact").hidden = cut.isOwn || !data.regions.thin || "regions" in choice;
  showCommand(choice);
}

/** Cut the tree for the user, and make sure that they see the change. */
function recut(choice) {
  setCut(choice);
  point(state.pointed);
  if (state.kind === "regions" && state.layer === "picture") byId("outlines").checked = true;
  setLayer(byId("outlines").checked ? state.layer : "regions");
}

// Setting up

const present = {
  regions: tree,
  groups: record.groups,
  groupCount: record.group_count,
  bands: record.bands,
  objects: data.objects,
  stack: slices.length > 1,
  shares: record.slices,
};
for (const node of document.querySelectorAll("[data-needs]"))
  node.hidden = !present[node.dataset.needs];
byId("waiting").hidden = true;
document.querySelector("main").hidden = false;
showEvidence();

const legend = new Legend({ lit: light, picked: toggle });
byId("stage").style.setProperty("--shape", `${data.width} / ${data.height}`);
byId("stage").style.setProperty(
  "--above",
  `${byId("stage").getBoundingClientRect().top + scrollY}px`,
);
const stage = new Stage(data, {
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
byId("slices-shown").textContent = allShown
  ? ""
  : `This page holds ${slices.length} of the slices.`;
setSlice(slices.length >> 1);
byId("outlines").checked = firstKind === "regions" && !subject;
setLayer(subject ? "picture" : firstKind);
const timeline = new Timeline(snapshot());

const on = (id, type, handler) => byId(id).addEventListener(type, ({ target }) => handler(target));
on("layers", "change", ({ value }) => setLayer(value));
on("opacity", "input", redraw);
on("outlines", "change", redraw);
on("means", "change", redraw);
on("slice", "input", ({ valueAsNumber }) => {
  setSlice(valueAsNumber);
  setLayer(state.layer);
});
on("detail", "input", ({ valueAsNumber }) => recut({ detail: valueAsNumber }));
on("detail", "change", remember);
on("count", "change", ({ value }) => {
  const regions = tree.most - tree.mergesFor({ regions: Math.round(value) });
  recut(value === "" ? state.choice : { regions });
  remember();
});
on("reset", "click", () => {
  recut(data.regions.own.choice);
  remember();
});
on("undo", "click", () => travel(-1));
on("redo", "click", () => travel(1));
on("clear", "click", clearSelection);
on("save-mask", "click", () => download("mask", state.slice, selection().alpha(listedMap())));
on("save-cutout", "click", () => download("cutout", state.slice, selection().alpha(listedMap())));
enableCopying();
addEventListener("keydown", (event) => {
  if (isTyping(event)) {
    if (event.key === "Escape") byId("count").value = state.maps.regions.entries.length;
  } else if (event.key === "Escape") clearSelection();
  else travel(historyStep(event));
});
