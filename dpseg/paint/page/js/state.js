// What the painting page knows, and what follows from it.

import { data, tint, unpack } from "../../../report/page/js/packed.js";
import { standing, withChanges } from "./strokes.js";

export const state = {
  view: null, // { picture, slice }
  server: { kinds: [], strokes: [], painted: {}, used: [], notes: [], survey: [] }, // Its latest
  kinds: new Map(), // These four are the server's, with the changes that it has yet to confirm.
  strokes: [],
  discover: false,
  objects: "",
  tool: "brush",
  kind: 1, // The one that is painted
  held: new Set(), // Keys that act while they are down
  lit: null, // The entry of a list that is pointed at: { name of its map, id }
  refusal: "", // Why the server turned down the last change
};

/** Take in an answer of the server. The large parts come only when they have changed. */
export async function receive(answer, signal) {
  const maps = [answer.automatic, answer.groups, answer.counted].filter(Boolean);
  const unpackIn = async (owner, key) => owner[key] && (owner[key] = await unpack(owner[key]));
  await Promise.all([
    ...maps.flatMap((map) => [unpackIn(map, "ids"), unpackIn(map, "unsure")]),
    ...(answer.strokes ?? []).map((stroke) => unpackIn(stroke, "raster")),
  ]);
  if (!signal.aborted) Object.assign(state.server, answer);
}

export function applyPending(pending) {
  const changes = pending.map(({ change }) => change);
  Object.assign(state, withChanges(state.server, state.view, changes));
}

export const kindColour = (kind) => state.kinds.get(kind)?.colour ?? tint(kind - 1);

/** The kinds that have strokes in the view. */
export function kindsHere() {
  return new Set(standing(state.strokes).flatMap((stroke) => stroke.kinds ?? [stroke.kind]));
}

/**
 * The kind that a list's Adopt button gives a group to: the chosen one, if it has a name and awaits
 * its first stroke. Otherwise one with neither, and best that with the group's id and so its colour.
 */
export function kindToAdopt(id) {
  const used = new Set([...state.server.used, ...kindsHere()]);
  const isNamed = (kind) => Boolean(state.kinds.get(kind)?.name);
  if (isNamed(state.kind) && !used.has(state.kind)) return state.kind;
  const all = Array.from({ length: data.mostKinds }, (_, i) => i + 1);
  return [id, ...all].find((kind) => kind <= data.mostKinds && !used.has(kind) && !isNamed(kind));
}

/** The entries of the map of this name, "automatic" or "groups": { id, share, marked, colour }. */
export function colouredGroups(name) {
  const entries = state.server[name]?.entries ?? [];
  if (name === "automatic") return entries.map((one) => ({ ...one, colour: tint(one.id - 1) }));
  const taken = new Set([...state.kinds.keys()].map(kindColour));
  const spare = data.tints.filter((colour) => !taken.has(colour));
  return entries.map((one) => ({
    ...one,
    colour: one.marked ? kindColour(one.id) : (spare.shift() ?? tint(one.id - 1)),
  }));
}

/** The name of the map that is drawn over the picture. */
export function shownMap() {
  return (
    state.lit?.name ?? (state.tool === "adopt" || !state.server.groups ? "automatic" : "groups")
  );
}

/** A map's id at a flat position in the picture. */
export function idAt(map, pixel, { width, height }) {
  if (!map || pixel < 0) return 0;
  const x = Math.floor((((pixel % width) + 0.5) * map.width) / width);
  const y = Math.floor(((Math.floor(pixel / width) + 0.5) * map.height) / height);
  return map.ids[y * map.width + x];
}
