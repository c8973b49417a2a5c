/** This module draws what lies around and behind a chart's columns: the axes, the gaps and the present. */
import { HOUR } from "../format.js";
import { colour } from "./styles.js";

const FONT = "12px Roboto, system-ui, sans-serif";
const LABEL_WIDTH = 60;

const axisStyle = () => ({ font: FONT, stroke: () => colour("muted"), ticks: { show: false } });

/** Ticks fall on the home's own hours, and midnight shows the day's name. */
export function timeAxis(start, end, clock) {
  const hours = Array.from({ length: (end - start) / HOUR }, (_, index) => start + index * HOUR);
  const splits = (plot) => {
    const hourWidth = plot.bbox.width / uPlot.pxRatio / hours.length;
    const every = [2, 3, 6, 12].find((step) => step * hourWidth >= LABEL_WIDTH) ?? 24;
    return hours.filter((moment) => clock.hourOfDay(moment) % every === 0);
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

export function valueAxis(isStrip) {
  return {
    ...axisStyle(),
    size: 38,
    space: isStrip ? 20 : 40,
    incrs: [0.01, 0.1, 1, 10, 100, 1000].flatMap((power) => [power, 2 * power, 5 * power]),
    values: (_, ticks) => ticks.map((tick) => String(tick).replace("-", "−")),
    grid: { stroke: () => colour("rule"), width: 1 },
  };
}

/** An hour without a reading must not look like an hour in which nothing was used. */
export function shadeGaps({ ctx: pen, bbox: area, data: [moments] }, gaps) {
  const edge = (index) => Math.round(area.left + (index * area.width) / moments.length);
  pen.save();
  pen.fillStyle = colour("missing");
  for (const index of gaps) pen.fillRect(edge(index), area.top, edge(index + 1) - edge(index), area.height);
  pen.restore();
}

/** Draw a line at the present moment. Unless the chart is a strip, name that line and the unit. */
export function annotate(plot, now, isStrip) {
  const { ctx: pen, bbox: area } = plot;
  const scale = uPlot.pxRatio;
  const write = (text, align, at) => {
    pen.textAlign = align;
    if (!isStrip) pen.fillText(text, at, area.top - 8 * scale);
  };
  pen.save();
  pen.font = FONT.replace("12", 12 * scale);
  pen.fillStyle = pen.strokeStyle = colour("muted");
  pen.textBaseline = "bottom";
  write("kWh", "right", area.left - 5 * scale);
  if (now >= plot.scales.x.min && now <= plot.scales.x.max) {
    const at = Math.round(plot.valToPos(now, "x", true));
    write("Now", "center", at);
    pen.lineWidth = scale;
    pen.setLineDash([3 * scale, 3 * scale]);
    pen.beginPath();
    pen.moveTo(at, area.top - 5 * scale);
    pen.lineTo(at, area.top + area.height);
    pen.stroke();
  }
  pen.restore();
}
