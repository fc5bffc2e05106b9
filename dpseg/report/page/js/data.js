// What Python left in the page, and the ways to unpack it.

import { byId, element } from "./dom.js";

export const data = JSON.parse(byId("data").textContent);
export const { record } = data;

/** [r, g, b] from #rrggbb. */
export const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

/** The false colour with this index, from 0. */
export const tint = (index) => data.tints[index % data.tints.length];

/** For each kind of map that is fixed, its entries in order of id: { id, hex, share, tint, … }. */
export const fixedEntries = {
  classes: tinted(record.classes),
  groups: tinted(record.groups ?? []),
};

function tinted(entries) {
  return entries.map((entry) => ({ ...entry, tint: tint(entry.id - 1) }));
}

/** The reverse of `slices.pack`. */
export async function unpack({ size, deflated }) {
  const text = atob(deflated);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const Numbers = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[size];
  const numbers = new Numbers(await new Response(stream).arrayBuffer());
  return size === 1 ? new Uint16Array(numbers) : numbers; // Loops that see one type run faster.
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
