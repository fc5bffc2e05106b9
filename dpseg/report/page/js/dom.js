// Making elements and wording numbers. Strings become text nodes, so none is ever read as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const quiet = (text) => element("span", { class: "quiet" }, text);

/** Text as nodes, in which no line breaks at the dashes of an option, or of another short word. */
export function withWholeOptions(text) {
  const whole = (part, i) => (i % 2 ? element("span", { class: "unbroken" }, part) : part);
  return text.split(/(?<= )(\S{0,10}-\S{1,14})(?= |$)/).map(whole);
}

export const SINGULAR = { classes: "Class", groups: "Group", regions: "Region" };

export function counted(count, plural) {
  return `${count.toLocaleString("en")} ${count === 1 ? SINGULAR[plural].toLowerCase() : plural}`;
}

export function percent(share) {
  return share > 0 && share < 0.0005 ? "<0.1%" : `${(100 * share).toFixed(1)}%`;
}
