/** This module shows each source's health, and the banners for what a householder should see first. */
import { banner, element, fill } from "../dom.js";
import { count, seconds, sentence, titleOf } from "../format.js";

const MAX_BANNERS = 2;
const STATES = {
  error: { mark: "✕", word: "Not working" },
  warning: { mark: "!", word: "Needs attention" },
  waiting: { mark: "…", word: "Waiting" },
  ok: { mark: "✓", word: "Working" },
};

const urgency = ({ state }) => Object.keys(STATES).indexOf(state);

/** The service says "Load heat_pump" or "Meter heat_pump". The page calls it what the other cards do. */
function nameOf(source) {
  const [, kind, name] = source.name.match(/^(Load |Meter )?(.*)$/s);
  return titleOf(name) + (kind === "Meter " ? " meter" : "");
}

export function showHealth({ status: { status, away, sources }, answers, clock }, hasReadings) {
  // How to add prices is said once: among the answers, or here after the user has put that away.
  const told = document.querySelector("#no-prices").offsetParent && answers?.how_to_add_prices;
  const sorted = sources
    .map((source) => (source.advice === told ? { ...source, advice: "" } : source))
    .sort((a, b) => urgency(a) - urgency(b));
  const troubled = sorted.filter(({ state }) => state === "error" || state === "warning");
  const none = {
    name: "No source yet",
    state: "waiting",
    detail: "Meters appear here once they are set up",
    advice: "",
  };
  fill(document.querySelector("#sources ul"), (sorted.length ? sorted : [none]).map(row));
  const [tone, textContent, hash = "sources"] = overall(status, troubled, hasReadings, answers?.alerts.length);
  Object.assign(document.querySelector("#overall"), { className: `pill ${tone}`, textContent, hash });
  const banners = troubled
    .slice(0, MAX_BANNERS)
    .map((source) => banner(source.state, `${nameOf(source)}:`, `${sentence(source.detail)} ${source.advice}`));
  if (away) {
    const until = answers?.away_until ? clock.when(seconds(answers.away_until)) : "you say that you are back";
    const text = `The forecast is for an empty home until ${until}.`;
    banners.unshift(banner("waiting", "You are away.", text));
  }
  if (status === "stopped") {
    banners.unshift(banner("error", "Forecasting has stopped.", "Restart the service, and see its log for the cause."));
  }
  fill(document.querySelector("#banners"), banners);
}

/** A part that only waits, as personalising does for weeks, is no reason to withhold "All is well". */
function overall(status, troubled, hasReadings, isUnusual) {
  if (status === "stopped") return ["error", "Stopped"];
  if (troubled.length) return [troubled[0].state, count(troubled.length, "problem")];
  if (isUnusual && hasReadings) return ["warning", "Unusual use", "answers"];
  return hasReadings ? ["ok", "All is well"] : ["waiting", "Waiting"];
}

function row(source) {
  const mark = element("span", "mark", STATES[source.state].mark);
  mark.setAttribute("role", "img");
  mark.setAttribute("aria-label", STATES[source.state].word);
  const advice = source.advice ? element("p", "advice", source.advice) : null;
  return element("li", source.state, mark, element("h3", "", nameOf(source)), element("p", "", source.detail), advice);
}
