// Histograms and line charts, as SVG.

import { element, percent, shape } from "./dom.js";

const PLOT = { left: 46, right: 372, top: 8, bottom: 150 };
const LETTER = 6.2; // About the width of one

/** Up to about `most` round values in a range. */
function ticks({ low, high, whole, most = 6 }) {
  const least = Math.max((high - low) / most, whole ? 1 : 0);
  const unit = 10 ** Math.floor(Math.log10(least));
  const step = unit * [1, 2, 5, 10].find((factor) => unit * factor >= least);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

/**
 * An empty chart, and the functions that place values on it.
 * An axis has what `ticks` takes, and may have `word`, which turns a value into its label.
 */
function axes(description, across, up) {
  const { left, right, top, bottom } = PLOT;
  const x = (value) => left + ((value - across.low) / (across.high - across.low)) * (right - left);
  const y = (value) => bottom - ((value - up.low) / (up.high - up.low)) * (bottom - top);
  const svg = shape("svg", { role: "img", "aria-label": description });
  const write = (text, atX, atY, anchor) =>
    svg.appendChild(shape("text", { x: atX, y: atY, "text-anchor": anchor }, text));
  for (const value of ticks(up)) {
    svg.append(shape("line", { x1: left, x2: right, y1: y(value), y2: y(value) }));
    write((up.word ?? String)(value), left - 6, y(value) + 4, "end");
  }
  const places = ticks({ whole: true, ...across });
  const words = places.map(across.word ?? String);
  const longest = LETTER * Math.max(...words.map((word) => word.length));
  const slanted = longest > (right - left) / places.length; // Rather than cut a band's name short
  places.forEach((value, i) => {
    const text = write(words[i], x(value), bottom + 15, slanted ? "end" : "middle");
    if (slanted) text.setAttribute("transform", `rotate(-45 ${x(value)} ${bottom + 9})`);
  });
  const drop = slanted ? Math.SQRT1_2 * longest : 0;
  const jut = slanted ? Math.max(0, drop - x(places[0])) : 0;
  write(across.name, (left + right) / 2, bottom + 32 + drop, "middle");
  svg.setAttribute("viewBox", `${-jut} 0 ${right + 8 + jut} ${bottom + 36 + drop}`);
  return { svg, x, y };
}

export const wholePercent = (share) => `${Number((100 * share).toFixed(1))}%`;

/** `posterior` has the share of draws for each count. */
export function histogram({ posterior, mode }, name) {
  const bars = Object.entries(posterior).map(([count, share]) => [Number(count), share]);
  const words = bars.map(([count, share]) => `${count} in ${percent(share)} of draws`);
  const { svg, x, y } = axes(
    `${name}: ${words.join(", ")}`,
    { low: Math.max(bars[0][0] - 1.6, 0.3), high: bars.at(-1)[0] + 1.6, name, most: 14 },
    { low: 0, high: 1.05 * Math.max(...Object.values(posterior)), word: wholePercent },
  );
  bars.forEach(([count, share], i) => {
    const box = { x: x(count - 0.4), width: x(0.8) - x(0), y: y(share), height: y(0) - y(share) };
    svg.append(
      shape("rect", { ...box, class: count === mode ? "mode" : "" }, shape("title", {}, words[i])),
    );
  });
  return svg;
}

/** The objects in bins of equal width, from 0. */
export function sizeHistogram({ counts, step, unit }) {
  const name = `Equivalent diameter (${unit})`;
  const { svg, x, y } = axes(
    `The objects by ${name.toLowerCase()}`,
    { low: 0, high: counts.length * step, name, whole: false },
    { low: 0, high: 1.05 * Math.max(1, ...counts), whole: true },
  );
  counts.forEach((count, i) => {
    const box = {
      x: x(i * step),
      width: 0.9 * (x(step) - x(0)),
      y: y(count),
      height: y(0) - y(count),
    };
    svg.append(shape("rect", { ...box, class: "mode" }, shape("title", {}, String(count))));
  });
  return svg;
}

/** Each line is { name, colour, points: [[x, y], …] }. Up to `shaded`, the ground is grey. */
export function lineChart(description, lines, across, up, shaded) {
  const { svg, x, y } = axes(description, across, up);
  if (shaded) {
    const box = {
      x: PLOT.left,
      width: x(shaded) - PLOT.left,
      y: PLOT.top,
      height: PLOT.bottom - PLOT.top,
    };
    svg.append(shape("rect", { ...box, class: "shaded" }));
  }
  const key = element("ul", { class: "quiet" });
  for (const { name, colour, points } of lines) {
    const path = points.map(
      ([a, b]) => `${x(a).toFixed(1)},${Math.max(y(b), PLOT.top).toFixed(1)}`,
    );
    if (path.length === 1) path.push(`${x(points[0][0]) + 4},${y(points[0][1])}`);
    svg.append(
      shape("polyline", { points: path.join(" "), stroke: colour }, shape("title", {}, name)),
    );
    key.append(
      element("li", {}, element("span", { class: "swatch", style: `background:${colour}` }), name),
    );
  }
  return [svg, key];
}
