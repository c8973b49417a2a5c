/** This module fetches the service's state, keeps it fresh, and hands it to the cards. */
import { showAnswers } from "./cards/answers.js";
import { showAppliances } from "./cards/appliances.js";
import { showSpecialDays } from "./cards/days.js";
import { showForecast } from "./cards/forecast.js";
import { showHealth } from "./cards/health.js";
import { showRecord } from "./cards/record.js";
import { showTrust } from "./cards/trust.js";
import { element, remembered } from "./dom.js";
import { clockFor, count, movable, seconds, title } from "./format.js";
import { fetchJson } from "./service.js";
import { followTheme } from "./theme.js";
import { offerUpload } from "./upload/card.js";

const REFRESH_MS = 30_000;
const EAGER_MS = 3_000;
const AFTER_CHANGE_MS = 1_000;
const AFTER_CHANGE_TURNS = 6;

const chips = document.querySelector("#loads");

/** `load` is the chosen one of the `loads`, and `whole` holds solar and the grid. */
let home = { status: { timezone: "UTC" }, loads: [], load: null, whole: null, answers: null, clock: clockFor("UTC") };
let chosen = remembered.get("load");
let latest = 0;
let timer;

async function fetchHome() {
  const signal = AbortSignal.timeout(REFRESH_MS);
  const get = (path) => fetchJson(path, { signal });
  const paths = ["api/status", "api/series", "api/home", "answers"];
  const [status, { series: loads }, whole, { answers }] = await Promise.all(paths.map(get));
  const key = (loads.find((load) => load.key === chosen) ?? loads.find(hasReadings) ?? loads[0])?.key;
  const load = key ? await get(`api/series/${key}`) : null;
  return { status, loads, load, whole, answers, clock: clockFor(status.timezone, seconds(status.now)) };
}

const hasReadings = ({ forecast }) => forecast.history_days > 0;

/** Ask again sooner while something is about to change, and for `hurried` more turns in any case. */
async function refresh(hurried = 0) {
  const turn = ++latest;
  clearTimeout(timer);
  const fetched = await fetchHome().catch(() => null);
  if (turn !== latest) return;
  const wait = hurried ? AFTER_CHANGE_MS : fetched?.load?.predictability ? REFRESH_MS : EAGER_MS;
  timer = setTimeout(() => document.hidden || refresh(Math.max(hurried - 1, 0)), wait);
  document.querySelector("#offline").hidden = Boolean(fetched);
  document.querySelector("#overall").hidden = !fetched;
  if (!fetched) return;
  home = fetched;
  render();
}

function render() {
  const { status, loads, load } = home;
  const isMetered = loads.some(hasReadings);
  document.querySelector("#about").textContent = `hems-forecast ${status.version} · Times in ${status.timezone}`;
  document.querySelector("#welcome").hidden = isMetered;
  for (const part of document.querySelectorAll("#dashboard, #days")) part.hidden = !isMetered;
  if (isMetered) {
    document.querySelector("#judged").hidden = !hasReadings(load);
    showChips(loads, load.key);
    for (const show of [showAnswers, showForecast, showTrust, showRecord, showAppliances, showSpecialDays]) show(home);
  }
  showHealth(home, isMetered);
}

/** The chips are rebuilt only when the loads change, so that the keyboard's focus stays where it is. */
function showChips(loads, key) {
  const listed = JSON.stringify(loads.map(({ name, deferrable }) => [name, deferrable]));
  if (chips.dataset.listed !== listed) {
    chips.dataset.listed = listed;
    const radio = (load) => Object.assign(element("input"), { type: "radio", name: "load", value: load.key });
    const left = movable(loads);
    const without = element(
      "small",
      "",
      `home without ${left.length === 1 ? left[0] : count(left.length, "movable load")}`,
    );
    const label = (load) =>
      element("label", "", radio(load), title(load), " ", load.key === "base_load" ? without : null);
    chips.replaceChildren(...loads.map(label));
  }
  chips.hidden = loads.length < 2;
  for (const radio of chips.querySelectorAll("input")) radio.checked = radio.value === key;
}

chips.addEventListener("change", (event) => {
  chosen = event.target.value;
  remembered.set("load", chosen);
  refresh();
});
document.querySelector("#history-span").addEventListener("change", render);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
document.addEventListener("homechange", () => refresh(AFTER_CHANGE_TURNS));
followTheme();
offerUpload(() => home);
refresh();
