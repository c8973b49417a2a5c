/** This card takes the days that are unlike the others: a trip, and periods that must not be learnt. */
import { element, fill } from "../dom.js";
import { seconds } from "../format.js";
import { change } from "../service.js";

const card = document.querySelector("#days");
const [trip, strike, list, back] = ["#trip", "#strike", ".struck", ".back"].map((part) => card.querySelector(part));
const outcomeOf = (form) => form.parentElement.querySelector(".outcome");

export function showSpecialDays({ status, answers, clock }) {
  card.hidden = !answers;
  if (!answers) return;
  const until = answers.away_until && clock.when(seconds(answers.away_until));
  const atHome = "Going away? Say when you will be back, and the forecast is for an empty home from now until then.";
  const away = until
    ? `You are away until ${until}.`
    : "You are away. Say when you will be back, and your return is forecast too.";
  card.querySelector(".whereabouts").textContent = status.away ? away : atHome;
  back.hidden = !status.away;
  trip.querySelector("[type=submit]").textContent = status.away ? "Set the return" : "Away from now";
  trip.elements.time.min = clock.field(clock.now);
  fill(
    list,
    answers.struck_out.map((period) => row(period, clock)),
  );
}

function row({ start, end }, clock) {
  const button = Object.assign(element("button", "link", "Take back"), { type: "button" });
  Object.assign(button.dataset, { start, end });
  return element("li", "", element("span", "", `${clock.when(seconds(start))} to ${clock.when(seconds(end))}`), button);
}

for (const [form, action] of [
  [trip, "return"],
  [strike, "strike-out"],
]) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (await change(action, Object.fromEntries(new FormData(form)), outcomeOf(form))) form.reset();
  });
}
back.addEventListener("click", () => change("come-back", {}, outcomeOf(trip)));
list.addEventListener(
  "click",
  ({ target }) => target.dataset.start && change("take-back", { ...target.dataset }, outcomeOf(strike)),
);
