// The figures so far, and how many more points a narrower interval needs.

import { byId, element, percent } from "../../../report/page/js/dom.js";
import { data } from "../../../report/page/js/packed.js";
import { fetchEstimates } from "./link.js";

const FEWEST = 20; // Labelled points, below which a width says little of what is needed

let [latest, fetching, stale] = [null, false, false];

/** Only one request is out at a time, so that quick answers do not pile them up. */
export async function refreshEstimates() {
  stale = true;
  if (fetching) return;
  fetching = true;
  while (stale) {
    stale = false;
    latest = await fetchEstimates().catch(() => latest);
    if (latest) showEstimates();
  }
  fetching = false;
}

function showEstimates() {
  const nameOf = (id) => data.groups.find((group) => group.id === id)?.name ?? "Other";
  const rows = latest.shares.map(([id, ...figures]) => estimateRow(nameOf(id), ...figures));
  byId("estimates").replaceChildren(...rows, estimateRow("The map's accuracy", ...latest.accuracy));
  byId("more").textContent = pointsNeeded(byId("margin").valueAsNumber / 100);
}

function estimateRow(name, value, low, high) {
  const bar = element("span", { style: `left:${100 * low}%;width:${100 * (high - low)}%` });
  const text = latest.labelled ? `${percent(value)} (${percent(low)} to ${percent(high)})` : "–";
  const parts = [element("span", {}, name), element("span", {}, text)];
  return element("li", {}, ...parts, element("div", { class: "track" }, bar));
}

/** A width falls about as the root of the number of points. */
function pointsNeeded(margin) {
  if (!(margin > 0)) return "";
  if (latest.labelled < FEWEST) return `label ${FEWEST} to see.`;
  const widest = Math.max(...latest.shares.map(([, , low, high]) => high - low));
  if (widest <= 2 * margin) return "there are enough.";
  const more = Math.ceil((latest.labelled * ((widest / (2 * margin)) ** 2 - 1)) / 10) * 10;
  const total = data.answers.filter((answer) => answer !== null).length + more;
  const advice = total > data.points.length ? `, with --points ${total}` : "";
  return `about ${more.toLocaleString("en")} more${advice}.`;
}

byId("margin").addEventListener("input", () => latest && showEstimates());
