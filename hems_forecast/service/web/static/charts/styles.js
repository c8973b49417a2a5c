/** These are the ways in which a chart can draw a column. Colours are named as in theme.css. */

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

const style = (paths, { stroke, fill, width = 0, dashed = false }) => ({
  paths,
  width,
  stroke: stroke && (() => colour(stroke)),
  fill: fill && (() => colour(fill)),
  dash: dashed ? [4 * uPlot.pxRatio, 3 * uPlot.pxRatio] : [],
  points: { show: false },
});

export const bars = (fill) => style(uPlot.paths.bars({ size: [0.78, 40] }), { fill });
export const curve = (stroke, width, more = {}) => style(uPlot.paths.spline(), { stroke, width, ...more });
export const steps = (stroke, more = {}) => style(stepPaths, { stroke, width: 1.5, ...more });

/** Draw what was expected as a line in its band, with what was used in `usedStyle` on top. */
export function expectedAndUsed({ used, mean, p10, p90 }, usedStyle) {
  const edge = () => curve("band", 0.01); // uPlot builds no path, and so no band, for a width of 0.
  return {
    columns: [p90, p10, used, mean],
    series: [edge(), edge(), usedStyle, curve("accent", 2)],
    bands: [{ series: [1, 2], fill: () => colour("band") }],
  };
}

/** Each value holds for the whole of its step. uPlot's own steps would cut the first and the last in half. */
function stepPaths(plot, column) {
  const [values, { left, width }] = [plot.data[column], plot.bbox];
  const [stroke, fill, zero] = [new Path2D(), new Path2D(), plot.valToPos(0, "y", true)];
  const edge = (index) => Math.round(left + (index * width) / values.length);
  values.forEach((value, index) => {
    if (value === null) return;
    const [from, to, level] = [edge(index), edge(index + 1), plot.valToPos(value, "y", true)];
    stroke[(values[index - 1] ?? null) === null ? "moveTo" : "lineTo"](from, level);
    stroke.lineTo(to, level);
    fill.rect(from, level, to - from, zero - level);
  });
  return { stroke, fill };
}
