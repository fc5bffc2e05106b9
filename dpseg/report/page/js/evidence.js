// What stands round the picture and never changes: counts, notes, charts and settings.

import { histogram, lineChart, sizeHistogram, wholePercent } from "./charts.js";
import { fixedEntries, nameOf, record } from "./data.js";
import { byId, counted, element, SINGULAR, withWholeOptions } from "./dom.js";
import { data, tint } from "./packed.js";

const chartedKind = record.groups ? "groups" : "classes";
const entryName = (entry) => nameOf(entry, chartedKind);

export function showEvidence() {
  showFacts();
  showCounts();
  showChains();
  if (data.objects) showObjects();
  if (record.bands) showBands();
  if (record.slices) showSliceShares();
  for (const [name, value] of Object.entries({ input: record.input, ...record.settings })) {
    if (value === null) continue;
    const said =
      typeof value === "boolean" ? ["no", "yes"][Number(value)] : [value].flat().join(", ");
    const term = element("dt", {}, name.replaceAll("_", "-"));
    byId("settings").append(element("div", {}, term, element("dd", {}, said)));
  }
}

function showFacts() {
  const facts = [
    `${record.width} × ${record.height}`,
    record.slices?.length > 1 && `${record.slices.length} slices`,
    record.bands?.length > 1 && `${record.bands.length} bands`,
    counted(record.classes.length, "classes"),
    record.groups && counted(record.groups.length, "groups"),
    data.regions && counted(data.regions.own.pixels.length, "regions"),
    data.objects && counted(data.objects.pixels.length, "objects"),
  ];
  byId("facts").textContent = facts.filter(Boolean).join(" · ");
  const warnings = record.warnings ?? [];
  const notes = record.notes.filter((note) => !warnings.includes(note));
  byId("warnings").append(
    ...warnings.map((text) => element("li", { class: "warning" }, `Warning: ${text}`)),
  );
  byId("notes").append(...notes.map((note) => element("li", {}, `Note: ${note}`)));
}

function showObjects() {
  for (const [name, value] of data.objects.facts) {
    byId("object-facts").append(
      element("div", {}, element("dt", {}, name), element("dd", {}, value)),
    );
  }
  byId("object-sizes").append(sizeHistogram(data.objects.sizes));
}

function showCounts() {
  const likeliest = ({ mode, posterior }) =>
    `${mode}, in ${Math.round(100 * posterior[mode])}% of the draws`;
  const rare = record.classes.filter((entry) => entry.rare).length;
  byId("k-summary").textContent =
    `Most likely K = ${likeliest(record.k)}.` +
    (rare ? ` Small, distinct things add ${counted(rare, "classes")}, marked as rare.` : "") +
    (record.settings.model ? " This is the saved fit's K, not this picture's own." : "");
  byId("k-histogram").append(histogram(record.k, "Number of classes, K"));
  if (!record.group_count) return;
  const differs = record.groups && record.groups.length !== record.group_count.mode;
  byId("group-summary").textContent =
    `Most often ${likeliest(record.group_count)}.` +
    (differs ? ` The map has ${record.groups.length}.` : "");
  byId("group-histogram").append(histogram(record.group_count, "Number of groups"));
}

function verdict() {
  const { rhat, ess, chains_agree: agree } = record.k;
  const limit = data.chains.agreeingRhat;
  const measured =
    rhat === null ? "" : `R-hat is ${rhat.toFixed(2)}, where up to ${limit} is agreement`;
  if (!agree) {
    const remedy = record.k.stopped === "stuck" ? "" : "more --iters or ";
    return `No: the chains disagree. ${measured || "They stay at different K"}. Try ${remedy}fewer --pixels.`;
  }
  if (rhat === null)
    return "K never moved. That proves little, unless the picture has a few flat colours.";
  const answer =
    data.chains.traces.length > 1 ? "Yes." : "There is one chain, and its halves agree.";
  return `${answer} ${measured}${ess === null ? "" : `, from ${Math.round(ess)} effective draws`}.`;
}

function showChains() {
  const { traces, every, iterations, burnIn } = data.chains;
  byId("disagreement").hidden = record.k.chains_agree;
  byId("verdict").append(...withWholeOptions(verdict()));
  const lines = traces.map((trace, chain) => {
    const nudge = ((chain - (traces.length - 1) / 2) * 0.4) / traces.length; // Or equal K would hide.
    const points = trace.map((k, i) => [i * every + 1, k + nudge]);
    return { name: `Chain ${chain + 1}`, colour: tint(chain), points };
  });
  const [lowest, highest] = range(traces.flat());
  // A start far above the rest would flatten them.
  const high = Math.min(highest, 1.5 * range(Object.keys(record.k.posterior))[1] + 2) + 1;
  const across = { low: 0, high: iterations, name: "Iteration" };
  const up = { low: lowest - 1, high, whole: true, word: (k) => `K ${k}` };
  byId("k-traces").append(
    ...lineChart("K in each iteration of each chain", lines, across, up, burnIn),
  );
}

function showBands() {
  const { bands } = record;
  const entries = fixedEntries[chartedKind].filter((entry) => entry.mean);
  const title = `Mean of each ${SINGULAR[chartedKind].toLowerCase()}, band by band`;
  byId("bands-title").textContent = title;
  const lines = entries.map((entry) => ({
    name: entryName(entry),
    colour: entry.tint,
    points: entry.mean.map((mean, band) => [band + 1, mean]).filter(([, mean]) => mean !== null),
  }));
  const [low, high] = range(lines.flatMap(({ points }) => points.map(([, mean]) => mean)));
  const margin = (high - low) / 20 || Math.abs(high) / 20 || 1;
  const across = {
    low: 0.6,
    high: bands.length + 0.4,
    name: "Band",
    word: (n) => bands[n - 1],
    most: Math.min(bands.length, 16),
  };
  byId("band-means").append(
    ...lineChart(title, lines, across, { low: low - margin, high: high + margin }),
  );

  const heading = (scope, text) => element("th", { scope }, text);
  const cell = (mean) =>
    element("td", {}, mean === null ? "" : String(Number(mean.toPrecision(5))));
  byId("band-table").append(
    element(
      "tr",
      {},
      heading("col", "Band"),
      ...entries.map((entry) => heading("col", entryName(entry))),
    ),
    ...bands.map((name, band) =>
      element("tr", {}, heading("row", name), ...entries.map((entry) => cell(entry.mean[band]))),
    ),
  );
}

function showSliceShares() {
  const title = `Share of each ${SINGULAR[chartedKind].toLowerCase()}, slice by slice`;
  byId("shares-title").textContent = title;
  const lines = fixedEntries[chartedKind].map((entry) => ({
    name: entryName(entry),
    colour: entry.tint,
    points: record.slices.map((one) => [one.slice, one[chartedKind][entry.place] ?? 0]),
  }));
  const [, high] = range(lines.flatMap(({ points }) => points.map(([, share]) => share)));
  const across = { low: 0.6, high: record.slices.length + 0.4, name: "Slice" };
  byId("slice-shares").append(
    ...lineChart(title, lines, across, { low: 0, high: 1.05 * high, word: wholePercent }),
  );
}

function range(values) {
  return [Math.min, Math.max].map((extreme) =>
    values.reduce((a, b) => extreme(a, b), values[0] ?? 0),
  );
}
