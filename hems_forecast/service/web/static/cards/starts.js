/** This tile says when to start each appliance, and takes the time by which it must be done. */
import { element, fill } from "../dom.js";
import { money, seconds, title } from "../format.js";
import { change } from "../service.js";

const HALF_HOURS = Array.from(
  { length: 48 },
  (_, half) => `${String(half >> 1).padStart(2, "0")}:${half % 2 ? "30" : "00"}`,
);

const tile = document.querySelector("#starts");
const [list, deadlines, outcome] = ["ul", ".deadlines", ".outcome"].map((part) => tile.querySelector(part));

export function showStarts({ advice, appliances }, clock) {
  tile.hidden = !appliances.length;
  fill(
    list,
    appliances.map((one) => row(one, advice.starts[one.name], advice.currency, clock)),
  );
  // The lists are left alone while one of them is in use.
  if (!deadlines.contains(document.activeElement)) fill(deadlines, appliances.map(deadline));
}

function row(appliance, best, currency, clock) {
  const [when, why] = wordsFor(best, currency, clock);
  const doneBy = appliance.done_by ? ` Done by ${appliance.done_by}.` : "";
  return element(
    "li",
    "",
    element("h3", "", title(appliance)),
    element("strong", "", when),
    element("p", "", why + doneBy),
  );
}

function wordsFor({ start, cost, saving, matters, sentence }, currency, clock) {
  if (!start) return ["Not known yet", sentence];
  const [at, isLater] = [clock.when(seconds(start)), seconds(start) > clock.now];
  const run = `A run ${cost <= -0.005 ? "earns" : "costs"} ${money(Math.abs(cost), currency)}`;
  if (isLater && saving >= 0.005) return [at, `Waiting saves ${money(saving, currency)}. ${run} then.`];
  if (!matters) return ["Any time", `${run} whenever you start.`];
  return [isLater ? at : "Now", `${run}, and no later start is cheaper.`];
}

function deadline(appliance) {
  const option = (time) =>
    new Option(time || "Any time", time, time === (appliance.done_by ?? ""), time === (appliance.done_by ?? ""));
  const select = element("select", "", ...["", ...HALF_HOURS].map(option));
  select.name = appliance.key;
  return element("label", "", element("span", "", `${title(appliance)} done by`), select);
}

deadlines.addEventListener("change", ({ target }) =>
  change("done-by", { key: target.name, time: target.value }, outcome),
);
