/** Fetch the service's state, keep it fresh, and hand it to the cards. */
import { showAppliances } from "./appliances.js";
import { element, remembered } from "./dom.js";
import { showLoad } from "./forecast.js";
import { clockFor, seconds, title } from "./format.js";
import { showHealth } from "./health.js";
import { fetchJson } from "./service.js";
import { showTrust } from "./trust.js";
import { offerUpload } from "./upload/card.js";

const REFRESH_MS = 30_000;
const EAGER_MS = 3_000;

const chips = document.querySelector("#loads");
const historySpan = document.querySelector("#history-span");

let home = { status: { timezone: "UTC" }, loads: [], load: null, clock: clockFor("UTC") };
let chosen = remembered.get("load");
let latest = 0;
let timer;

async function fetchHome() {
  const signal = AbortSignal.timeout(REFRESH_MS);
  const get = (path) => fetchJson(`api/${path}`, { signal });
  const [status, { series: loads }] = await Promise.all([get("status"), get("series")]);
  const key = (loads.find((load) => load.key === chosen) ?? loads[0])?.key;
  const load = key ? await get(`series/${key}`) : null;
  return { status, loads, load };
}

/** Ask again sooner while something is about to change. `hurry` is for just after an import. */
async function refresh(hurry = false) {
  const turn = ++latest;
  clearTimeout(timer);
  const fetched = await fetchHome().catch(() => null);
  if (turn !== latest) return;
  const settled = fetched?.load?.predictability && !hurry;
  timer = setTimeout(() => document.hidden || refresh(), settled ? REFRESH_MS : EAGER_MS);
  document.querySelector("#offline").hidden = Boolean(fetched);
  document.querySelector("#overall").hidden = !fetched;
  if (!fetched) return;
  home = { ...fetched, clock: clockFor(fetched.status.timezone) };
  render();
}

function render() {
  const { status, loads, load, clock } = home;
  const hasReadings = loads.some(({ forecast }) => forecast.history_days > 0);
  showHealth(status, hasReadings);
  document.querySelector("#about").textContent = `hems-forecast ${status.version} · Times in ${status.timezone}`;
  document.querySelector("#welcome").hidden = hasReadings;
  document.querySelector("#dashboard").hidden = !hasReadings;
  if (!hasReadings) return;
  showChips(loads, load.key);
  showLoad(load, clock, seconds(status.now), Number(historySpan.querySelector(":checked").value));
  showTrust(load);
  showAppliances(loads, clock);
}

/** Rebuilt only when the loads change, so that the keyboard's focus stays where it is. */
function showChips(loads, key) {
  const listed = JSON.stringify(loads.map(({ name }) => name));
  if (chips.dataset.listed !== listed) {
    chips.dataset.listed = listed;
    const radio = (load) => Object.assign(element("input"), { type: "radio", name: "load", value: load.key });
    chips.replaceChildren(...loads.map((load) => element("label", "", radio(load), title(load))));
  }
  chips.hidden = loads.length < 2;
  for (const radio of chips.querySelectorAll("input")) radio.checked = radio.value === key;
}

/** The device's theme, unless the button has chosen the other one. */
function followTheme() {
  const button = document.querySelector("#theme");
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  const ofDevice = () => (prefersDark.matches ? "dark" : "light");
  const apply = (theme) => {
    document.documentElement.dataset.theme = theme;
    button.setAttribute("aria-pressed", theme === "dark");
    document.dispatchEvent(new Event("themechange"));
  };
  const applyPreferred = () => apply(remembered.get("theme") || ofDevice());
  prefersDark.addEventListener("change", applyPreferred);
  button.addEventListener("click", () => {
    const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    remembered.set("theme", theme === ofDevice() ? "" : theme);
    apply(theme);
  });
  applyPreferred();
}

chips.addEventListener("change", (event) => {
  chosen = event.target.value;
  remembered.set("load", chosen);
  refresh();
});
historySpan.addEventListener("change", render);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
followTheme();
offerUpload(
  () => home,
  () => refresh(true),
);
refresh();
