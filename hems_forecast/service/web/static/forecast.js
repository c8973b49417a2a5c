/** The chosen load: its forecast, and its past forecasts against what happened. */
import { Chart, bars, curve, expectedAndUsed } from "./chart.js";
import { element, fill } from "./dom.js";
import { HOUR, amount, count, energy, percent, range, seconds, sum, title } from "./format.js";

const DAY = 24;
const WEEK = 7 * DAY;

const card = document.querySelector("#forecast");
const recordCard = document.querySelector("#record");
const forecastChart = new Chart(card.querySelector(".chart"));
const recordChart = new Chart(recordCard.querySelector(".chart"));

export function showLoad(load, clock, now, historyHours) {
  card.querySelector("h2").textContent = title(load);
  fill(card.querySelector(".figures"), figures(load.forecast, clock, now));
  const note = card.querySelector(".note");
  note.textContent = caveat(load);
  note.hidden = !note.textContent;
  drawForecast(load, clock, now, historyHours);
  fill(card.querySelector("tbody"), tableRows(load.forecast, clock));
  showRecord(load, clock);
}

function figure(name, value, unit, aside) {
  const shown = element("dd", "value", value, unit ? element("small", "", unit) : null);
  return element("div", "", element("dt", "", name), shown, element("dd", "aside", aside));
}

function figures({ start, mean, p10, p90, p_on: chanceOn, total }, clock, now) {
  const first = seconds(start);
  const next = now >= first && now < first + HOUR ? 1 : 0;
  const peak = mean.indexOf(Math.max(...mean));
  const peakStart = first + peak * HOUR;
  // For an appliance that may well be off, the chance says more than a range that starts at zero.
  const chance = (hour) => (chanceOn?.[hour] < 0.9 ? `${percent(chanceOn[hour])} chance it is on` : "");
  const atNext = chance(next) || `likely ${range(p10[next], p90[next])} kWh`;
  const atPeak = chance(peak) || `about ${energy(mean[peak])}`;
  const shown = [
    figure(`Next ${mean.length} hours`, amount(total.mean), "kWh", `likely ${range(total.p10, total.p90)} kWh`),
    figure(`Hour from ${clock.time(first + next * HOUR)}`, amount(mean[next]), "kWh", atNext),
  ];
  const hasPeak = mean[peak] > 1.1 * (total.mean / mean.length) && mean[peak] >= 0.005;
  return hasPeak ? [...shown, figure("Busiest hour", clock.time(peakStart), clock.weekday(peakStart), atPeak)] : shown;
}

function caveat({ key, forecast, history }) {
  if (forecast.stale) return "There has been no reading for over two weeks. This is what the last ones suggest.";
  if (forecast.history_days < 1) {
    return "This is only a rough guess so far. A real forecast follows once there is a day of readings.";
  }
  if (history.kwh.slice(-DAY).every((kwh) => kwh === null)) {
    return "There has been no reading for a day or more, so this forecast rests on older ones.";
  }
  return key === "base_load" ? "The whole home without the loads that you marked as deferrable." : "";
}

function rowsOf({ used, mean, p10, p90 }) {
  return (index) => {
    const rows = used[index] === null ? [] : [["Used", energy(used[index])]];
    if (mean[index] !== null) {
      rows.push(["Expected", energy(mean[index])], ["Likely", `${range(p10[index], p90[index])} kWh`]);
    }
    return rows.length ? rows : [["No reading", ""]];
  };
}

function drawForecast(load, clock, now, historyHours) {
  const { forecast, history } = load;
  const ahead = (values) => [...Array(historyHours).fill(null), ...values];
  const columns = {
    used: [...history.kwh.slice(-historyHours), ...forecast.mean.map(() => null)],
    mean: ahead(forecast.mean),
    p10: ahead(forecast.p10),
    p90: ahead(forecast.p90),
  };
  const gaps = [...Array(historyHours).keys()].filter((index) => columns.used[index] === null);
  card.querySelector(".gaps").hidden = !gaps.length;
  forecastChart.show({
    label: `${title(load)}: history and forecast`,
    clock,
    now,
    gaps,
    start: seconds(forecast.start) - historyHours * HOUR,
    first: historyHours,
    rows: rowsOf(columns),
    ...expectedAndUsed(columns, bars("used")),
  });
}

function tableRows({ start, mean, p10, p90 }, clock) {
  return mean.map((kwh, index) => {
    const hour = element("th", "", clock.hour(seconds(start) + index * HOUR));
    hour.scope = "row";
    return element("tr", "", hour, element("td", "", amount(kwh)), element("td", "", range(p10[index], p90[index])));
  });
}

/** The hours, from `first` on, that have both a forecast and a reading. */
function scoredHours({ actual, mean }, first = 0) {
  return [...actual.keys()].filter((index) => index >= first && actual[index] !== null && mean[index] !== null);
}

function showRecord(load, clock) {
  const past = load.past_forecasts;
  const hours = recordCard.clientWidth < 500 ? 3 * DAY : WEEK;
  const first = past.mean.length - hours;
  const scored = scoredHours(past, first);
  for (const part of recordCard.querySelectorAll(".chart, .key")) part.hidden = !scored.length;
  const lead = recordCard.querySelector(".lead");
  if (!scored.length) {
    lead.textContent = "Nothing to compare yet. Each forecast is kept, and shown here once its hours have been measured.";
    return;
  }
  const total = (values) => energy(sum(scored.map((index) => values[index])));
  const span = scored.length > 0.95 * hours ? `the last ${hours / DAY} days` : count(scored.length, "measured hour");
  const replayed = scored.some((index) => past.replayed[index]);
  lead.textContent =
    `Over ${span}, ${total(past.mean)} was forecast and ${total(past.actual)} was used.` +
    (replayed ? " Some forecasts were worked out afterwards, from earlier readings only." : "");
  const [used, mean, p10, p90] = [past.actual, past.mean, past.p10, past.p90].map((values) => values.slice(first));
  recordChart.show({
    label: `${title(load)}: past forecasts and what was used`,
    clock,
    start: seconds(past.start) + first * HOUR,
    rows: rowsOf({ used, mean, p10, p90 }),
    ...expectedAndUsed({ used, mean, p10, p90 }, curve("actual", 1.25)),
  });
}
