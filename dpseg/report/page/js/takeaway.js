// What can be taken from the page: a selection's mask and cut-out, and the code for full size.

import { blankCanvas, data, fullSizePosition, record } from "./data.js";
import { byId, counted, element, percent, SINGULAR, withWholeOptions } from "./dom.js";
import { greyPng } from "./png.js";

const MOST_NAMED = 8;

/** By id, 1 for those of a map's entries that are among these. */
export function flags(map, ids) {
  const chosen = new Uint8Array(map.entries.length + 1);
  for (const id of ids) chosen[id] = 1;
  return chosen;
}

export function showCommand({ detail, regions }) {
  const [before, after] = data.command;
  const option = regions === undefined ? `--detail ${detail}` : `--regions ${regions}`;
  const line = [before, option, record.settings.export && "--export", after]
    .filter(Boolean)
    .join(" ");
  byId("command").replaceChildren(...withWholeOptions(line));
}

export function showSelection(map, selection, choice) {
  const ids = [...selection.keys()].sort((a, b) => a - b);
  byId("takeaway").hidden = byId("clear").hidden = !ids.length;
  byId("selected").className = ids.length ? "" : "quiet";
  if (!ids.length) {
    byId("selected").textContent =
      `Click ${map.kind} in the picture or the list, to download them as a mask or a cut-out.`;
    return;
  }
  const share = ids.reduce((sum, id) => sum + map.entries[id - 1].share, 0);
  const plural = map.kind[0].toUpperCase() + map.kind.slice(1);
  const named = `${ids.length === 1 ? SINGULAR[map.kind] : plural} ${ids.join(", ")}`;
  const what = ids.length > MOST_NAMED ? counted(ids.length, map.kind) : named;
  byId("selected").textContent =
    `${what}: ${percent(share)} of the ${data.stacked ? "stack" : "picture"}`;
  byId("download-size").textContent = downloadSize(map);
  byId("python-title").textContent =
    `${data.stacked ? "Every slice" : "Both"} at full size, in Python:`;
  byId("python").textContent = pythonLines(map, ids, choice).join("\n");
}

function downloadSize(map) {
  const isFull = data.width === record.width && data.height === record.height;
  const size = isFull ? "the full size" : `reduced from ${record.width} × ${record.height}`;
  const rough = map.kind === "regions" && !map.isOwn ? " This cut's borders are a preview." : "";
  return `PNG${data.stacked ? " of this slice" : ""} at ${data.width} × ${data.height}, ${size}.${rough}`;
}

function pythonLines(map, ids, choice) {
  const { call, mask, cutout } = data.python;
  const imports = data.stacked
    ? ["import dpseg, numpy as np, tifffile"]
    : ["import dpseg, numpy as np", "from PIL import Image"];
  const saving = data.stacked
    ? [`tifffile.imwrite(${mask}, alpha, photometric="minisblack")`]
    : [
        `Image.fromarray(alpha).save(${mask})`,
        "cutout = np.dstack([result.image, alpha]) * mask[..., None]",
        `Image.fromarray(cutout).save(${cutout})`,
      ];
  return [
    ...imports,
    `result = ${call}`,
    ...maskLines(map, ids, choice),
    "alpha = mask * np.uint8(255)",
    ...saving,
  ];
}

function maskLines(map, ids, choice) {
  if (map.kind !== "regions" || map.isOwn) {
    return [
      `mask = np.isin(result.${map.kind === "classes" ? "labels" : map.kind}, [${ids.join(", ")}])`,
    ];
  }
  // Ids go by area, and at full size two regions of nearly one area may swap them.
  const places = ids
    .map((id) => map.inside(id))
    .filter((pixel) => pixel >= 0)
    .map(fullSizePosition);
  const [xs, ys] = [0, 1].map((axis) => places.map((place) => place[axis]).join(", "));
  return [
    `cut = result.cut(${Object.entries(choice)[0].join("=")})`,
    "# Each region by a point in it: y, x",
    `mask = np.isin(cut, cut[[${ys}], [${xs}]])`,
  ];
}

/** Save the selection as a "mask", white on black, or as a "cutout", clear outside it. */
export async function download(what, slice, map, selection) {
  const chosen = flags(map, selection.keys());
  const isChosen = (pixel) => chosen[map.ids[pixel]];
  const file = await (what === "mask"
    ? greyPng(data.width, data.height, (pixel) => 255 * isChosen(pixel))
    : cutoutPng(slice, isChosen));
  const name = `${data.stem}${data.stacked ? `-slice-${slice.number}` : ""}-${what}.png`;
  element("a", { href: URL.createObjectURL(file), download: name }).click();
}

function cutoutPng(slice, isChosen) {
  const kept = new Uint32Array(slice.pixels.buffer).map((rgba, pixel) => isChosen(pixel) && rgba);
  const canvas = blankCanvas();
  const sheet = new ImageData(new Uint8ClampedArray(kept.buffer), data.width);
  canvas.getContext("2d").putImageData(sheet, 0, 0);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

/** Copy the text that a button stands for. Where that is not allowed, select it. */
export async function copy(button) {
  const source = byId(button.dataset.copies);
  try {
    await navigator.clipboard.writeText(source.textContent);
    button.textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(source);
    button.textContent = "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 1500);
}
