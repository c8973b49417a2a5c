/** A chart over time follows its box and the theme, and is read by pointer or arrow keys. */
import { element } from "../dom.js";
import { HOUR } from "../format.js";
import { annotate, shadeGaps, timeAxis, valueAxis } from "./frame.js";

export class Chart {
  #box;
  #readout = element("div", "readout");
  #plot = null;
  #spec = null;
  #shown = null;
  #isStrip;

  /** A strip is a low chart that lies under another, and shares its hours. */
  constructor(box, isStrip = false) {
    this.#box = box;
    this.#isStrip = isStrip;
    box.tabIndex = 0;
    box.setAttribute("role", "application");
    box.setAttribute("aria-roledescription", "chart");
    this.#readout.setAttribute("aria-live", "polite");
    box.append(this.#readout);
    box.addEventListener("keydown", (event) => this.#step(event));
    box.addEventListener("blur", () => this.#hideCursor());
    new ResizeObserver(() => box.clientWidth && this.#plot?.setSize(this.#size())).observe(box);
    document.addEventListener("themechange", () => this.#plot?.redraw());
  }

  /**
   * `spec` has a label, a clock, a start, columns with their series, and rows(index) for the readout.
   * It may have a step in seconds, bands, gaps, the first index for the keyboard, and an axis's top `atLeast`.
   */
  show(spec) {
    const { label, clock, start, step = HOUR, columns, series, bands, atLeast = 0.04 } = spec;
    const content = JSON.stringify([label, start, columns, clock.period(start)]);
    this.#spec = spec;
    if (content === this.#shown) return this.#plot.redraw(false);
    this.#shown = content;
    this.#box.setAttribute("aria-label", `${label}. The arrow keys step through the hours.`);
    this.#plot?.destroy();
    this.#readout.replaceChildren();
    const starts = columns[0].map((_, index) => start + index * step);
    const end = start + starts.length * step;
    const options = {
      ...this.#size(),
      padding: [this.#isStrip ? 8 : 22, 4, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      scales: {
        x: { time: false, range: [start, end] },
        y: { range: (_plot, low, high) => [Math.min(low ?? 0, 0) * 1.1, Math.max(high ?? 0, atLeast) * 1.06] },
      },
      axes: [timeAxis(start, end, clock), valueAxis(this.#isStrip)],
      series: [{}, ...series],
      bands,
      hooks: {
        drawClear: [(plot) => shadeGaps(plot, spec.gaps ?? [])],
        draw: [(plot) => annotate(plot, this.#spec.clock.now, this.#isStrip)],
        setCursor: [(plot) => this.#describe(plot)],
      },
    };
    this.#plot = new uPlot(options, [starts.map((moment) => moment + step / 2), ...columns], this.#box);
  }

  #size() {
    return { width: this.#box.clientWidth, height: this.#box.clientHeight };
  }

  #describe({ cursor, over }) {
    if (cursor.idx === null || cursor.left < 0) return this.#readout.replaceChildren();
    const { clock, start, step = HOUR, rows } = this.#spec;
    this.#readout.replaceChildren(
      element("strong", "", clock.period(start + cursor.idx * step, step)),
      ...rows(cursor.idx).map(([name, value]) =>
        element("p", "", element("span", "", name), " ", element("strong", "", value)),
      ),
    );
    const [at, width] = [over.offsetLeft + cursor.left, this.#readout.offsetWidth];
    const fitsRight = at + 12 + width < this.#box.clientWidth;
    this.#readout.style.left = `${fitsRight ? at + 12 : Math.max(at - 12 - width, 0)}px`;
  }

  #step(event) {
    if (event.key === "Escape") return this.#hideCursor();
    const [moments] = this.#plot.data;
    const move = { ArrowLeft: -1, ArrowRight: 1, Home: -moments.length, End: moments.length }[event.key];
    if (!move) return;
    event.preventDefault();
    const from = this.#plot.cursor.idx ?? (this.#spec.first ?? 0) - Math.sign(move);
    const index = Math.min(Math.max(from + move, 0), moments.length - 1);
    this.#plot.setCursor({ left: this.#plot.valToPos(moments[index], "x"), top: 10 });
  }

  #hideCursor() {
    this.#plot?.setCursor({ left: -10, top: -10 });
  }
}
