// Plots are drawn by plotly when they come into view. A long record is fetched again for each zoom.

let loading;
const plotly = () =>
  (loading ??= new Promise((resolve) => {
    const script = Object.assign(document.createElement("script"), { src: "static/plotly.min.js" });
    script.onload = () => resolve(window.Plotly);
    document.head.append(script);
  }));

const AXIS = { gridcolor: "#e8ebef", zerolinecolor: "#cdd3db", linecolor: "#98a2ae", showline: true, exponentformat: "e", minorloglabels: "complete", hoverformat: ".6~g" };
const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };
const sized = new ResizeObserver((entries) => entries.forEach(({ target }) => draw(target)));
const drawn = new WeakMap();

export function showPlots() {
  for (const node of document.querySelectorAll("[data-plot]")) {
    sized.observe(node);
    draw(node);
  }
}

async function draw(node) {
  if (!node.isConnected) {
    sized.unobserve(node);
    window.Plotly?.purge(node);
    return;
  }
  if (!node.checkVisibility()) return;
  const Plotly = window.Plotly ?? (await plotly());
  const state = `${node.clientWidth} ${node.dataset.plot}`;
  if (drawn.get(node) === state || !node.clientWidth) return;
  const isNew = !drawn.has(node);
  drawn.set(node, state);
  const { data, layout } = JSON.parse(node.dataset.plot);
  const axis = (own) => ({ ...AXIS, ...own, ...node.zoomed?.[own === layout.xaxis ? 0 : 1], title: { ...own.title, standoff: own === layout.xaxis ? 6 : undefined } });
  await Plotly.react(node, data, {
    ...layout,
    xaxis: axis(layout.xaxis),
    yaxis: axis(layout.yaxis),
    width: node.clientWidth,
    height: node.clientHeight,
    margin: { l: 58, r: 12, t: 8, b: 40 },
    font: { family: getComputedStyle(node).fontFamily, size: 11, color: "#3a4552" },
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    showlegend: data.some((trace) => trace.showlegend),
    hovermode: "closest",
  }, CONFIG);
  if (isNew) {
    node.on("plotly_relayout", () => zoomed(node));
    node.on("plotly_doubleclick", () => reset(node));
    node.tabIndex = 0;
    node.title = "Drag to zoom; double-click for the whole. Keys: + − ← → 0";
    node.addEventListener("keydown", (event) => steer(node, event));
  }
  if (node.zoomed) refine(node);
}

function zoomed(node) {
  node.zoomed = [node.layout.xaxis, node.layout.yaxis].map(({ range }) => ({ range: [...range] }));
  refine(node);
}

function reset(node) {
  node.zoomed = undefined;
  node.asked = undefined;
  drawn.set(node, "");
  draw(node);
}

async function refine(node) {
  if (!node.dataset.zoom) return;
  const [from, to] = node.layout.xaxis.range;
  const asked = (node.asked = `zoom?${new URLSearchParams({ plot: node.dataset.zoom, from, to })}`);
  const curves = await (await fetch(asked)).json();
  if (node.asked !== asked || !curves.length) return;
  window.Plotly.restyle(node, { x: curves.map((own) => own.x), y: curves.map((own) => own.y) }, [...curves.keys()]);
}

function steer(node, event) {
  const [from, to] = node.layout.xaxis.range;
  const shifts = { "+": [0.25, -0.25], "=": [0.25, -0.25], "-": [-0.5, 0.5], ArrowLeft: [-0.2, -0.2], ArrowRight: [0.2, 0.2] }[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey || !(shifts || event.key === "0")) return;
  event.preventDefault();
  if (shifts) window.Plotly.relayout(node, { "xaxis.range": [from + shifts[0] * (to - from), to + shifts[1] * (to - from)] });
  else reset(node);
}
