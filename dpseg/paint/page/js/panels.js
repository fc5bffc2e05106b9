// The words round the picture: progress, advice, the object count, notes and what was saved.

import { byId, counted, element, withWholeOptions } from "../../../report/page/js/dom.js";
import { data } from "../../../report/page/js/packed.js";
import { kindName } from "./lists.js";
import { state } from "./state.js";

/** Set an element's text only if it differs, or a screen reader would read it again. */
export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

const lastShown = new Map();

/** Fill an element anew only if `content` has changed, so that focus and selection stay. */
export function fill(id, content, nodes) {
  const key = JSON.stringify(content);
  if (lastShown.get(id) !== key) byId(id).replaceChildren(...nodes(content));
  lastShown.set(id, key);
}

const options = (pairs) => pairs.map(([value, text]) => element("option", { value }, text));
const items = (pairs) => pairs.map(([kind, text]) => element("li", { class: kind }, text));

export function showPanels(link) {
  const problem = link.trouble || state.refusal;
  byId("trouble").hidden = !problem;
  say("trouble", problem || "");
  showActivity(link);
  showAdvice();
  showInputs();
  showObjects();
  showCutout(link);
  showSaved(link);
  fill("notes", state.server.notes, items);
}

function showActivity({ trouble, pending }) {
  const { activity, saving, shape } = state.server;
  const updating = (pending.length || !shape) && { text: shape ? "Updating…" : "Opening…" };
  const halted = (trouble && "Not connected") || (!shape && state.refusal && "Cannot be read");
  const work = !halted && (saving?.activity || activity || updating);
  say("status", halted || work?.text || "Up to date");
  byId("progress").classList.toggle("idle", !work);
  if (work?.done === undefined) byId("progress").removeAttribute("value");
  else byId("progress").value = work.done;
}

function showAdvice() {
  const { groups, automatic, used, shape } = state.server;
  const advice = [
    "Paint a stroke on each kind of thing, or adopt an automatic group.",
    "Now press another number, and paint a second kind.",
    "Paint where it is wrong or unsure. Hold H to see the bare picture.",
  ];
  say("advice", advice[Math.min(used.length, 2)]);
  say("shares-of", groups?.sharesOf ? `Shares are of ${groups.sharesOf}.` : "");
  say(
    "automatic-advice",
    automatic ? "Found with no marks. Adopt one as a kind." : "Not found yet.",
  );
  byId("discover").checked = state.discover;
  byId("seek").disabled = !(shape && groups?.leastSure);
}

function showInputs() {
  const { painted, shape } = state.server;
  const { picture, slice } = state.view;
  const place = data.inputs.findIndex(({ key }) => key === picture);
  const entry = ({ key, name }) => [key, painted[key] ? `${name} (marked)` : name];
  fill("input", data.inputs.map(entry), options);
  byId("inputs").hidden = data.inputs.length === 1;
  byId("input").value = picture;
  byId("previous").disabled = place === 0;
  byId("next").disabled = place === data.inputs.length - 1;
  say("title", data.inputs[place].name);
  document.title = `${data.inputs[place].name} · dpseg mark`;

  if (!shape) return;
  const marked = painted[picture] ?? [];
  const said = `Slice ${slice + 1} of ${shape.slices}`;
  byId("slices").hidden = shape.slices === 1;
  Object.assign(byId("slice"), { max: shape.slices - 1, value: slice, ariaValueText: said });
  fill(
    "marked-slices",
    marked.map((index) => [index, ""]),
    options,
  );
  say("slice-number", `${said}, ${marked.length} marked`);
}

function showObjects() {
  const kinds = [...state.kinds.values()].map((kind) => [kind.kind, kindName(kind)]);
  const others = ["brightest", "darkest"].map((word) => [word, `the ${word}`]);
  fill("objects", [["", "none"], ...kinds, ...others], options);
  byId("objects").value = state.objects;
  const found = state.objects && state.server.counted;
  say("count", found ? counted(found.count, "objects") : "");
  byId("count").classList.toggle("quiet", Boolean(state.server.activity));
}

function showCutout({ trouble, pending }) {
  const { groups, used, shape } = state.server;
  const kind = state.kinds.get(state.kind);
  byId("cutout").hidden = !(groups && kind && used.includes(state.kind)) || Boolean(trouble);
  if (byId("cutout").hidden) return;
  const { name } = data.inputs.find(({ key }) => key === state.view.picture);
  const slice = shape?.slices > 1 ? `-slice-${state.view.slice + 1}` : "";
  say("cutout", `Download the cut-out of ${kindName(kind)}`);
  Object.assign(byId("cutout"), {
    href: `cutout?${new URLSearchParams({ ...state.view, kind: state.kind })}`,
    download: `${name.replace(/\.\w+$/, "")}${slice}-${kindName(kind)}.png`,
    inert: pending.length > 0, // The server has yet to see the last stroke.
  });
}

function showSaved({ trouble, pending }) {
  const { saving, unsaved } = state.server;
  byId("save").disabled = Boolean(trouble || saving?.activity);
  const wasHidden = byId("saved").hidden;
  byId("saved").hidden = !saving || Boolean(saving.activity);
  if (byId("saved").hidden) return;
  const since = unsaved || pending.length ? ", before your latest changes" : "";
  say(
    "saved-title",
    saving.apply ? `Saved in ${saving.folder}${since}` : "No results were written",
  );
  say("labelled", saving.labelled ?? "");
  fill("save-problems", saving.problems, items);
  byId("commands").hidden = !saving.apply;
  for (const id of ["apply", "again"]) fill(id, saving[id] ?? "", withWholeOptions);
  if (wasHidden) byId("saved").scrollIntoView({ block: "nearest" });
}
