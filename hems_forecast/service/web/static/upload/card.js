/** This card sends a meter file for review, reports its import, and offers to undo the last one. */
import { banner, element } from "../dom.js";
import { count, listed, sum, titleOf } from "../format.js";
import { announceChange, ask } from "../service.js";
import { review } from "./review.js";

const card = document.querySelector("#upload");
const [picker, outcome, undoFold] = ["input", ".outcome", ".undo"].map((part) => card.querySelector(part));

let home;

/** `homeNow()` gives the page's current state. */
export function offerUpload(homeNow) {
  home = homeNow;
  picker.addEventListener("change", () => picker.files[0] && send(picker.files[0]));
  for (const name of ["dragenter", "dragleave", "drop"]) {
    picker.addEventListener(name, () => picker.parentElement.classList.toggle("over", name === "dragenter"));
  }
  undoFold.querySelector("button").addEventListener("click", undo);
  undoFold.addEventListener("toggle", () => undoFold.open && offerUndo());
  offerUndo();
}

const say = (...words) => outcome.replaceChildren(banner(...words));

async function send(file) {
  say("waiting", "Sending the file…");
  const { max_bytes: limit } = await ask("upload", "GET");
  const tooLarge = { refusal: `This file is over ${limit >> 20} MB: split it into shorter periods.` };
  const { refusal, ticket } = limit && file.size > limit ? tooLarge : await ask("upload", "POST", file);
  picker.value = "";
  if (refusal) return say("error", "Not imported.", refusal);
  outcome.replaceChildren();
  const imported = await review(file.name, ticket, home);
  if (!imported) return;
  report(imported);
  offerUndo();
  announceChange();
}

function report(imported) {
  const changed = imported.filter((series) => series.changed);
  if (!changed.length) return say("ok", "Nothing new.", "The file changed none of the stored hours.");
  const loads = changed.length <= 2 ? listed(changed.map(({ name }) => titleOf(name))) : count(changed.length, "load");
  const hours = count(sum(changed.map((series) => series.changed)), "hour");
  const unused = changed.filter((series) => !series.is_forecast).map(({ name }) => titleOf(name));
  const note = unused.length ? ` Kept, but not forecast until a load has that name: ${listed(unused)}.` : "";
  say("ok", `${loads}:`, `${hours} imported${changed.length > 1 ? " in all" : ""}.${note}`);
}

async function offerUndo() {
  const { last_import: channels = [] } = await ask("upload", "GET");
  const { loads } = home();
  // A household's import also lists every meter that it could be worked out from.
  const keys = channels.filter((key) => !key.startsWith("/") || key === "/solar");
  const names = keys.map((key) => titleOf(loads.find((load) => load.key === key)?.name ?? key));
  const which = element("strong", "", names.length > 4 ? count(names.length, "load") : listed(names) || "your meters");
  undoFold
    .querySelector("p")
    .replaceChildren("This removes what it added to ", which, ", and puts back what it replaced.");
  undoFold.hidden = !channels.length;
}

async function undo({ target: button }) {
  button.disabled = true;
  const { refusal } = await ask("upload/undo", "POST");
  button.disabled = undoFold.open = false;
  if (refusal) say("error", "Not undone.", refusal);
  else say("ok", "Undone.", "The readings are as they were before that import.");
  offerUndo();
  announceChange();
}
