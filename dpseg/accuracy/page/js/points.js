// The labelling page: show the first point without an answer, and take one key for it.

import { byId, element, historyStep, isTyping } from "../../../report/page/js/dom.js";
import { data } from "../../../report/page/js/packed.js";
import { refreshEstimates } from "./estimates.js";
import { fetchImage, send } from "./link.js";
import { drawPoint } from "./viewer.js";

const [OTHER, CANNOT_TELL] = [0, -1];
const KEYS = "123456789abcdefghijklmnpqrstvwyz"; // O, X and U are taken.
const AHEAD = 4; // Points whose images are fetched before they are due
const REACHES = [12, 24, 48, 96, data.reach];

const { answers, points, groups } = data;
const images = new Map(); // By a point's number: { loading, loaded, error }
const buttons = new Map(); // By key
const given = [...answers.keys()].filter((number) => answers[number] !== null); // The last last
let [current, zoom, finished] = [-1, 2, false];
let saving = Promise.resolve();

function imagesOf(number) {
  if (!images.has(number)) {
    const entry = {};
    Promise.all(["near", "whole"].map((kind) => fetchImage(`${kind}?point=${number}`)))
      .then(([near, whole]) => (entry.loaded = { near, whole }))
      .catch(({ message }) => (entry.error = message))
      .then(() => number === current && show());
    images.set(number, entry);
  }
  return images.get(number);
}

function show() {
  const open = [...answers.keys()].filter((number) => answers[number] === null);
  current = finished ? -1 : (open[0] ?? -1);
  const wanted = finished ? [] : [...open.slice(0, AHEAD), ...given.slice(-1)];
  for (const number of images.keys()) if (!wanted.includes(number)) images.delete(number);
  wanted.forEach(imagesOf);
  const { loaded, error } = images.get(current) ?? {};
  drawPoint(points[current], loaded, REACHES[zoom]);

  const done = points.length - open.length;
  byId("heading").textContent =
    current < 0 ? `${done} of ${points.length} labelled` : `Point ${done + 1} of ${points.length}`;
  byId("where").textContent = current < 0 ? "" : placeOf(points[current]);
  let message = error ?? (loaded ? "" : "Reading the picture…");
  if (current < 0) message = "That is all of them. Finish, or press Enter, for the report.";
  if (finished) message = "The figures are in the terminal, which also names the report.";
  Object.assign(byId("message"), { textContent: message, hidden: !message });
  // A point that cannot be shown can only be passed over.
  for (const [key, button] of buttons) button.disabled = !(loaded || (error && key === "x"));
  byId("undo").disabled = finished || !given.length;
  byId("finish").disabled = finished;
  byId("finish").classList.toggle("primary", current < 0);
  byId("viewer").dataset.point = loaded ? current : "";
}

function placeOf([name, x, y, z]) {
  const { input, shape } = data.pictures[name];
  return `${input}, x ${x}, y ${y}${shape[0] > 1 ? `, z ${z}` : ""}`;
}

/** The page goes on at once. If the answer cannot be saved, it goes back and says why. */
function record(number, answer) {
  const before = answers[number];
  const set = (value) => {
    answers[number] = value;
    if (given.includes(number)) given.splice(given.indexOf(number), 1);
    if (value !== null) given.push(number);
    show();
  };
  set(answer);
  saving = saving.then(async () => {
    try {
      await send({ point: number, answer });
      byId("trouble").hidden = true;
      refreshEstimates();
    } catch ({ message }) {
      Object.assign(byId("trouble"), { textContent: message, hidden: false });
      set(before);
    }
  });
}

function addAnswer(key, name, answer, example) {
  const button = element("button", {}, element("kbd", {}, key.toUpperCase()), name);
  if (example) {
    const image = element("img", { src: `example?group=${answer}`, alt: "" });
    image.addEventListener("error", () => image.remove());
    button.append(image);
  }
  button.addEventListener("click", () => record(current, answer));
  buttons.set(key || `group ${answer}`, button);
  byId("answers").append(button);
}

function zoomBy(step) {
  zoom = Math.min(Math.max(zoom + step, 0), REACHES.length - 1);
  show();
}

async function finish() {
  await saving;
  if (!byId("trouble").hidden) return;
  await send({ finish: true }).catch(() => {}); // The server may be gone before it has answered.
  finished = true;
  show();
}

function onKey(event) {
  if (isTyping(event) || event.altKey) return;
  const key = event.key.toLowerCase();
  const commands = { u: "undo", backspace: "undo", "+": "closer", "=": "closer", "-": "wider" };
  if (current < 0 && !event.target.matches("button:enabled")) commands.enter = "finish";
  let button = buttons.get(key === "?" ? "x" : key) ?? (commands[key] && byId(commands[key]));
  if (event.ctrlKey || event.metaKey) button = historyStep(event) < 0 && byId("undo");
  if (!button) return;
  event.preventDefault();
  if (!event.repeat) button.click(); // A key that is held would label points unseen.
}

const idsAreKeys = groups.every(({ id }) => id <= 9);
groups.forEach(({ id, name, named }, place) =>
  addAnswer(idsAreKeys ? String(id) : (KEYS[place] ?? ""), name, id, !named),
);
addAnswer("o", "Other", OTHER);
addAnswer("x", "Cannot tell", CANNOT_TELL);
byId("warnings").append(...data.warnings.map((text) => element("li", { class: "warning" }, text)));
byId("undo").addEventListener("click", () => record(given.at(-1), null));
byId("closer").addEventListener("click", () => zoomBy(-1));
byId("wider").addEventListener("click", () => zoomBy(1));
byId("finish").addEventListener("click", finish);
document.addEventListener("keydown", onKey);
show();
refreshEstimates();
