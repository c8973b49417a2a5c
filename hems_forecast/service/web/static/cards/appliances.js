/** This card stacks the next day's expected energy by appliance. */
import { Chart } from "../charts/chart.js";
import { bars } from "../charts/styles.js";
import { element, fill } from "../dom.js";
import { count, energy, seconds, sum, title } from "../format.js";

const HOURS = 24;
const COLOURS = 7;

const card = document.querySelector("#appliances");
const chart = new Chart(card.querySelector(".chart"));

export function showAppliances({ loads, clock }) {
  const layers = layersOf(loads);
  card.hidden = !layers.length;
  if (card.hidden) return;
  const largest = Math.min(Math.max(...layers.map(({ kwh }) => sum(kwh))), 99);
  fill(
    card.querySelector(".shares"),
    layers.map((layer) => share(layer, largest)),
  );
  // Each bar is drawn from zero, the tallest first, so each one covers the foot of the one before.
  const fromTop = [...layers].reverse();
  chart.show({
    label: `Expected energy of ${layers.map(({ name }) => name).join(", ")}`,
    clock: { ...clock, now: null },
    start: seconds(loads[0].forecast.start),
    columns: fromTop.map((_, index) => added(fromTop.slice(index))),
    series: fromTop.map(({ colour }) => bars(colour)),
    rows: (hour) => layers.filter(({ kwh }) => kwh[hour] >= 0.005).map(({ name, kwh }) => [name, energy(kwh[hour], 1)]),
  });
}

const added = (layers) => Array.from({ length: HOURS }, (_, hour) => sum(layers.map(({ kwh }) => kwh[hour])));

/** List the layers from the foot up: the largest appliances, the small ones together, the rest of the home. */
function layersOf(loads) {
  const home = loads.find(({ key }) => key === "household");
  const appliances = loads
    .filter((load) => load.forecast.p_on && load.forecast.history_days >= 1 && (load.inside_household || !home))
    .map((load) => ({ name: title(load), kwh: load.forecast.mean.slice(0, HOURS) }));
  if (!appliances.length) return [];
  const largest = [...appliances].sort((a, b) => sum(b.kwh) - sum(a.kwh));
  const small = appliances.length > COLOURS ? largest.splice(COLOURS - 1) : [];
  // Colours follow the loads' own order, so they stay put when one overtakes another.
  const inOrder = appliances.filter((layer) => largest.includes(layer));
  const layers = largest.map((layer) => ({ ...layer, colour: `load-${inOrder.indexOf(layer)}` }));
  if (small.length) {
    layers.push({ name: count(small.length, "smaller appliance"), kwh: added(small), colour: `load-${COLOURS - 1}` });
  }
  if (home && home.forecast.history_days >= 1) {
    const rest = added(appliances).map((kwh, hour) => Math.max(home.forecast.mean[hour] - kwh, 0));
    layers.push({ name: "Everything else", kwh: rest, colour: "rest" });
  }
  return layers;
}

function share({ name, kwh, colour }, largest) {
  const swatch = element("i", "swatch");
  swatch.style.background = `var(--${colour})`;
  return element("li", "", swatch, element("span", "", name), element("strong", "", energy(sum(kwh), largest)));
}
