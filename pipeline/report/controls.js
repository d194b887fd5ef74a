// The controls above the chart. Users' labels reach the page only as text nodes.
"use strict";

const MOST_LINES = 20;
const middle = (axis) => Math.floor((cube.axes[axis].labels.length - 1) / 2);
const view = {
  variable: cube.start.variable,
  x: cube.start.x,
  y: cube.start.y ?? cube.start.hue ?? "",
  style: cube.start.hue || cube.start.x === "sample" ? "lines" : "heat map",
  band: true,
  input: Object.keys(cube.inputs)[0],
  at: Object.fromEntries(Object.keys(cube.axes).map((axis) => [axis, middle(axis)])),
};

const sampleRows = cube.axes.sample;
const asHeatMap = () => view.y && (view.style === "heat map" || cube.axes[view.y].labels.length > MOST_LINES);
const asDots = () => view.input && view.x === "sample" && !asHeatMap();
const freeAxes = () => cube.variables[view.variable].dims.filter((axis) => cube.axes[axis].labels.length > 1);
const heldAxes = () => cube.variables[view.variable].dims.filter((axis) => axis !== view.x && axis !== view.y);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function menu(id, title, options, chosen, onChoice) {
  const entries = options.map(([value, text]) => new Option(text, value, false, value === chosen));
  const select = element("select", { id, onchange: () => onChoice(select.value) }, ...entries);
  return element("label", {}, title, select);
}

function change(key, value) {
  // Giving one side the other's axis swaps the two.
  if (key === "x" && value === view.y) view.y = view.x;
  view[key] = value;
  refresh();
  document.getElementById(key)?.focus();
}

function viewControls() {
  const choice = (key, title, names) =>
    menu(key, title, names.map((name) => [name, name || "none"]), view[key], (value) => change(key, value));
  const outputs = Object.keys(cube.variables).filter((name) => cube.variables[name].kind !== "status");
  const controls = [choice("variable", "Output", outputs)];
  if (!view.x) return controls;
  controls.push(choice("x", "Across", freeAxes()));
  if (asDots()) controls.push(choice("input", "Placed by", Object.keys(cube.inputs)));
  controls.push(choice("y", "Second axis", ["", ...freeAxes().filter((axis) => axis !== view.x)]));
  if (view.y && cube.axes[view.y].labels.length <= MOST_LINES) {
    controls.push(choice("style", "Drawn as", ["heat map", "lines"]));
  }
  if (bandOf(view)) {
    const onchange = (event) => change("band", event.target.checked);
    const box = element("input", { id: "band", type: "checkbox", checked: view.band, onchange });
    controls.push(element("label", {}, "Reasonable band", box));
  }
  return controls;
}

function sliceControl(name) {
  const { labels, continuous } = cube.axes[name];
  const id = `at-${name}`;
  const move = (index) => {
    view.at[name] = Number(index);
    draw();
  };
  if (!continuous) return menu(id, name, labels.map((label, index) => [index, label]), view.at[name], move);
  const shown = element("output", {}, labels[view.at[name]]);
  const slider = element("input", { id, type: "range", min: 0, max: labels.length - 1, value: view.at[name] });
  slider.oninput = () => {
    shown.textContent = labels[slider.value];
    move(slider.value);
  };
  return element("label", { htmlFor: id }, element("span", {}, `${name} `, shown), slider);
}

function draw() {
  const variable = cube.variables[view.variable];
  const chart = document.getElementById("chart");
  const caption = [variable.help, ...heldAxes().map((axis) => `${axis} = ${cube.axes[axis].labels[view.at[axis]]}`)];
  chart.hidden = !view.x;
  if (view.x) {
    if (view.input) cube.axes.sample = { ...sampleRows, ...(asDots() && cube.inputs[view.input]) };
    const { traces, layout } = asHeatMap() ? heatMap(view) : lines(view);
    if (variable.error && !asHeatMap()) caption.push(`bars span ±${STANDARD_ERRORS} standard errors`);
    const frame = { height: 560, margin: { t: 40 }, showlegend: true, legend: { orientation: "h", y: 1, yanchor: "bottom" } };
    const modeBarButtons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
    Plotly.react(chart, traces, { ...frame, ...layout }, { responsive: true, displaylogo: false, modeBarButtons });
  } else {
    caption.push(describe(view.variable, view.at));
  }
  document.getElementById("caption").textContent = caption.join("; ");
}

// Keep the sides that the variable still spans, and rebuild the controls around them.
function refresh() {
  const free = freeAxes();
  const lostY = view.y && !free.includes(view.y);
  if (!free.includes(view.x)) view.x = free.find((axis) => axis !== view.y) ?? free[0];
  if (lostY || view.y === view.x) view.y = free.find((axis) => axis !== view.x) ?? "";
  document.getElementById("controls").replaceChildren(...viewControls());
  document.getElementById("slices").replaceChildren(...heldAxes().map(sliceControl));
  draw();
}

refresh();
