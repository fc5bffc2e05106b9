// The labelling page's requests. Each rejects with a line that can be shown.

const GONE =
  "The server has stopped. The answers before this point are kept: run the same dpseg check command to go on.";

async function ask(route, options) {
  const response = await fetch(route, options).catch(() => Promise.reject(new Error(GONE)));
  if (response.ok) return response;
  throw new Error(response.status === 403 ? GONE : await response.text());
}

export const fetchImage = async (route) => createImageBitmap(await (await ask(route)).blob());

export const fetchEstimates = async () => (await ask("estimates")).json();

/** Resolves once the change is on disk. */
export function send(change) {
  const headers = { "Content-Type": "application/json" };
  return ask("change", { method: "POST", headers, body: JSON.stringify(change), keepalive: true });
}
