/** This card shows the chosen load's forecast. For the whole home, solar and the grid are shown with it. */
import { Chart } from "../charts/chart.js";
import { bars, curve, expectedAndUsed } from "../charts/styles.js";
import { fill } from "../dom.js";
import { DAY, HOUR, energy, listed, movable, percent, range, seconds, title } from "../format.js";
import { chancesOf, figures } from "./figures.js";
import { showHours } from "./hours.js";
import { showChances, showPrices } from "./strips.js";

const card = document.querySelector("#forecast");
const chart = new Chart(card.querySelector(".chart"));

export function showForecast({ load, loads, whole, answers, clock }) {
  const { forecast } = load;
  const isHome = load.key === "household";
  // Just after the hour, one forecast may be renewed before the other.
  const panels = isHome && whole.solar?.start === forecast.start ? whole : null;
  card.querySelector("h2").textContent = title(load);
  const note = card.querySelector(".caveat");
  note.textContent = caveat(load, loads) || (panels?.solar.note ?? "");
  note.hidden = !note.textContent;
  for (const part of card.querySelectorAll(".metered")) part.hidden = !forecast.history_days;
  if (!forecast.history_days) return;

  const pastHours = Number(card.querySelector("#history-span :checked").value);
  const span = { clock, start: seconds(forecast.start) - pastHours * HOUR, pastHours, hours: forecast.mean.length };
  const prices = answers?.prices ?? null;
  fill(card.querySelector(".figures"), figures(load, panels, clock));
  draw(load, panels, span);
  showChances(chancesOf(forecast), span);
  showPrices(prices, span);
  showHours(forecast, panels, prices, isHome ? whole.peak : null, clock);
}

function caveat({ key, forecast, history }, loads) {
  if (!forecast.history_days) {
    return "No full hour of readings has come yet, so there is nothing to forecast. See Sources for this meter.";
  }
  if (forecast.stale) return "There has been no reading for over two weeks. This is what the last ones suggest.";
  if (forecast.history_days < 1) {
    return "This is only a rough guess so far. A real forecast follows once there is a day of readings.";
  }
  if (history.kwh.slice(-DAY).every((kwh) => kwh === null)) {
    return "There has been no reading for a day or more, so this forecast rests on older ones.";
  }
  if (key !== "base_load") return "";
  return `Base load is the whole home without ${listed(movable(loads))}, which you marked as deferrable: what is left cannot be moved to another time.`;
}

/** Give what a chart says of one hour of use. */
export function useRows({ used, mean, p10, p90 }, index) {
  const largest = Math.max(used[index], mean[index], p90[index]);
  const rows = used[index] === null ? [] : [["Used", energy(used[index], largest)]];
  if (mean[index] === null) return rows.length ? rows : [["No reading", ""]];
  return [
    ...rows,
    ["Expected", energy(mean[index], largest)],
    ["Likely", `${range(p10[index], p90[index], largest)} kWh`],
  ];
}

function draw(load, panels, { clock, start, pastHours }) {
  const { forecast, history } = load;
  const ahead = (values) => [...Array(pastHours).fill(null), ...values];
  const [mean, p10, p90] = [forecast.mean, forecast.p10, forecast.p90].map(ahead);
  const use = { used: [...history.kwh.slice(-pastHours), ...forecast.mean.map(() => null)], mean, p10, p90 };
  const { columns, series, bands } = expectedAndUsed(use, bars("used"));
  const chances = ahead(chancesOf(forecast) ?? []);
  const more = [["Chance it is on", chances, percent]];
  if (panels) {
    const solar = [...panels.solar_history.kwh.slice(-pastHours), ...panels.solar.mean];
    // Nights are left blank. Solar and the grid lie over the bars, and under the line of expected use.
    const byDay = solar.map((kwh, index) =>
      solar[index - 1] > 0.005 || kwh > 0.005 || solar[index + 1] > 0.005 ? kwh : null,
    );
    columns.splice(3, 0, byDay, ahead(panels.grid.mean));
    series.splice(3, 0, curve("solar", 1.5, { fill: "sunlight" }), curve("grid", 1.5, { dashed: true }));
    const worded = (kwh) => energy(kwh, 1);
    more.push(["Solar", solar, worded]);
    more.push(
      ["From the grid", ahead(panels.grid.import_mean), worded],
      ["Into the grid", ahead(panels.grid.export_mean), worded],
    );
  }
  const gaps = [...Array(pastHours).keys()].filter((index) => use.used[index] === null);
  card.querySelector(".gaps").hidden = !gaps.length;
  for (const part of card.querySelectorAll(".panels")) part.hidden = !panels;
  const rows = (index) => [
    ...useRows(use, index),
    ...more
      .filter(([, values]) => (values[index] ?? null) !== null)
      .map(([name, values, worded]) => [name, worded(values[index])]),
  ];
  const label = `${title(load)}: history and forecast`;
  chart.show({ label, clock, start, gaps, first: pastHours, rows, columns, series, bands });
}
