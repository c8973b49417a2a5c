/** This dialog shows what was understood of a file and what importing it would do, and then imports it. */
import { banner, element } from "../dom.js";
import { count, listed, sentence, sum, titleOf } from "../format.js";
import { ask } from "../service.js";
import { Targets } from "./targets.js";

const dialog = document.querySelector("#review");
const [finding, found, effect, form, confirm, cancel] = [
  ".finding",
  ".found",
  ".effect",
  "form",
  ".confirm",
  ".cancel",
].map((part) => dialog.querySelector(part));

/** This is the file under review: its address, its targets, and how to end the review. */
let file;
let latest = 0;
let asking = Promise.resolve();

/** Review a file that has been sent. Give what its import did, or null if the user cancels. */
export function review(name, ticket, home) {
  form.reset();
  // UTC is what the service assumes when it has not been told, and a meter file is seldom in it.
  const { timezone } = home().status;
  form.elements.timezone.value = timezone === "UTC" ? "" : timezone;
  form.parentElement.open = false;
  dialog.querySelector("h2").textContent = name;
  dialog.showModal();
  return new Promise((finish) => {
    file = { path: `upload/${ticket}`, targets: new Targets(found, home), finish };
    preview();
  });
}

/** Questions take turns, and only the answer to the latest one is shown. */
function inTurn(step, body, show) {
  const [turn, { path }] = [++latest, file];
  confirm.disabled = true;
  asking = asking.then(async () => {
    if (turn !== latest) return;
    const answer = await ask(`${path}/${step}`, "POST", JSON.stringify(body));
    if (turn === latest) show(answer);
  });
}

function preview() {
  found.replaceChildren();
  effect.replaceChildren();
  finding.replaceChildren(banner("waiting", "Reading the file…"));
  const settings = [...new FormData(form)].map(([name, value]) => [name, value.trim() || null]);
  inTurn("preview", Object.fromEntries(settings), showPreview);
}

/** The reader names command-line options. Here they are the fields of the form. */
function inPageWords(text) {
  for (const field of form.elements) {
    const flag = `--${field.name.replaceAll("_", "-")}`;
    const choice = `(${
      [...(field.options ?? [])]
        .map(({ value }) => value)
        .filter(Boolean)
        .join("|") || "$^"
    })`;
    const withChoices = new RegExp(`${flag}( ${choice}( or (${flag} )?${choice})+)?`, "g");
    text = text.replace(withChoices, `“${field.previousElementSibling.textContent}”`);
  }
  return text.replace(/; `hems-forecast check` lists them/, "").replace(/^./, (first) => first.toUpperCase());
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
  file.targets.show(series);
  foretell();
}

function foretell() {
  effect.replaceChildren(element("p", "note", "Comparing with the stored hours…"));
  inTurn("effect", file.targets.names, ({ refusal, imported }) => {
    effect.replaceChildren(refusal ? banner("error", "Cannot be imported.", refusal) : effectOf(imported));
    confirm.disabled = Boolean(refusal);
  });
}

function effectOf(imported) {
  const [changed, replaced] = ["changed", "replaced"].map((field) => sum(imported.map((series) => series[field])));
  const growing = imported.filter((series) => series.changed > series.replaced).length;
  const added = `${count(changed - replaced, "hour")} will be added${growing > 1 ? `, over ${growing} series` : ""}.`;
  if (!changed) return element("p", "note", "These hours are stored already, and none of them will change.");
  if (!replaced) return element("p", "note", `${added} No stored hour will be replaced.`);
  const loads = listed(imported.filter((series) => series.replaced).map(({ name }) => titleOf(name)));
  const headline = `${count(replaced, "stored hour")} of ${loads} will be replaced.`;
  return banner("warning", headline, `${changed > replaced ? added : ""} You can undo the import afterwards.`);
}

/** An import cannot be stopped half way, so nothing in the dialog can be used while it runs. */
function setImporting(importing) {
  for (const control of dialog.querySelectorAll("button, input, select")) control.disabled = importing;
  confirm.textContent = importing ? "Importing…" : "Import";
}

async function importFile() {
  const { path, targets, finish } = file;
  setImporting(true);
  const { refusal, imported } = await ask(`${path}/import`, "POST", JSON.stringify(targets.names));
  setImporting(false);
  if (refusal) return effect.replaceChildren(banner("error", "Not imported.", refusal));
  finish(imported);
  dialog.close();
}

function closed() {
  // A browser lets a second Escape close any dialog.
  if (cancel.disabled) return dialog.showModal();
  latest++;
  ask(file.path, "DELETE");
  file.finish(null);
}

document.querySelector("#zones").append(...Intl.supportedValuesOf("timeZone").map((zone) => new Option(zone)));
form.addEventListener("change", preview);
form.addEventListener("submit", (event) => event.preventDefault());
found.addEventListener("change", foretell);
confirm.addEventListener("click", importFile);
cancel.addEventListener("click", () => dialog.close());
dialog.addEventListener("cancel", (event) => cancel.disabled && event.preventDefault());
dialog.addEventListener("close", closed);
