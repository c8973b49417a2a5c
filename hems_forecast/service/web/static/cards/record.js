/** This card holds the chosen load's past forecasts against what happened. */
import { Chart } from "../charts/chart.js";
import { curve, expectedAndUsed } from "../charts/styles.js";
import { DAY, HOUR, count, energy, seconds, sum, title } from "../format.js";
import { useRows } from "./forecast.js";

const card = document.querySelector("#record");
const chart = new Chart(card.querySelector(".chart"));

export function showRecord({ load, clock }) {
  const past = load.past_forecasts;
  const hours = (card.clientWidth < 500 ? 3 : 7) * DAY;
  const first = past.mean.length - hours;
  const [used, mean, p10, p90] = [past.actual, past.mean, past.p10, past.p90].map((values) => values.slice(first));
  const scored = [...used.keys()].filter((index) => used[index] !== null && mean[index] !== null);
  for (const part of card.querySelectorAll(".chart, .key")) part.hidden = !scored.length;
  const lead = card.querySelector(".lead");
  if (!scored.length) {
    lead.textContent =
      "Nothing to compare yet. Each forecast is kept, and shown here once its hours have been measured.";
    return;
  }
  const totals = [mean, used].map((values) => sum(scored.map((index) => values[index])));
  const [expected, measured] = totals.map((kwh) => energy(kwh, Math.max(...totals)));
  const span = scored.length > 0.95 * hours ? `the last ${hours / DAY} days` : count(scored.length, "measured hour");
  const replayed = scored.some((index) => past.replayed[first + index]);
  lead.textContent =
    `Over ${span}, ${expected} was forecast and ${measured} was used.` +
    (replayed ? " Some forecasts were worked out afterwards, from earlier readings only." : "");
  chart.show({
    label: `${title(load)}: past forecasts and what was used`,
    clock: { ...clock, now: null },
    start: seconds(past.start) + first * HOUR,
    rows: (index) => useRows({ used, mean, p10, p90 }, index),
    ...expectedAndUsed({ used, mean, p10, p90 }, curve("actual", 1.25)),
  });
}
