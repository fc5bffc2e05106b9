// One picture's result, as its page holds it.

import { element, measured, percent, SINGULAR } from "./dom.js";
import { data, tint, unpack } from "./packed.js";

export const { record } = data;

const totalPixels = record.width * record.height * (record.slices?.length ?? 1);
export const usablePixels = record.classes.reduce((sum, entry) => sum + entry.pixels, 0);

/** What shares are of, in words. */
export const wholeName =
  usablePixels < totalPixels
    ? `the ${data.stacked ? "stack's " : ""}usable pixels`
    : `the ${data.stacked ? "stack" : "picture"}`;

/**
 * For each kind of map that is fixed, its entries in order of id: { id, hex, share, tint, … }.
 * Groups may have a name, and gaps between their ids.
 */
export const fixedEntries = {
  classes: tinted(record.classes),
  groups: tinted(record.groups ?? []),
  objects: tinted(
    (data.objects?.pixels ?? []).map((pixels, i) => ({ id: i + 1, share: pixels / usablePixels })),
  ),
};

function tinted(entries) {
  return entries.map((entry, place) => ({ ...entry, place, tint: tint(entry.id - 1) }));
}

export function entryOf({ entries }, id) {
  return entries[id - 1]?.id === id ? entries[id - 1] : entries.find((entry) => entry.id === id);
}

export const nameOf = ({ id, name }, kind) => name || `${SINGULAR[kind]} ${id}`;

/**
 * The area or volume of a share of the usable pixels; "" if the size of a pixel is not known.
 * All that belongs to one map has one unit, which suits its middle entry.
 */
export function sizeOf(share, { entries }) {
  const middle = (entries[(entries.length - 1) >> 1]?.share ?? share) * usablePixels;
  const chosen = data.pixel.find(({ size }) => middle * size >= 0.1) ?? data.pixel.at(-1);
  return chosen ? `${measured(share * usablePixels * chosen.size)} ${chosen.unit}` : "";
}

/** The share of some entries in one slice of a stack, in words; "" if that is not known. */
export function shareInSlice(entries, kind, slice) {
  const shares = record.slices?.length > 1 && record.slices[slice.number - 1][kind];
  if (!shares) return "";
  return `${percent(entries.reduce((sum, { place }) => sum + shares[place], 0))} of this slice`;
}

export function blankCanvas() {
  return element("canvas", { width: data.width, height: data.height });
}

/** A slice as { number, maps, pixels, canvas }. Its picture is clear where there is no data. */
export async function unpackSlice({ number, picture, maps: packed }) {
  const image = element("img", { src: picture });
  const maps = {};
  await Promise.all([
    new Promise((resolve) => image.addEventListener("load", resolve)),
    ...Object.keys(packed).map(async (name) => (maps[name] = await unpack(packed[name]))),
  ]);
  const canvas = blankCanvas();
  const pen = canvas.getContext("2d");
  pen.drawImage(image, 0, 0);
  const pixels = pen.getImageData(0, 0, data.width, data.height);
  for (let i = 0; i < maps.classes.length; i++) if (!maps.classes[i]) pixels.data[4 * i + 3] = 0;
  pen.putImageData(pixels, 0, 0);
  return { number, maps, pixels: pixels.data, canvas };
}

/** The [x, y] in the full-size picture from which a pixel of the page's maps was taken. */
export function fullSizePosition(pixel) {
  const [x, y] = [pixel % data.width, Math.floor(pixel / data.width)];
  return [
    Math.floor(((2 * x + 1) * record.width) / (2 * data.width)),
    Math.floor(((2 * y + 1) * record.height) / (2 * data.height)),
  ];
}
