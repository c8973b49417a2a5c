export const HOUR = 3600;

const LOCALE = "en-GB";
const NAMES = new Map([
  ["household", "Whole home"],
  ["base_load", "Base load"],
  ["/solar", "Solar panels"],
]);

export const seconds = (iso) => Date.parse(iso) / 1000;
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const percent = (share) => `${Math.round(100 * share)} %`;
export const count = (number, noun) => `${number.toLocaleString(LOCALE)} ${noun}${number === 1 ? "" : "s"}`;
export const listed = (names) => new Intl.ListFormat(LOCALE).format(names);
export const sentence = (text) => (/[.!?]$/.test(text) ? text : `${text}.`);

/** No more digits than a forecast deserves. */
export function amount(kwh) {
  const digits = kwh >= 100 || kwh < 0.0005 ? 0 : kwh >= 2 ? 1 : kwh >= 0.01 ? 2 : 3;
  return kwh.toLocaleString(LOCALE, { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export const energy = (kwh) => `${amount(kwh)} kWh`;
export const range = (low, high) => (amount(low) === amount(high) ? amount(low) : `${amount(low)}–${amount(high)}`);

/** A load's name as people say it: `heat_pump` is "Heat pump". Any other text is left alone. */
export function title({ key, name }) {
  if (NAMES.has(key)) return NAMES.get(key);
  if (!/^[a-z][a-z0-9_ ]*$/.test(name)) return name;
  return name.length <= 2 ? name.toUpperCase() : name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}

export const titleOf = (name) => title({ key: name, name });

/** Times on the home's own clock, wherever the browser is. */
export function clockFor(timeZone) {
  const shown = (options) => {
    const format = new Intl.DateTimeFormat(LOCALE, { timeZone, ...options });
    return (moment) => format.format(moment * 1000);
  };
  const time = shown({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
  const weekday = shown({ weekday: "short" });
  return {
    time,
    weekday,
    day: shown({ weekday: "long" }),
    date: shown({ day: "numeric", month: "short", year: "numeric" }),
    hourOfDay: (moment) => Number(time(moment).slice(0, 2)),
    hour: (moment) => `${weekday(moment)} ${time(moment)}–${time(moment + HOUR)}`,
  };
}
