// Slices of the embedded cube as plotly traces. A view names the variable, the axes x and y, and the others' indices.
"use strict";

const cube = JSON.parse(document.getElementById("cube").textContent);
const BAND_COLOUR = "#ff4f1f";
const MASK_COLOUR = "#cfcfcf";
const ANSWERED = ["ok", "imprecise"];
const STANDARD_ERRORS = 2;

// plotly reads a subset of HTML in its labels.
const asText = (label) => label.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function stored(name, at) {
  const variable = cube.variables[name];
  if (!variable.values) {
    const bytes = Uint8Array.from(atob(variable.bytes), (character) => character.charCodeAt(0));
    variable.values = variable.kind === "status" ? bytes : new Float64Array(bytes.buffer);
  }
  return variable.values[variable.dims.reduce((flat, axis) => flat * cube.axes[axis].labels.length + at[axis], 0)];
}

function statusAt(name, at) {
  const status = cube.variables[name].status;
  return cube.variables[status].labels[stored(status, at)];
}

// In display units, or null where the cell has no answer.
function valueAt(name, at) {
  const variable = cube.variables[name];
  const value = stored(name, at) * variable.scale;
  return Number.isNaN(value) || (variable.kind === "flag" && !ANSWERED.includes(statusAt(name, at))) ? null : value;
}

function describe(name, at) {
  const variable = cube.variables[name];
  const value = valueAt(name, at);
  const status = statusAt(name, at);
  if (value === null) return `no answer: ${status}`;
  if (variable.kind === "flag") return value ? "yes" : "no";
  const error = variable.error ? ` (standard error ${Number(valueAt(variable.error, at)?.toPrecision(2))})` : "";
  return `${Number(value.toPrecision(6))} ${variable.symbol}${error}${status === "ok" ? "" : `, ${status}`}`;
}

// `read` of every cell in view, as rows along y.
function sheet(view, read) {
  const rows = view.y ? cube.axes[view.y].labels : [null];
  return rows.map((_, row) =>
    cube.axes[view.x].labels.map((_, column) => read({ ...view.at, [view.y]: row, [view.x]: column })),
  );
}

function hoverTexts(view) {
  const place = (at) => [view.x, view.y].filter(Boolean).map((axis) => `${axis} = ${cube.axes[axis].labels[at[axis]]}`);
  return sheet(view, (at) => [...place(at), describe(view.variable, at)].map(asText).join("<br>"));
}

function side(name) {
  const axis = cube.axes[name];
  const common = { title: { text: axis.title }, automargin: true, zeroline: false, exponentformat: "none" };
  if (axis.continuous) return { ...common, type: axis.logarithmic ? "log" : "linear", minorloglabels: "complete" };
  const sparse = (_, index) => index % Math.ceil(axis.labels.length / 25) === 0;
  const short = (label) => (label.length > 40 ? `${label.slice(0, 19)}…${label.slice(-20)}` : label);
  const ticktext = axis.labels.filter(sparse).map(short).map(asText);
  return { ...common, type: "linear", tickvals: axis.positions.filter(sparse), ticktext };
}

// The interval that bounds a side of the view, or else the flag; null if neither fits the variable's axes.
function bandOf(view) {
  const fits = (name) => cube.variables[name].dims.every((axis) => cube.variables[view.variable].dims.includes(axis));
  const along = (axis) => cube.intervals.find((interval) => interval.axis === axis && fits(interval.low));
  const interval = along(view.y) ?? along(view.x);
  // Terms to which the interval does not apply, such as conversion at the market price, can still be reasonable.
  const applies = () => !cube.flag || !sheet(view, (at) => statusAt(interval.low, at)).flat().includes("not_applicable");
  if (interval && cube.axes[interval.axis].continuous && applies()) return { interval };
  return cube.flag && fits(cube.flag) ? { flag: cube.flag } : null;
}

function isReasonable(band, at) {
  if (band.flag) return valueAt(band.flag, at) === 1;
  const { axis, low, high } = band.interval;
  const { positions, scale } = cube.axes[axis];
  return stored(low, at) * scale <= positions[at[axis]] && positions[at[axis]] <= stored(high, at) * scale;
}

function markers(view, name, marker, wanted, height) {
  const points = sheet(view, (at) => (wanted(at) ? at : null)).flat().filter(Boolean);
  const x = points.map((at) => cube.axes[view.x].positions[at[view.x]]);
  return { type: "scatter", mode: "markers", name, marker, hoverinfo: "skip", x, y: points.map(height) };
}

// The interval's two ends at every point of the other side, as one outline per unbroken run.
function bandOutline(view, { axis, low, high }) {
  const across = axis === view.y ? view.x : view.y;
  const { positions, edges, continuous } = cube.axes[across];
  const ends = positions.map((_, index) =>
    [low, high].map((end) => stored(end, { ...view.at, [across]: index }) * cube.axes[axis].scale),
  );
  const exists = (index) => ends[index] !== undefined && ends[index][0] <= ends[index][1];
  const outline = [];
  let run = [];
  positions.forEach((position, index) => {
    if (!exists(index)) return;
    if (!run.length) run.push([edges[index], index]);
    run.push([position, index]);
    if (continuous && exists(index + 1)) return;
    run.push([edges[index + 1], index]);
    const edge = (end) => run.map(([place, point]) => [place, ends[point][end]]);
    outline.push(...edge(0), ...edge(1).reverse(), edge(0)[0], [null, null]);
    run = [];
  });
  const [x, y] = (axis === view.y ? [0, 1] : [1, 0]).map((part) => outline.map((point) => point[part]));
  const look = { mode: "lines", line: { color: BAND_COLOUR, width: 2.5 }, fill: "toself", fillcolor: "#ff4f1f22" };
  return { type: "scatter", name: "reasonable", hoverinfo: "skip", x, y, ...look };
}

function heatMap(view) {
  const variable = cube.variables[view.variable];
  const [x, y] = [cube.axes[view.x], cube.axes[view.y]];
  const z = sheet(view, (at) => valueAt(view.variable, at));
  const cells = { type: "heatmap", x: x.edges, y: y.edges, text: hoverTexts(view), hoverinfo: "text", hoverongaps: false };
  const colorbar = { title: { text: variable.title, side: "right" }, exponentformat: "none" };
  const asFlag = { zmin: 0, zmax: 1, colorbar: { ...colorbar, tickvals: [0, 1], ticktext: ["no", "yes"] } };
  const traces = [{ ...cells, z, colorscale: "Viridis", colorbar, ...(variable.kind === "flag" && asFlag) }];
  if (z.flat().includes(null)) {
    const mask = z.map((row) => row.map((value) => (value === null ? 1 : null)));
    const colorscale = [0, 1].map((end) => [end, MASK_COLOUR]);
    traces.push({ ...cells, z: mask, colorscale, showscale: false, showlegend: true, name: "no answer" });
  }
  if (variable.kind === "number" && x.continuous && y.continuous && new Set(z.flat()).size > 2) {
    const contours = { coloring: "none", showlabels: true, labelfont: { color: "white" } };
    const look = { contours, line: { color: "white", width: 0.8, smoothing: 0 }, showlegend: false, hoverinfo: "skip" };
    traces.push({ type: "contour", x: x.positions, y: y.positions, z, connectgaps: false, ...look });
  }
  const band = view.band && bandOf(view);
  if (band?.interval && !cube.variables[band.interval.low].dims.includes(band.interval.axis)) {
    traces.push(bandOutline(view, band.interval));
  } else if (band) {
    const height = (at) => y.positions[at[view.y]];
    traces.push(markers(view, "reasonable", { color: BAND_COLOUR }, (at) => isReasonable(band, at), height));
  }
  const framed = (name) => {
    const { extent, logarithmic } = cube.axes[name];
    const range = logarithmic ? extent.map(Math.log10) : extent;
    return { ...side(name), showgrid: false, range };
  };
  return { traces, layout: { xaxis: framed(view.x), yaxis: framed(view.y) } };
}

function lines(view) {
  const variable = cube.variables[view.variable];
  const x = cube.axes[view.x];
  const texts = hoverTexts(view);
  const errors = variable.error && sheet(view, (at) => STANDARD_ERRORS * valueAt(variable.error, at));
  const height = (at) => valueAt(view.variable, at);
  const traces = sheet(view, height).map((y, row) => ({
    type: "scatter",
    mode: x.continuous && view.x !== "sample" ? "lines+markers" : "markers",
    marker: { size: x.continuous ? 4 : 9 },
    name: view.y ? asText(`${view.y} = ${cube.axes[view.y].labels[row]}`) : view.variable,
    x: x.positions,
    y,
    text: texts[row],
    hoverinfo: "text",
    ...(errors && { error_y: { array: errors[row], thickness: 1, width: 2 } }),
  }));
  const band = view.band && bandOf(view);
  if (band) {
    const ring = { color: BAND_COLOUR, symbol: "circle-open", size: 11 };
    traces.push(markers(view, "reasonable", ring, (at) => isReasonable(band, at), height));
  }
  const gaps = markers(view, "no answer", { color: "grey", symbol: "x" }, (at) => height(at) === null, () => 0);
  traces.push({ ...gaps, yaxis: "y2", cliponaxis: false });
  const ticks = variable.kind === "flag" ? { tickvals: [0, 1], ticktext: ["no", "yes"] } : { exponentformat: "none" };
  const yaxis = { title: { text: variable.title }, automargin: true, ...ticks };
  const yaxis2 = { overlaying: "y", range: [0, 1], visible: false, fixedrange: true };
  return { traces, layout: { xaxis: side(view.x), yaxis, yaxis2 } };
}
