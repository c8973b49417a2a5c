/** This list has a row for each series in a file, and remembers what the user imports each one as. */
import { element } from "../dom.js";
import { count, energy, seconds, title } from "../format.js";

const HOUSEHOLD = { key: "household", name: "household" };
const PANELS = { key: "/solar", name: "/solar" };

export class Targets {
  #list;
  #home;
  #chosen = new Map();
  #lastNames = [];

  constructor(list, home) {
    this.#list = list;
    this.#home = home;
  }

  /** Give each series' name with the name that it is to be imported as. An empty one leaves it out. */
  get names() {
    return Object.fromEntries([...this.#list.querySelectorAll("select")].map(({ name, value }) => [name, value]));
  }

  show(found) {
    const names = found.map(({ name }) => name);
    // Another setting may give a column another name, and its choice goes with it.
    const gone = this.#lastNames.filter((name) => !names.includes(name));
    const come = names.filter((name) => !this.#lastNames.includes(name));
    if (gone.length === 1 && come.length === 1 && this.#chosen.has(gone[0])) {
      if (names.length === 1 || come[0] !== HOUSEHOLD.name) this.#chosen.set(come[0], this.#chosen.get(gone[0]));
    }
    this.#lastNames = names;
    this.#list.replaceChildren(...found.map((series) => this.#row(series)));
  }

  #row(series) {
    const { clock } = this.#home();
    const period = `${clock.date(seconds(series.first))} to ${clock.date(seconds(series.last))}`;
    const hours = count(series.hours, "hour") + (series.missing ? `, ${series.missing} missing` : "");
    const facts = [element("p", "", `${period}: ${hours}`), element("p", "", `${energy(series.kwh_per_day)} a day`)];
    const description = element("div", "", element("h3", "", title(series)), ...facts);
    return element("li", "", description, element("label", "", "Import as", this.#select(series)));
  }

  #select(series) {
    const { loads, whole } = this.#home();
    const appliances = loads.filter(({ key }) => key !== "base_load" && key !== HOUSEHOLD.key);
    const targets = [HOUSEHOLD, ...appliances, ...(whole?.solar ? [PANELS] : [])];
    const known = targets.find(({ key }) => key === series.key);
    if (!known && series.key !== "base_load") targets.push(series);
    const usual = known?.name ?? (series.is_repeat || series.key === "base_load" ? "" : series.name);
    const options = targets.map((load) => new Option(title(load), load.name));
    const select = element("select", "", ...options, new Option("Leave out", ""));
    Object.assign(select, { name: series.name, value: this.#chosen.get(series.name) ?? usual });
    select.addEventListener("change", () => this.#chosen.set(series.name, select.value));
    return select;
  }
}
