// The list of all pictures, with each one's shares, and the doubtful ones first.

import { byId, element, percent } from "../../../report/page/js/dom.js";
import { data } from "../../../report/page/js/packed.js";
import { kindName } from "./lists.js";
import { fill, say } from "./panels.js";
import { kindColour, state } from "./state.js";

const names = new Map(data.inputs.map(({ key, name }) => [key, name]));

/** The picture with no strokes whose marks would help most. */
export function mostDoubtful() {
  const { survey, painted } = state.server;
  return survey.find(({ key, shares }) => shares.length && !painted[key])?.key;
}

function row({ key, fresh, warning, parts, isMarked, isShown }) {
  const segment = ({ share, colour }) =>
    element("span", { style: `flex:${share};background:${colour}` });
  const words = parts.map(({ name, share }) => `${name} ${percent(share)}`).join(" · ");
  const button = element(
    "button",
    { type: "button", "data-key": key, "aria-current": String(isShown) },
    element("span", { class: "name" }, names.get(key) + (isMarked ? " (marked)" : "")),
    element("span", { class: "parts" }, ...parts.map(segment)),
    element("span", { class: "quiet" }, words),
    ...(warning ? [element("span", { class: "warning" }, warning)] : []),
  );
  return element("li", { class: fresh ? "" : "stale" }, button);
}

export function showSurvey() {
  const { survey, painted, used } = state.server;
  byId("folder").hidden = data.inputs.length === 1 || !used.length;
  const part = ([kind, share]) => ({
    name: kindName(state.kinds.get(kind) ?? { kind }),
    colour: kindColour(kind),
    share,
  });
  const rows = survey.map(({ key, fresh, warning, shares }) => ({
    key,
    fresh,
    warning,
    parts: shares.map(part),
    isMarked: Boolean(painted[key]),
    isShown: key === state.view.picture,
  }));
  fill("survey", rows, (all) => all.map(row));
  const done = survey.filter(({ fresh }) => fresh);
  const doubtful = done.filter(({ warning }) => warning).length;
  const progress = `${done.length} of ${data.inputs.length} follow the strokes; `;
  const verdict = `${doubtful || "none"} ${doubtful > 1 ? "are" : "is"} doubtful.`;
  say("survey-advice", progress + verdict);
  byId("most-doubtful").disabled = !mostDoubtful();
}
