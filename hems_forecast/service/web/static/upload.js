/** Send a meter file, show what was understood, let the user settle the rest, and import it. */
import { banner, element, fetchJson } from "./dom.js";
import { count, energy, seconds, sentence, sum, title } from "./format.js";

const picker = document.querySelector("#upload input");
const outcome = document.querySelector("#upload .outcome");
const dialog = document.querySelector("#review");
const [finding, found, form, confirm] = [".finding", ".found", "form", ".confirm"].map((part) =>
  dialog.querySelector(part),
);

let page;
let ticket = null;
let latest = 0;
let reading = Promise.resolve();

/** `home()` gives the page's current status, loads and clock; `refresh()` fetches them again. */
export function offerUpload(home, refresh) {
  page = { home, refresh };
  document.querySelector("#zones").append(...Intl.supportedValuesOf("timeZone").map((zone) => new Option(zone)));
  picker.addEventListener("change", () => picker.files[0] && send(picker.files[0]));
  for (const name of ["dragenter", "dragleave", "drop"]) {
    picker.addEventListener(name, () => picker.parentElement.classList.toggle("over", name === "dragenter"));
  }
  form.addEventListener("change", preview);
  form.addEventListener("submit", (event) => event.preventDefault());
  confirm.addEventListener("click", importFile);
  dialog.querySelector(".cancel").addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", discard);
}

async function ask(path, method, body) {
  try {
    return await fetchJson(path, { method, body });
  } catch {
    return { refusal: "The service did not answer: check that it is running, and try again.", settle: [] };
  }
}

async function send(file) {
  outcome.replaceChildren(banner("waiting", "Sending the file…"));
  const { max_bytes: limit } = await ask("upload", "GET");
  const tooLarge = { refusal: `This file is over ${limit >> 20} MB: split it into shorter periods.` };
  const answer = file.size > limit ? tooLarge : await ask("upload", "POST", file);
  picker.value = "";
  if (answer.refusal) return outcome.replaceChildren(banner("error", "Not imported.", answer.refusal));
  ticket = answer.ticket;
  outcome.replaceChildren();
  form.reset();
  // UTC is what the service assumes when it has not been told, and a meter file is seldom in it.
  const { timezone } = page.home().status;
  form.elements.timezone.value = timezone === "UTC" ? "" : timezone;
  form.parentElement.open = false;
  dialog.querySelector("h2").textContent = file.name;
  dialog.showModal();
  preview();
}

/** Reads take turns, and only the answer to the latest settings is shown. */
function preview() {
  const turn = ++latest;
  confirm.disabled = true;
  found.replaceChildren();
  finding.replaceChildren(banner("waiting", "Reading the file…"));
  reading = reading.then(async () => {
    if (turn !== latest) return;
    const settings = [...new FormData(form)].map(([name, value]) => [name, value.trim() || null]);
    const answer = await ask(`upload/${ticket}/preview`, "POST", JSON.stringify(Object.fromEntries(settings)));
    if (turn === latest) showPreview(answer);
  });
}

/** The reader names command-line options; here they are the fields of the form. */
function inPageWords(text) {
  for (const field of form.elements) {
    const flag = `--${field.name.replaceAll("_", "-")}`;
    const choice = `(${[...(field.options ?? [])].map(({ value }) => value).filter(Boolean).join("|") || "$^"})`;
    const withChoices = new RegExp(`${flag}( ${choice}( or (${flag} )?${choice})+)?`, "g");
    text = text.replace(withChoices, `“${field.previousElementSibling.textContent}”`);
  }
  return text;
}

function showPreview({ refusal, settle = [], understood, notes, series }) {
  for (const field of form.elements) field.setAttribute("aria-invalid", settle.includes(field.name));
  if (refusal) {
    const [tone, headline] = settle.length ? ["warning", "One thing to settle."] : ["error", "Not readable."];
    finding.replaceChildren(banner(tone, headline, inPageWords(refusal)));
    form.parentElement.open ||= settle.length > 0;
    form.elements[settle[0]]?.focus();
    return;
  }
  finding.replaceChildren(
    banner("ok", "Understood:", sentence(understood)),
    ...notes.map((note) => element("p", "note", inPageWords(note))),
  );
  found.replaceChildren(...series.map(seriesRow));
  confirm.disabled = false;
}

function seriesRow(series) {
  const { loads, clock } = page.home();
  const known = loads.filter(({ key }) => key !== "base_load" && key !== "household");
  const targets = [{ key: "household", name: "household" }, ...known];
  if (!targets.some(({ key }) => key === series.key)) targets.push(series);
  const options = targets.map((load) => new Option(title(load), load.name, false, load.key === series.key));
  const select = element("select", "", ...options, new Option("Leave out", ""));
  select.name = series.name;
  const period = `${clock.date(seconds(series.first))} to ${clock.date(seconds(series.last))}`;
  const hours = count(series.hours, "hour") + (series.missing ? `, ${series.missing} missing` : "");
  const facts = [element("p", "", `${period}: ${hours}`), element("p", "", `${energy(series.kwh_per_day)} a day`)];
  const description = element("div", "", element("h3", "", title(series)), ...facts);
  return element("li", "", description, element("label", "", "Import as", select));
}

async function importFile() {
  const names = Object.fromEntries([...found.querySelectorAll("select")].map(({ name, value }) => [name, value]));
  Object.assign(confirm, { disabled: true, textContent: "Importing…" });
  const { refusal, imported } = await ask(`upload/${ticket}/import`, "POST", JSON.stringify(names));
  Object.assign(confirm, { disabled: false, textContent: "Import" });
  if (refusal) {
    finding.replaceChildren(banner("error", "Not imported.", refusal));
    dialog.scrollTop = 0;
    return;
  }
  outcome.replaceChildren(report(imported));
  dialog.close();
  page.refresh();
}

function report(imported) {
  const changed = imported.filter((series) => series.changed);
  if (!changed.length) return banner("ok", "Nothing new.", "All of these hours were here already.");
  const named = ({ name }) => title({ key: name, name });
  const loads = changed.length === 1 ? named(changed[0]) : count(changed.length, "load");
  const hours = count(sum(changed.map((series) => series.changed)), "hour");
  const unused = changed.filter((series) => !series.is_forecast).map(named);
  const note = unused.length ? ` Kept, but not forecast until a load has that name: ${unused.join(", ")}.` : "";
  return banner("ok", `${loads}:`, `${hours} imported.${note}`);
}

function discard() {
  latest++;
  ask(`upload/${ticket}`, "DELETE");
}
