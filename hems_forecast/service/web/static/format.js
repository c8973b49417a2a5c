/** This module words numbers, names and times. */
export const HOUR = 3600;
export const DAY = 24;

const LOCALE = "en-GB";
const NAMES = new Map([
  ["household", "Whole home"],
  ["base_load", "Base load"],
  ["/solar", "Solar panels"],
]);

export const seconds = (iso) => Date.parse(iso) / 1000;
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const percent = (share) => `${Math.round(100 * share)}\u00a0%`;
export const count = (number, noun) => `${number.toLocaleString(LOCALE)} ${noun}${number === 1 ? "" : "s"}`;
export const listed = (names) => new Intl.ListFormat(LOCALE).format(names);
export const sentence = (text) => (/[.!?]$/.test(text) ? text : `${text}.`);

const decimals = (digits) => ({
  minimumFractionDigits: digits,
  maximumFractionDigits: digits,
  signDisplay: "negative",
});
const shown = (number, options) => number.toLocaleString(LOCALE, options).replace("-", "−");

/** Give no more digits than a forecast deserves. An amount that stands beside others takes those of the `largest`. */
export function amount(kwh, largest = kwh) {
  const size = Math.abs(largest);
  return shown(kwh, decimals(size >= 100 || size < 0.0005 ? 0 : size >= 2 ? 1 : size >= 0.01 ? 2 : 3));
}

export const energy = (kwh, largest = kwh) => `${amount(kwh, largest)}\u00a0kWh`;

/** Join two ends. A dash beside a minus sign would be hard to read. */
export const between = (low, high) => (low === high ? low : `${low}${low.includes("−") ? " to " : "–"}${high}`);

export function range(low, high, largest = Math.max(-low, high)) {
  return between(amount(low, largest), amount(high, largest));
}

/** Word money in a currency, which may be unknown. A price per kWh needs more `digits` than a bill. */
export function money(value, currency, digits = 2) {
  if (!/^[A-Z]{3}$/.test(currency)) return `${shown(value, decimals(digits))} ${currency}`.trim();
  return shown(value, { ...decimals(digits), style: "currency", currency });
}

/** Give a load's name as people say it: `heat_pump` is "Heat pump". Any other text is left alone. */
export function title({ key, name }) {
  if (NAMES.has(key)) return NAMES.get(key);
  if (!/^[a-z][a-z0-9_ ]*$/.test(name)) return name;
  return name.length <= 2 ? name.toUpperCase() : name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}

export const titleOf = (name) => title({ key: name, name });

/** Name the loads that the base load leaves out. */
export const movable = (loads) => loads.filter(({ deferrable }) => deferrable).map(title);

/** Word times on the home's own clock, wherever the browser is. */
export function clockFor(timeZone, now = 0) {
  const worded = (options, locale = LOCALE) => {
    const format = new Intl.DateTimeFormat(locale, { timeZone, ...options });
    return (moment) => format.format(moment * 1000);
  };
  const time = worded({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
  const weekday = worded({ weekday: "short" });
  const date = worded({ day: "numeric", month: "short", year: "numeric" });
  const isoDate = worded({}, "sv-SE");
  const daysAhead = (moment) => (seconds(isoDate(moment)) - seconds(isoDate(now))) / (DAY * HOUR);
  const day = (moment) => ({ "-1": "yesterday", 0: "today", 1: "tomorrow" })[daysAhead(moment)];
  const when = (moment) => `${time(moment)} ${day(moment) ?? `on ${weekday(moment)} ${date(moment)}`}`;
  return {
    now,
    time,
    weekday,
    date,
    day: (moment) => day(moment) ?? weekday(moment),
    when: (moment) => when(moment).replace("00:00 tomorrow", "midnight tonight"),
    field: (moment) => `${isoDate(moment)}T${time(moment)}`,
    hourOfDay: (moment) => Number(time(moment).slice(0, 2)),
    period: (moment, length = HOUR) => `${weekday(moment)} ${time(moment)}–${time(moment + length)}`,
  };
}
