/** Make an element. Children that are strings become text, so a load's name is never markup. */
export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== null));
  return node;
}

export function banner(tone, headline, text = "") {
  return element("p", `banner ${tone}`, element("strong", "", headline), " ", text);
}

/** Make a large figure with its name above it and a remark below. It belongs in a `dl`. */
export function figure(name, value, unit, aside, className = "") {
  const shown = element("dd", "value", value, unit ? element("small", "", unit) : null);
  return element("div", className, element("dt", "", name), shown, element("dd", "aside", aside));
}

/** Replace a node's children only if they differ, so that a screen reader does not repeat them. */
export function fill(node, children) {
  const same =
    node.children.length === children.length &&
    children.every((child, index) => child.isEqualNode(node.children[index]));
  if (!same) node.replaceChildren(...children);
}

/** Preferences are a nicety: a browser that forbids storage still gets the page. */
export const remembered = {
  get(name) {
    try {
      return localStorage.getItem(`hems-forecast.${name}`);
    } catch {
      return null;
    }
  },
  set(name, value) {
    try {
      localStorage.setItem(`hems-forecast.${name}`, value);
    } catch {}
  },
};
