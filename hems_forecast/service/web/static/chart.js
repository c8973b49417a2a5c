/** An hourly uPlot chart that follows its box and the theme, and is read by pointer or arrow keys. */
import { element } from "./dom.js";
import { HOUR } from "./format.js";

const FONT = "12px Roboto, system-ui, sans-serif";
const LABEL_WIDTH = 46;

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

export const bars = (fill) => ({
  fill: () => colour(fill),
  width: 0,
  paths: uPlot.paths.bars({ size: [0.78, 40] }),
  points: { show: false },
});

export const curve = (stroke, width) => ({
  stroke: () => colour(stroke),
  width,
  paths: uPlot.paths.spline(),
  points: { show: false },
});

/** What was expected, as a line in its band, with what was used drawn as `usedStyle` on top. */
export function expectedAndUsed({ used, mean, p10, p90 }, usedStyle) {
  const edge = () => curve("band", 0.01); // uPlot builds no path, and so no band, for a width of 0
  return {
    columns: [p90, p10, mean, used],
    series: [edge(), edge(), curve("accent", 2), usedStyle],
    bands: [{ series: [1, 2], fill: () => colour("band") }],
  };
}

export class Chart {
  #box;
  #readout = element("div", "readout");
  #plot = null;
  #spec = null;
  #shown = null;

  constructor(box) {
    this.#box = box;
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

  /** `spec`: label, clock, start, columns, series, rows(index), and optionally bands, gaps, now and first. */
  show(spec) {
    const { label, clock, start, columns, series, bands } = spec;
    const content = JSON.stringify([label, start, columns, clock.hour(start)]);
    this.#spec = spec;
    if (content === this.#shown) return this.#plot.redraw(false);
    this.#shown = content;
    this.#box.setAttribute("aria-label", `${label}. The arrow keys step through the hours.`);
    this.#plot?.destroy();
    this.#readout.replaceChildren();
    const starts = columns[0].map((_, index) => start + index * HOUR);
    const options = {
      ...this.#size(),
      padding: [22, 4, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      scales: {
        x: { time: false, range: [start, start + starts.length * HOUR] },
        y: { range: (_plot, _low, high) => [0, Math.max(high ?? 0, 0.04) * 1.06] },
      },
      axes: [timeAxis(starts, clock), energyAxis()],
      series: [{}, ...series],
      bands,
      hooks: {
        drawClear: [(plot) => shadeGaps(plot, spec.gaps ?? [])],
        draw: [(plot) => annotate(plot, this.#spec.now)],
        setCursor: [(plot) => this.#describe(plot)],
      },
    };
    this.#plot = new uPlot(options, [starts.map((moment) => moment + HOUR / 2), ...columns], this.#box);
  }

  #size() {
    return { width: this.#box.clientWidth, height: this.#box.clientHeight };
  }

  #describe({ cursor, over }) {
    if (cursor.idx === null || cursor.left < 0) return this.#readout.replaceChildren();
    const { clock, start, rows } = this.#spec;
    this.#readout.replaceChildren(
      element("strong", "", clock.hour(start + cursor.idx * HOUR)),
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

const axisStyle = () => ({ font: FONT, stroke: () => colour("muted"), ticks: { show: false } });

/** Ticks fall on the home's own hours, and midnight shows the day's name. */
function timeAxis(starts, clock) {
  const splits = (plot) => {
    const hourWidth = plot.bbox.width / uPlot.pxRatio / starts.length;
    const every = [2, 3, 6, 12].find((hours) => hours * hourWidth >= LABEL_WIDTH * 1.3) ?? 24;
    return starts.filter((moment) => clock.hourOfDay(moment) % every === 0);
  };
  const label = (moment) => (clock.hourOfDay(moment) ? clock.time(moment) : clock.weekday(moment));
  const midnights = (_, moments) => moments.map((moment) => (clock.hourOfDay(moment) ? null : moment));
  return {
    ...axisStyle(),
    size: 26,
    splits,
    values: (_, moments) => moments.map(label),
    grid: { stroke: () => colour("rule"), width: 1, filter: midnights },
  };
}

function energyAxis() {
  return {
    ...axisStyle(),
    size: 38,
    space: 44,
    incrs: [0.01, 0.1, 1, 10, 100, 1000].flatMap((power) => [power, 2 * power, 5 * power]),
    values: (_, ticks) => ticks.map(String),
    grid: { stroke: () => colour("rule"), width: 1 },
  };
}

/** An hour without a reading must not look like an hour in which nothing was used. */
function shadeGaps({ ctx: pen, bbox: area, data: [moments] }, gaps) {
  const edge = (index) => Math.round(area.left + (index * area.width) / moments.length);
  pen.save();
  pen.fillStyle = colour("missing");
  for (const index of gaps) pen.fillRect(edge(index), area.top, edge(index + 1) - edge(index), area.height);
  pen.restore();
}

/** The unit above the axis, and a line at the present moment. */
function annotate(plot, now) {
  const { ctx: pen, bbox: area } = plot;
  const scale = uPlot.pxRatio;
  pen.save();
  pen.font = FONT.replace("12", 12 * scale);
  pen.fillStyle = pen.strokeStyle = colour("muted");
  pen.textBaseline = "bottom";
  pen.textAlign = "right";
  pen.fillText("kWh", area.left - 5 * scale, area.top - 8 * scale);
  if (now >= plot.scales.x.min && now <= plot.scales.x.max) {
    const at = Math.round(plot.valToPos(now, "x", true));
    pen.textAlign = "center";
    pen.fillText("Now", at, area.top - 8 * scale);
    pen.lineWidth = scale;
    pen.setLineDash([3 * scale, 3 * scale]);
    pen.beginPath();
    pen.moveTo(at, area.top - 5 * scale);
    pen.lineTo(at, area.top + area.height);
    pen.stroke();
  }
  pen.restore();
}
