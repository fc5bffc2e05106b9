// Drawing the picture, and a layer over it.
//
// The layer is worked out for each pixel of the screen and not of the picture, so outlines stay
// thin at any zoom, and a redraw costs the same however many regions there are.

import { channels, data } from "./data.js";
import { byId } from "./dom.js";

const MOST_PIXELS = 1.2e6; // A dense screen gets fewer than it could show, to keep redraws quick.
const SHARP_SCALE = 3; // Zoomed beyond this, the picture's pixels show as squares.
const DIMMING = 0.68;
const UNSURE_TO_CERTAIN = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"]; // Viridis

const rgba = ([r, g, b], alpha, light = 1) =>
  ((255 * alpha) << 24) | ((light * b) << 16) | ((light * g) << 8) | (light * r);
const OUTLINE = rgba([255, 236, 0], 1);
const FAINT_OUTLINE = rgba([150, 145, 70], 0.8);
const LIT_OUTLINE = rgba([255, 255, 255], 1);
const SHADE = rgba([20, 20, 20], 0.6);

export const confidenceGradient = `linear-gradient(90deg, ${UNSURE_TO_CERTAIN})`;

/** [r, g, b] for each step of confidence. */
export const confidenceColours = Array.from({ length: data.confidenceSteps + 1 }, (_, step) => {
  const place = (step / data.confidenceSteps) * (UNSURE_TO_CERTAIN.length - 1);
  const [low, high] = [Math.floor, Math.ceil].map((round) =>
    channels(UNSURE_TO_CERTAIN[round(place)]),
  );
  return low.map((value, k) => value + (high[k] - value) * (place % 1));
});

/** [r, g, b] for each id of a map. */
export function entryColours(entries, means) {
  return entries.map((entry) => channels(means ? entry.hex : entry.tint));
}

/** Size a canvas to the stage. Returns its pen, and where the picture lies in its pixels. */
function prepared(canvas, stage) {
  const density = Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS / (stage.width * stage.height)));
  const [width, height] = [stage.width, stage.height].map((side) => Math.ceil(side * density));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const [left, top, scale] = [stage.corner.x, stage.corner.y, stage.scale].map((n) => n * density);
  return { pen: canvas.getContext("2d"), width, height, left, top, scale, density };
}

export function paintPicture(stage, picture) {
  const { pen, width, height, left, top, scale } = prepared(byId("under"), stage);
  pen.clearRect(0, 0, width, height);
  pen.imageSmoothingEnabled = stage.scale < SHARP_SCALE;
  pen.imageSmoothingQuality = "high";
  pen.drawImage(picture, left, top, data.width * scale, data.height * scale);
}

let sheet = new ImageData(1, 1);

/**
 * Draw a layer.
 *
 * @param fill { values, colours, opacity }: a map, and the colour for each of its values from 1.
 * @param outlined A map whose borders are drawn, or null.
 * @param lit { ids, chosen }: a map, and by id whether it stands out; or null.
 */
export function paintLayer(stage, { fill, outlined, lit }) {
  const { pen, width, height, left, top, scale, density } = prepared(byId("over"), stage);
  if (sheet.width !== width || sheet.height !== height) sheet = new ImageData(width, height);
  const screen = {
    pixels: new Uint32Array(sheet.data.buffer).fill(0),
    width,
    columns: sources(width, left, scale, data.width),
    rows: sources(height, top, scale, data.height),
    line: Math.max(1, Math.round(density)),
  };
  paintFill(screen, fill, lit);
  const isLit = (pixel) => lit.chosen[lit.ids[pixel]];
  if (outlined) {
    paintBorders(screen, outlined, (a, b) =>
      !lit || isLit(a) || isLit(b) ? OUTLINE : FAINT_OUTLINE,
    );
  }
  // Round the speckles of a class, a line would hide what it is meant to show.
  if (lit?.outlined)
    paintBorders(screen, lit.ids, (a, b) => (isLit(a) === isLit(b) ? 0 : LIT_OUTLINE));
  pen.putImageData(sheet, 0, 0);
}

/** Along one axis, the screen's pixels that show the picture, and which of its pixels each shows. */
function sources(length, start, scale, size) {
  const first = Math.max(0, Math.round(start));
  const end = Math.min(length, Math.round(start + size * scale));
  const shown = new Int32Array(length);
  for (let i = first; i < end; i++) shown[i] = Math.min(size - 1, (i + 0.5 - start) / scale);
  return { first, end, shown };
}

function paintFill({ pixels, width, columns, rows }, { values, colours, opacity }, lit) {
  const table = (light, alpha) =>
    Uint32Array.from([0, ...colours.map((colour) => rgba(colour, alpha, light))]);
  const dimAlpha = 1 - (1 - opacity) * (1 - DIMMING); // Of black laid over the colour
  const plain = table(1, opacity);
  const dimmed = lit && table((opacity * (1 - DIMMING)) / dimAlpha, dimAlpha);
  const { first, end, shown } = columns;
  for (let y = rows.first; y < rows.end; y++) {
    const row = rows.shown[y] * data.width;
    const start = y * width;
    if (y > rows.first && rows.shown[y] === rows.shown[y - 1]) {
      pixels.copyWithin(start, start - width, start);
    } else if (lit) {
      const { ids, chosen } = lit;
      for (let x = first; x < end; x++) {
        const pixel = row + shown[x];
        pixels[start + x] = chosen[ids[pixel]] ? plain[values[pixel]] : dimmed[values[pixel]];
      }
    } else {
      for (let x = first; x < end; x++) pixels[start + x] = plain[values[row + shown[x]]];
    }
  }
}

/** A line with a shade beside it wherever neighbours differ, in the colour that the two are given. */
function paintBorders({ pixels, width, columns, rows, line }, ids, colourBetween) {
  const stroke = (at, step, colour) => {
    if (!colour) return;
    for (let k = 0; k < line; k++) {
      pixels[at - k * step] = colour;
      pixels[at + (k + 1) * step] = SHADE;
    }
  };
  const { shown } = columns;
  const span = { shown, first: columns.first + line - 1, end: columns.end - line };
  let sides; // Where there is a border on the right. Screen rows that repeat share them.
  for (let y = rows.first + line - 1; y < rows.end - line; y++) {
    const row = rows.shown[y] * data.width;
    const below = rows.shown[y + 1] * data.width;
    sides ??= differing(ids, span, row, row, 1);
    for (const x of sides)
      stroke(y * width + x, 1, colourBetween(row + shown[x], row + shown[x + 1]));
    if (below === row) continue;
    sides = null;
    for (const x of differing(ids, span, row, below, 0))
      stroke(y * width + x, width, colourBetween(row + shown[x], below + shown[x]));
  }
}

/** The screen's columns at which a row of a map differs from another, `shift` columns further on. */
function differing(ids, { shown, first, end }, row, other, shift) {
  const found = [];
  for (let x = first; x < end; x++) {
    if (ids[row + shown[x]] !== ids[other + shown[x + shift]]) found.push(x);
  }
  return found;
}
