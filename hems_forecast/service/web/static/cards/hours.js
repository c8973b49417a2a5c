/** This fold gives the forecast as a table. */
import { element, fill } from "../dom.js";
import { HOUR, amount, money, percent, range, seconds, sum } from "../format.js";
import { chancesOf } from "./figures.js";
import { priceAt, priceDigits } from "./strips.js";

const fold = document.querySelector("#hours");

export function showHours(forecast, panels, prices, peak, clock) {
  const { start, mean, p10, p90 } = forecast;
  const [first, chances] = [seconds(start), chancesOf(forecast)];
  // Every amount in the table has the same digits: those that a usual hour needs.
  const usual = Math.min(Math.max(...p90, ...mean), 1);
  const columns = [
    ["Expected, kWh", (hour) => amount(mean[hour], usual)],
    ["Likely range, kWh", (hour) => range(p10[hour], p90[hour], usual)],
    chances && ["Chance it is on", (hour) => percent(chances[hour])],
    panels && ["Solar, kWh", (hour) => amount(panels.solar.mean[hour], 1)],
    panels && ["Grid, kWh", (hour) => amount(panels.grid.mean[hour], 1)],
    prices && ["Price per kWh", (hour) => hourlyPrice(prices, first + hour * HOUR)],
  ].filter(Boolean);
  const heading = (scope, text) => Object.assign(element("th", "", text), { scope });
  const row = (hour) => {
    const [moment, cells] = [first + hour * HOUR, columns.map(([, cell]) => element("td", "", cell(hour)))];
    return element("tr", "", heading("row", `${clock.weekday(moment)} ${clock.time(moment)}`), ...cells);
  };
  fill(
    fold.querySelector("thead tr"),
    ["Hour from", ...columns.map(([name]) => name)].map((name) => heading("col", name)),
  );
  fill(fold.querySelector("tbody"), [...mean.keys()].map(row));
  const note = fold.querySelector(".note");
  note.hidden = !peak || forecast.history_days < 1;
  if (peak) note.textContent = highestQuarter(peak);
}

function hourlyPrice(prices, moment) {
  const step = 60 * prices.step_minutes;
  const parts = Array.from({ length: HOUR / step }, (_, index) => priceAt(prices, moment + index * step));
  if (parts.some(({ price }) => price === null)) return "none";
  const mean = money(sum(parts.map(({ price }) => price)) / parts.length, prices.currency, priceDigits(prices));
  return parts.some(({ isEstimate }) => isEstimate) ? `about ${mean}` : mean;
}

function highestQuarter({ p10, p50, p90 }) {
  return (
    `The highest quarter-hour from the grid in the next 24 hours will be about ${amount(p50, p90)}\u00a0kW, ` +
    `likely ${range(p10, p90)}\u00a0kW. Capacity tariffs bill by that.`
  );
}
