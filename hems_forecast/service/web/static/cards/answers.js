/** The page opens with these answers: what is unusual, what it costs, when to start, and the battery's need. */
import { banner, figure, fill, remembered } from "../dom.js";
import { amount, between, count, energy, money, percent, seconds, titleOf } from "../format.js";
import { showStarts } from "./starts.js";

const MAX_ALERTS = 3;
const REFILLS = { sunny: "when the sun takes over", cheap: "when power is cheap" };

const [section, costTile, batteryTile, hint] = ["#answers", "#cost", "#battery", "#no-prices"].map((id) =>
  document.querySelector(id),
);

export function showAnswers({ answers, loads, whole, clock }) {
  section.hidden = !answers;
  if (!answers) return;
  const { advice, alerts, how_to_add_prices: howToAddPrices } = answers;
  // Until the home has a day of readings, its forecast is a guess that money should not be put on.
  const isKnown = loads.some(({ key, forecast }) => key === "household" && forecast.history_days >= 1);
  fill(section.querySelector(".alerts"), alertsOf(alerts, clock));
  showCost(isKnown ? advice : {}, Boolean(whole.solar));
  showStarts(answers, clock);
  showBattery(isKnown ? advice.battery : null, clock);
  hint.querySelector("p").textContent = howToAddPrices ?? "";
  hint.hidden = !howToAddPrices || Boolean(remembered.get("told-of-prices"));
}

function alertsOf(alerts, clock) {
  const shown = alerts
    .slice(0, MAX_ALERTS)
    .map(({ start, sentence }) => banner("warning", `Unusual since ${clock.when(seconds(start))}.`, sentence));
  const others = alerts.slice(MAX_ALERTS).map(({ series }) => titleOf(series));
  return others.length ? [...shown, banner("warning", "Also unusual:", `${others.join(", ")}.`)] : shown;
}

function showCost({ currency, battery, cost_rest_of_today: today, cost_tomorrow: tomorrow }, hasPanels) {
  const periods = Object.entries({ "Rest of today": today, Tomorrow: tomorrow }).filter(([, cost]) => cost);
  costTile.hidden = !periods.length;
  const figureOf = ([name, { mean, p10, p90 }]) => {
    const earns = mean < 0 && p90 < 0;
    const [middle, low, high] = (earns ? [-mean, -p90, -p10] : [mean, p10, p90]).map((one) => money(one, currency));
    return figure(name, middle, earns ? "earned" : "", `likely ${between(low, high)}`);
  };
  fill(costTile.querySelector("dl"), periods.map(figureOf));
  const estimated = (today?.estimated_hours ?? 0) + (tomorrow?.estimated_hours ?? 0);
  const counted = hasPanels
    ? "What you buy, less what export earns."
    : "For the energy alone, without standing charges.";
  costTile.querySelector(".note").textContent = [
    counted,
    battery?.capacity ? "The battery is left out." : "",
    estimated ? `Prices are not out yet for ${count(estimated, "hour")}, and are estimated from the last days.` : "",
  ].join(" ");
}

/** A home that has named no battery is told of none. */
function showBattery(battery, clock) {
  batteryTile.hidden = !battery?.capacity;
  if (batteryTile.hidden) return;
  const { start, end, until, p50, p80, capacity } = battery;
  const from = seconds(start) > clock.now ? `From ${clock.when(seconds(start))}` : "From now";
  const share = p80 > capacity ? "more than it holds" : `${percent(p80 / capacity)} of the battery`;
  fill(batteryTile.querySelector("dl"), [figure("Enough on four days in five", amount(p80), "kWh", share)]);
  const period =
    until in REFILLS
      ? `${from} until ${clock.when(seconds(end))}, ${REFILLS[until]}.`
      : `${from}, for 24 hours: no cheap or sunny hours are in sight.`;
  batteryTile.querySelector(".note").textContent = `${period} A usual day needs ${energy(p50, p80)}.`;
}

hint.querySelector("button").addEventListener("click", () => {
  remembered.set("told-of-prices", "yes");
  hint.hidden = true;
});
