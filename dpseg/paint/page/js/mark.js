// The painting page: what each control and key does.

import { byId, enableCopying, historyStep, isTyping } from "../../../report/page/js/dom.js";
import { data } from "../../../report/page/js/packed.js";
import { clamp, Stage } from "../../../report/page/js/stage.js";
import { Brush } from "./brush.js";
import { Canvas, placeTip } from "./canvas.js";
import { Link } from "./link.js";
import { FoundList, KindList, kindName } from "./lists.js";
import { say, showPanels } from "./panels.js";
import {
  applyPending,
  colouredGroups,
  idAt,
  kindColour,
  kindsHere,
  receive,
  shownMap,
  state,
  kindToAdopt,
} from "./state.js";
import { dabsInside } from "./strokes.js";
import { mostDoubtful, showSurvey } from "./survey.js";

const TOOL_KEYS = { b: "brush", e: "eraser", a: "adopt", m: "pan" };
const HELD_KEYS = [" ", "h"];
const CLOSE_UP = 3; // The zoom at which the least sure place is shown
const HINTS = {
  brush: "Scroll to zoom, and hold Space to pan.",
  eraser: "Drag over strokes to rub them out.",
  adopt: "Click an automatic group to give it to the chosen kind.",
  pan: "Drag to move the picture.",
};

const tool = () => (state.held.has(" ") ? "pan" : state.tool);
const canChange = () => Boolean(state.server.shape) && !link.trouble;
const kindToPaint = () => (canChange() ? ({ brush: state.kind, eraser: 0 }[tool()] ?? null) : null);

// Showing the state

let mousePlace = null;

function update() {
  applyPending(link.pending);
  const { shape } = state.server;
  if (shape && (shape.width !== stage.size.width || shape.height !== stage.size.height)) {
    byId("stage").style.setProperty("--shape", `${shape.width} / ${shape.height}`);
    stage.show(shape);
  }
  const [groups, here] = [colouredGroups("groups"), kindsHere()];
  const row = ({ kind, name }) => ({
    kind,
    name,
    colour: kindColour(kind),
    share: groups.find(({ id, marked }) => marked && id === kind)?.share,
    isHere: here.has(kind),
  });
  kindList.show([...state.kinds.values()].map(row), state.kind);
  foundLists.groups.show(groups.filter(({ marked }) => !marked));
  foundLists.automatic.show(colouredGroups("automatic"));
  byId("tools").querySelector(`[value=${state.tool}]`).checked = true;
  byId("stage").dataset.tool = tool();
  byId("stage").classList.toggle("stopped", !canChange());
  byId("picture").hidden = !shape && Boolean(state.refusal);
  byId("undo").disabled = !strokeToTravel(-1);
  byId("redo").disabled = !strokeToTravel(1);
  showPanels(link);
  showSurvey();
  showPointer();
  canvas.redraw();
}

function showPointer(pixel = mousePlace ? stage.pixelAt(mousePlace) : -1) {
  const kind = kindToPaint();
  const colour = kind ? kindColour(kind) : "#fff";
  placeTip(kind !== null && mousePlace, 2 * brush.radius * stage.scale, colour);
  const name = shownMap();
  const id = idAt(state.server[name], pixel, stage.size);
  const group = colouredGroups(name).find((entry) => entry.id === id);
  const word = name === "automatic" ? "Automatic group" : "Discovered group";
  const known = group?.marked && state.kinds.get(id);
  say("readout", (group ? `${known ? kindName(known) : `${word} ${id}`} · ` : "") + HINTS[tool()]);
}

// Changes

function change(fields) {
  if (!canChange()) return update(); // The control goes back to what is so.
  state.refusal = "";
  link.send(fields);
}

const addStroke = (fields) => change({ type: "stroke", ...state.view, ...fields });

function editKind(kind, fields) {
  const { name = "", colour = null } = state.kinds.get(kind) ?? {};
  change({ type: "kind", kind, name, colour, ...fields });
}

function chooseKind(kind) {
  if (!(kind <= data.mostKinds)) return;
  state.kind = kind;
  if (state.tool !== "adopt") state.tool = "brush";
  if (state.kinds.has(kind)) update();
  else editKind(kind, {});
}

function chooseTool(name) {
  state.tool = name;
  update();
}

/** Mark a group of the map of this name as a kind. A new kind keeps the colour that it had. */
function adopt(name, id, kind) {
  const group = colouredGroups(name).find((entry) => entry.id === id);
  const paths = group ? dabsInside(state.server[name], id, stage.size) : [];
  if (!paths.length || !kind) return;
  if (!state.kinds.has(kind)) editKind(kind, { colour: group.colour });
  Object.assign(state, { kind, tool: "brush", lit: null });
  addStroke({ kind, paths });
}

/** A click that painted nothing, or Enter. */
function pick(pixel) {
  if (pixel < 0) return;
  if (tool() === "adopt")
    return adopt("automatic", idAt(state.server.automatic, pixel, stage.size), state.kind);
  const kind = kindToPaint();
  const dab = [brush.radius, ...stage.pointAt(stage.cursor)];
  if (kind !== null && !byId("crosshair").hidden) addStroke({ kind, paths: [dab] });
}

/** The stroke to undo, with a step of −1, or to redo. Only those in the view, which can be seen. */
function strokeToTravel(step) {
  const last = state.strokes.findLastIndex(({ undone }) => !undone);
  return state.strokes[step < 0 ? last : last + 1];
}

function travel(step) {
  const stroke = strokeToTravel(step)?.id;
  if (stroke) change({ type: "undo", picture: state.view.picture, stroke, on: step < 0 });
}

// Moving about

function visit(picture, slice) {
  brush.lift();
  if (picture !== state.view?.picture) {
    Object.assign(state.server, { shape: null, notes: [] });
    stage.zoomBy(0);
  }
  Object.assign(state.server, { strokes: [], automatic: null, groups: null, counted: null });
  Object.assign(state, { view: { picture, slice }, lit: null, refusal: "" });
  const query = new URLSearchParams(state.view);
  history.replaceState(null, "", `#${query}`);
  byId("picture").src = `picture?${query}`;
  link.watch(state.view);
  update();
}

function stepInput(step) {
  const input = data.inputs[data.inputs.findIndex(({ key }) => key === state.view.picture) + step];
  if (input) visit(input.key, 0);
}

function stepSlice(step) {
  const slice = clamp(state.view.slice + step, 0, (state.server.shape?.slices ?? 1) - 1);
  if (slice !== state.view.slice) visit(state.view.picture, slice);
}

function seek() {
  const point = state.server.groups?.leastSure;
  if (!point) return;
  byId("doubt").checked = true;
  stage.zoomBy(Math.max(CLOSE_UP / stage.zoom, 1));
  stage.panBy(stage.scale * (stage.centre.x - point[0]), stage.scale * (stage.centre.y - point[1]));
}

function resizeBrush(factor) {
  const size = byId("size");
  size.valueAsNumber = size.valueAsNumber * factor + Math.sign(factor - 1);
  showPointer();
}

function shortcut(event) {
  const key = event.key.toLowerCase();
  // AltGr, which some keyboards need for [ and ], comes as Ctrl with Alt.
  if ((event.ctrlKey && !event.altKey) || event.metaKey) {
    if (key === "s") return () => change({ type: "save" });
    return !isTyping(event) && historyStep(event) && (() => travel(historyStep(event)));
  }
  const isChoosing = event.target.matches("select") && !/^[1-9]$/.test(key);
  if (isTyping(event) || isChoosing || (event.altKey && /^\w$/.test(key))) return null;
  if (/^[1-9]$/.test(key)) return () => chooseKind(Number(key));
  if (key in TOOL_KEYS) return () => chooseTool(TOOL_KEYS[key]);
  // Space presses the control that has the focus, unless the mouse is over the picture.
  const pans = mousePlace || event.target.matches("#stage, body");
  if (key === "h" || (key === " " && pans)) return () => hold(key, true);
  return {
    "[": () => resizeBrush(1 / 1.25),
    "]": () => resizeBrush(1.25),
    "+": () => byId("zoom-in").click(),
    "=": () => byId("zoom-in").click(),
    "-": () => byId("zoom-out").click(),
    0: () => byId("zoom-fit").click(),
    ",": () => stepSlice(-1),
    ".": () => stepSlice(1),
    pageup: () => stepInput(-1),
    pagedown: () => stepInput(1),
    n: seek,
  }[key];
}

function hold(key, isDown) {
  if (state.held.has(key) === isDown) return;
  state.held[isDown ? "add" : "delete"](key);
  update();
}

// Setting up

byId("waiting").hidden = true;
const brush = new Brush({
  kind: kindToPaint,
  colour: kindColour,
  painted(kind, paths) {
    // Even if the server went during the stroke: it then waits in the browser.
    if (paths) link.send({ type: "stroke", ...state.view, kind, paths });
    canvas.refresh();
  },
});
const canvas = new Canvas(brush);
const stage = (brush.stage = new Stage(
  data.shape,
  { moved: () => canvas.redraw(), pointed: showPointer, picked: pick },
  brush,
));
byId("stage").style.setProperty("--shape", `${data.shape.width} / ${data.shape.height}`);
const kindList = new KindList({
  chosen: chooseKind,
  edited: editKind,
  cleared: (kind) => addStroke({ clears: kind }),
});
const foundList = (name, list, word) =>
  new FoundList(list, word, {
    lit(id) {
      if ((state.lit?.id ?? 0) === id) return;
      state.lit = id ? { name, id } : null;
      canvas.redraw();
    },
    adopted: (id) => adopt(name, id, kindToAdopt(id)),
  });
const foundLists = {
  automatic: foundList("automatic", "automatic", "Group"),
  groups: foundList("groups", "discovered", "Discovered group"),
};
const link = new Link({
  state: receive,
  changed: update,
  refused(reason) {
    state.refusal = reason;
    update();
  },
});

const on = (id, type, handler) => byId(id).addEventListener(type, ({ target }) => handler(target));
on("tools", "change", ({ value }) => chooseTool(value));
on("undo", "click", () => travel(-1));
on("redo", "click", () => travel(1));
on("opacity", "input", () => canvas.redraw());
on("brightness", "input", () => canvas.redraw());
on("doubt", "change", () => canvas.redraw());
on("seek", "click", seek);
on("add", "click", () => {
  chooseKind(Math.max(0, ...state.kinds.keys()) + 1);
  kindList.rows.get(state.kind)?.radio.focus();
});
on("discover", "change", ({ checked }) => change({ type: "discover", on: checked }));
on("objects", "change", ({ value }) => change({ type: "objects", of: value }));
on("save", "click", () => change({ type: "save" }));
on("input", "change", ({ value }) => visit(value, 0));
on("most-doubtful", "click", () => visit(mostDoubtful(), 0));
on("survey", "click", (target) => {
  const key = target.closest("button")?.dataset.key;
  if (key) visit(key, 0);
});
on("previous", "click", () => stepInput(-1));
on("next", "click", () => stepInput(1));
on("slice", "input", ({ valueAsNumber }) => visit(state.view.picture, valueAsNumber));
for (const type of ["pointermove", "pointerleave"]) {
  byId("stage").addEventListener(type, (event) => {
    mousePlace =
      type === "pointermove" && event.pointerType !== "touch" ? stage.placeOf(event) : null;
    showPointer();
  });
}
byId("stage").addEventListener("contextmenu", (event) => event.preventDefault());
addEventListener("keydown", (event) => {
  const act = !event.defaultPrevented && event.key && shortcut(event);
  if (!act) return;
  event.preventDefault();
  act();
});
addEventListener("keyup", (event) => {
  const key = event.key?.toLowerCase();
  if (!state.held.has(key)) return;
  event.preventDefault();
  hold(key, false);
});
addEventListener("blur", () => HELD_KEYS.forEach((key) => hold(key, false)));
enableCopying();

const asked = new URLSearchParams(location.hash.slice(1));
const isKnown = data.inputs.some(({ key }) => key === asked.get("picture"));
Object.assign(state.server, data.choices);
if (isKnown) visit(asked.get("picture"), Number(asked.get("slice")) || 0);
else visit(data.first, data.shape.slices >> 1);
