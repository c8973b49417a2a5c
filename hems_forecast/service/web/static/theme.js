/** The page follows the device's theme, unless the button has chosen the other one. */
import { remembered } from "./dom.js";

const button = document.querySelector("#theme");
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const ofDevice = () => (prefersDark.matches ? "dark" : "light");

function apply(theme) {
  document.documentElement.dataset.theme = theme;
  button.setAttribute("aria-pressed", theme === "dark");
  document.dispatchEvent(new Event("themechange"));
}

export function followTheme() {
  const applyPreferred = () => apply(remembered.get("theme") || ofDevice());
  prefersDark.addEventListener("change", applyPreferred);
  button.addEventListener("click", () => {
    const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    remembered.set("theme", theme === ofDevice() ? "" : theme);
    apply(theme);
  });
  applyPreferred();
}
