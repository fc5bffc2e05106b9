// What can be taken from the page: a selection's mask and cut-out, and the code for full size.

import {
  blankCanvas,
  entryOf,
  fullSizePosition,
  nameOf,
  record,
  shareInSlice,
  sizeOf,
  wholeName,
} from "./data.js";
import { byId, counted, element, percent, withWholeOptions } from "./dom.js";
import { data } from "./packed.js";
import { greyPng } from "./png.js";

const MOST_NAMED = 8;
const ATTRIBUTES = { classes: "labels", groups: "groups", regions: "regions", objects: "objects" };

export function showCommand({ detail, regions }) {
  const [before, after] = data.command;
  const option = regions === undefined ? `--detail ${detail}` : `--regions ${regions}`;
  const line = [before, "--export", option, after].filter(Boolean).join(" ");
  byId("command").replaceChildren(...withWholeOptions(line));
}

export function showSelection(map, selection, choice, slice) {
  byId("takeaway").hidden = byId("clear").hidden = selection.isEmpty;
  byId("selected").className = selection.isEmpty ? "quiet" : "";
  if (selection.isEmpty) {
    byId("selected").textContent =
      `Click ${map.kind} in the picture or the list, to download them as a mask or a cut-out.`;
    return;
  }
  const [added, removed] = [true, false].map((on) => selection.ids(map, on));
  const entries = added.map((id) => entryOf(map, id));
  const share = selection.subject
    ? coveredShare(selection.alpha(map), slice.maps.classes)
    : entries.reduce((sum, entry) => sum + entry.share, 0);
  const what = selection.subject
    ? ["The subject", listed(map, added, "with "), listed(map, removed, "without ")]
    : [listed(map, added)];
  const amounts = [
    `${percent(share)} of ${wholeName}`,
    sizeOf(share, map),
    shareInSlice(entries, map.kind, slice),
  ];
  const said = [what, amounts].map((parts) => parts.filter(Boolean).join(", ")).join(": ");
  byId("selected").textContent = selection.subject ? `${said}. Click to add or take away.` : said;
  const isAbsent = data.stacked && !selection.alpha(map).some(Boolean);
  byId("save-mask").disabled = byId("save-cutout").disabled = isAbsent;
  byId("download-size").textContent = isAbsent
    ? "None of it is in this slice. Move to another, or take every slice in Python."
    : downloadSize(map, selection);
  byId("python-title").textContent =
    `${data.stacked ? "Every slice" : "Both"} at full size, in Python:`;
  byId("python").textContent = pythonLines(map, selection, choice).join("\n");
}

/** Entries in words. After a `prefix`, the kind of map has no capital. */
function listed(map, ids, prefix = "") {
  const { kind } = map;
  if (!ids.length) return "";
  if (ids.length > MOST_NAMED) return prefix + counted(ids.length, kind);
  const entries = ids.map((id) => entryOf(map, id));
  if (entries.some((entry) => entry.name))
    return prefix + entries.map((entry) => nameOf(entry, kind)).join(", ");
  const words = ids.length === 1 ? nameOf(entries[0], kind) : `${kind} ${ids.join(", ")}`;
  return prefix ? prefix + words.toLowerCase() : words[0].toUpperCase() + words.slice(1);
}

function coveredShare(alpha, classes) {
  let [covered, usable] = [0, 0];
  for (let i = 0; i < alpha.length; i++) {
    covered += alpha[i] >> 7;
    usable += classes[i] > 0;
  }
  return covered / usable;
}

function downloadSize(map, selection) {
  const isFull = data.width === record.width && data.height === record.height;
  const size = isFull ? "the full size" : `reduced from ${record.width} × ${record.height}`;
  const isRough = map.kind === "regions" && !map.isOwn && selection.picks.length;
  const rough = isRough ? " This cut's borders are a preview." : "";
  return `PNG${data.stacked ? " of this slice" : ""} at ${data.width} × ${data.height}, ${size}.${rough}`;
}

function pythonLines(map, selection, choice) {
  const { call, mask, cutout } = data.python;
  const imports = data.stacked
    ? ["import dpseg, numpy as np, tifffile"]
    : ["import dpseg, numpy as np", "from PIL import Image"];
  const colours = selection.subject ? "colours" : "result.image";
  const saving = data.stacked
    ? [`tifffile.imwrite(${mask}, alpha, photometric="minisblack")`]
    : [
        `Image.fromarray(alpha).save(${mask})`,
        `cutout = np.dstack([${colours}, alpha]) * mask[..., None]`,
        `Image.fromarray(cutout).save(${cutout})`,
      ];
  return [...imports, `result = ${call}`, ...maskLines(map, selection, choice), ...saving];
}

/** Lines that set `mask` and `alpha`; and over the subject, `colours`. */
function maskLines(map, selection, choice) {
  const [added, removed] = [true, false].map((on) => selection.ids(map, on));
  const isPreview = map.kind === "regions" && !map.isOwn && selection.picks.length;
  const within = (ids) => {
    if (!isPreview) return `np.isin(result.${ATTRIBUTES[map.kind]}, [${ids.join(", ")}])`;
    // Ids go by area, and at full size two regions of nearly one area may swap them.
    const pixels = ids.map((id) => map.inside(id)).filter((pixel) => pixel >= 0);
    const places = pixels.map(fullSizePosition);
    const [xs, ys] = [0, 1].map((axis) => places.map((place) => place[axis]).join(", "));
    return `np.isin(cut, cut[[${ys}], [${xs}]])`;
  };
  const cutting = isPreview && [
    `cut = result.cut(${Object.entries(choice)[0].join("=")})`,
    "# Each region by a point in it: y, x",
  ];
  const masking = selection.subject
    ? [
        "colours, alpha = result.subject[..., :3].copy(), result.subject[..., 3].copy()",
        added.length && `added = ${within(added)}`,
        added.length && "colours[added], alpha[added] = result.image[added], 255",
        removed.length && `alpha[${within(removed)}] = 0`,
        "mask = alpha > 0",
      ]
    : [`mask = ${within(added)}`, "alpha = mask * np.uint8(255)"];
  return [cutting, masking].flat().filter(Boolean);
}

/** Save a selection's `alpha` as a "mask", white on black, or as a "cutout", clear outside it. */
export async function download(what, slice, alpha) {
  const file = await (what === "mask"
    ? greyPng(data.width, data.height, (pixel) => alpha[pixel])
    : cutoutPng(slice, alpha));
  const name = `${data.stem}${data.stacked ? `-slice-${slice.number}` : ""}-${what}.png`;
  element("a", { href: URL.createObjectURL(file), download: name }).click();
}

function cutoutPng(slice, alpha) {
  const sheet = new ImageData(slice.pixels.slice(), data.width);
  for (let i = 0; i < alpha.length; i++) sheet.data[4 * i + 3] = alpha[i];
  const canvas = blankCanvas();
  canvas.getContext("2d").putImageData(sheet, 0, 0);
  return new Promise((resolve) => canvas.toBlob(resolve));
}
