/** These low charts lie under the forecast and share its hours: the chance of being on, and the prices. */
import { Chart } from "../charts/chart.js";
import { bars, steps } from "../charts/styles.js";
import { HOUR, money, percent, seconds } from "../format.js";

const [chanceStrip, priceStrip] = ["#chances", "#prices"].map((id) => document.querySelector(id));
const [chanceChart, priceChart] = [chanceStrip, priceStrip].map(
  (strip) => new Chart(strip.querySelector(".chart"), true),
);

export function showChances(chances, { clock, start, pastHours }) {
  chanceStrip.hidden = !chances;
  if (!chances) return;
  const column = [...Array(pastHours).fill(null), ...chances.map((chance) => 100 * chance)];
  const rows = (index) => (index < pastHours ? [] : [["Chance it is on", percent(chances[index - pastHours])]]);
  const label = "The chance that it is on in each hour";
  chanceChart.show({
    label,
    clock,
    start,
    first: pastHours,
    rows,
    columns: [column],
    series: [bars("accent")],
    atLeast: 10,
  });
}

/** Give the price of the step that begins at a moment, and whether it is only an estimate. */
export function priceAt({ start, step_minutes: minutes, per_kwh: ahead, estimated, past = [] }, moment) {
  const index = Math.round((moment - seconds(start)) / (60 * minutes));
  return { price: (index < 0 ? past.at(index) : ahead[index]) ?? null, isEstimate: Boolean(estimated[index]) };
}

export const priceDigits = ({ per_kwh: ahead }) => (Math.max(...ahead.map(Math.abs)) >= 2 ? 2 : 3);

export function showPrices(prices, { clock, start, pastHours, hours }) {
  priceStrip.hidden = !prices;
  if (!prices) return;
  const step = 60 * prices.step_minutes;
  const all = Array.from({ length: ((pastHours + hours) * HOUR) / step }, (_, index) =>
    priceAt(prices, start + index * step),
  );
  const column = (wanted) => all.map(({ price, isEstimate }) => (isEstimate === wanted ? price : null));
  const perKwh = (price) => `${money(price, prices.currency, priceDigits(prices))} per kWh`;
  const rows = (index) => {
    const { price, isEstimate } = all[index];
    return [price === null ? ["No price", ""] : [isEstimate ? "Not out yet, about" : "Price", perKwh(price)]];
  };
  priceStrip.querySelector(".unit").textContent = `${prices.currency} per kWh`;
  priceStrip.querySelector(".estimates").hidden = !all.some(({ isEstimate }) => isEstimate);
  priceStrip.querySelector(".note").textContent = prices.sentence;
  priceChart.show({
    label: "The price of a kWh from the grid",
    clock,
    start,
    step,
    first: (pastHours * HOUR) / step,
    rows,
    columns: [column(false), column(true)],
    series: [steps("price", { fill: "priced" }), steps("price", { dashed: true })],
  });
}
