/** These are the large figures above the forecast's chart. */
import { figure } from "../dom.js";
import { DAY, HOUR, amount, energy, percent, range, seconds } from "../format.js";

function total(name, { mean, p10, p90 }, className = "") {
  const largest = Math.max(mean, p90);
  return figure(name, amount(mean, largest), "kWh", `likely ${range(p10, p90, largest)}\u00a0kWh`, className);
}

/** `panels` holds solar and the grid, if they are shown with this load. */
export function figures({ forecast, total_24h: day }, panels, clock) {
  const name = (hours) => `${panels ? "Use, next" : "Next"} ${hours} hours`;
  const totals = [total(name(DAY), day, "main")];
  if (forecast.mean.length > DAY) totals.push(total(name(forecast.mean.length), forecast.total));
  if (!panels) return [...totals, ...hours(forecast, clock)];
  const { solar, import: bought, export: sold } = panels.total_24h;
  totals.splice(1, 0, total("Solar", solar, "solar"), total("From the grid", bought), total("Into the grid", sold));
  return totals;
}

/** Give each hour's chance of being on, where that says something and rests on readings. */
export function chancesOf({ p_on: chances, history_days: days }) {
  return days >= 1 && chances?.some((chance) => chance < 0.9) ? chances : null;
}

function hours(forecast, clock) {
  const { start, mean, p10, p90, total } = forecast;
  const [first, chances] = [seconds(start), chancesOf(forecast)];
  const next = clock.now >= first && clock.now < first + HOUR ? 1 : 0;
  const peak = mean.indexOf(Math.max(...mean));
  const peakStart = first + peak * HOUR;
  // For an appliance that may well be off, the chance says more than a range that starts at zero.
  const chance = (hour) => (chances?.[hour] < 0.9 ? `${percent(chances[hour])} chance it is on` : "");
  const largest = Math.max(mean[next], p90[next]);
  const atNext = chance(next) || `likely ${range(p10[next], p90[next], largest)}\u00a0kWh`;
  const shown = [figure(`Hour from ${clock.time(first + next * HOUR)}`, amount(mean[next], largest), "kWh", atNext)];
  if (mean[peak] > 1.1 * (total.mean / mean.length) && mean[peak] >= 0.005) {
    const atPeak = chance(peak) || `about ${energy(mean[peak])}`;
    shown.push(figure("Busiest hour", clock.time(peakStart), clock.day(peakStart), atPeak));
  }
  return shown;
}
