/** This card says how far to trust the chosen load's forecast. */
import { element, fill } from "../dom.js";
import { count, energy, percent } from "../format.js";

const GRADES = {
  excellent: { steps: 4, tone: "ok", words: "Very predictable" },
  good: { steps: 3, tone: "ok", words: "Predictable" },
  fair: { steps: 2, tone: "waiting", words: "Fairly predictable" },
  poor: { steps: 1, tone: "warning", words: "Hard to predict" },
};
const UNKNOWN = { steps: 0, tone: "", words: "Not known yet" };

const card = document.querySelector("#trust");

export function showTrust({ load: { predictability, forecast } }) {
  const { steps, tone, words } = GRADES[predictability?.grade] ?? UNKNOWN;
  const grade = card.querySelector(".grade");
  grade.className = `grade ${tone}`;
  fill(grade, [...[1, 2, 3, 4].map((step) => element("i", step <= steps ? "on" : "")), element("strong", "", words)]);
  const dated = predictability && forecast.stale ? " That was while readings still came in." : "";
  const verdict = (predictability?.sentence ?? "Still being worked out.") + dated;
  card.querySelector(".sentence").textContent = verdict.replace(/(\d) /g, "$1\u00a0");
  const { mae_kwh: miss, inside_80: inside, wpe, wpe_corrected: corrected } = predictability ?? {};
  const [plain, folded] = card.querySelectorAll(".facts");
  fill(
    plain,
    facts([
      ["Average miss in an hour", miss, energy],
      ["Hours inside the likely range", inside, percent],
      ["Readings so far", forecast.history_days, span],
    ]),
  );
  fill(
    folded,
    facts([
      ["Weighted permutation entropy (wPE)", wpe, twoDigits],
      ["The same, against shuffled hours", corrected, twoDigits],
    ]),
  );
  folded.parentElement.hidden = !folded.children.length;
}

function facts(rows) {
  return rows
    .filter(([, value]) => typeof value === "number")
    .map(([name, value, shown]) => element("div", "", element("dt", "", name), element("dd", "", shown(value))));
}

const twoDigits = (entropy) => entropy.toFixed(2);
const span = (days) => (days < 2 ? count(Math.round(24 * days), "hour") : count(Math.floor(days), "day"));
