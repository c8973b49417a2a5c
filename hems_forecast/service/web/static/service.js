/** This module talks to the service. Addresses are relative, so the page works under any path prefix. */
import { banner } from "./dom.js";

export async function fetchJson(path, options = {}) {
  const response = await fetch(path, { ...options, headers: { "X-Requested-With": "hems-forecast" } });
  if (!response.ok) throw new Error(`The service answered with status ${response.status}.`);
  return response.json();
}

/** Ask on the user's behalf. A failure comes back as a `refusal`, like one of the service's own. */
export async function ask(path, method, body) {
  try {
    return await fetchJson(path, { method, body });
  } catch {
    return { refusal: "The service did not answer: check that it is running, and try again." };
  }
}

/** Have the page fetch its state a few times in a row, since the service takes a moment to forecast again. */
export const announceChange = () => document.dispatchEvent(new Event("homechange"));

/** Send one of the user's choices, and say whether it was taken. If not, `outcome` shows why. */
export async function change(action, fields, outcome) {
  const { refusal } = await ask(`answers/${action}`, "POST", JSON.stringify(fields));
  outcome.replaceChildren(...(refusal ? [banner("error", "Not changed.", refusal)] : []));
  announceChange();
  return !refusal;
}
