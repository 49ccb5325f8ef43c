// The map: what is in view, its key, and what the mouse does on it.

const MOST_LABELS = 30;
const [TOP, RIGHT] = [20, 96];
let middlesTrace;
let usualLength;
let viewed = null;

// Buses leave room for the arrows of a usual branch.
function busSize() {
  const byCount = (170 * zoomed() ** 0.6) / Math.sqrt(data.buses.x.length);
  return Math.max(5, Math.min(26, byCount, Math.max(9, 0.4 * usualLength * pixels())));
}

const zoomed = () => (viewed ? Math.max(1, 1100 / Math.max(viewed.x[1] - viewed.x[0], viewed.y[1] - viewed.y[0])) : 1);
const pixels = () => (byId("map").clientHeight - TOP) / (viewed ? viewed.y[1] - viewed.y[0] : 1100);
const inView = (x, y) => !viewed || (x >= viewed.x[0] && x <= viewed.x[1] && y >= viewed.y[0] && y <= viewed.y[1]);

function drawKey(values, kinds) {
  const entry = (text, style, className = "") => {
    const mark = make("i", [], { className });
    Object.assign(mark.style, style);
    return make("span", [mark, text]);
  };
  const of = (kind) => values.filter((_, at) => kinds[at] === kind);
  const words = {
    above: (own) => `above the scale, up to ${figure(own.reduce((a, b) => Math.max(a, b)))}`,
    below: (own) => `below the scale, down to ${figure(own.reduce((a, b) => Math.min(a, b)))}`,
    none: () => "no price",
  };
  byId("key").replaceChildren(
    ...LOADINGS.map(({ name, width, dash }, kind) =>
      entry(name, { borderTop: `${Math.ceil(width)}px ${dash ? "dotted" : "solid"} ${loadingColour(kind)}` })
    ),
    ...Object.keys(words)
      .filter((kind) => of(kind).length)
      .map((kind) => entry(words[kind](of(kind)), { background: data.colours[kind] }, "dot")),
    make("span", !state.ownScale && leavesScale() ? "This period has a scale of its own." : ""),
    make("span", data.buses.geographic ? "" : "The layout is schematic.")
  );
}

function drawMap() {
  const { traces, shapes, coloraxis } = busLayer();
  const room = data.buses.x.length > MOST_LABELS ? 25 : 130;
  const axis = (name) => {
    const range = viewed?.[name] ?? [-room, data.buses[name].reduce((a, b) => Math.max(a, b)) + room];
    return { visible: false, range: [...range] };
  };
  const layout = {
    font: FONT,
    margin: { l: 0, r: RIGHT, t: TOP, b: 0, autoexpand: false },
    xaxis: axis("x"),
    yaxis: { ...axis("y"), scaleanchor: "x" },
    coloraxis,
    shapes: [...branchShapes(), ...shapes],
    annotations: busLabels(),
    showlegend: false,
    hovermode: "closest",
    hoverdistance: 14,
    dragmode: "pan",
  };
  return Plotly.react("map", [middlesTrace, ...traces], layout, { ...CONFIG, scrollZoom: true });
}

function busTip(at) {
  const { generation, load, shed, zone } = data.buses;
  const power = [["Generation", generation], ["Load", load], ["Load shed", shed]];
  return [
    ...data.prices.map((own) => [own.title, figure(own.values[state.period][at]), data.perMwh]),
    ...power.filter(([, own]) => own[state.period][at]).map(([name, own]) => [name, figure(own[state.period][at]), "MW"]),
    ...(zone[at] ? [["Zone", zone[at], ""]] : []),
  ];
}

function branchTip(at) {
  const { start, end, flow, limit, price } = data.branches;
  const mw = flow[state.period][at];
  const ends = [start[at], end[at]].map((bus) => data.buses.label[bus]);
  if (mw < 0) ends.reverse();
  if (mw === null) return [[ends.join(" – "), "", ""]];
  return [
    [ends.join(" → "), figure(Math.abs(mw)), "MW"],
    ["Limit", figure(limit[state.period][at]), "MW"],
    ["Loading", figure(loading(at), 1), "%"],
    ["Shadow price", figure(price[state.period][at]), data.perMwh],
  ];
}

function look(x, y) {
  viewed = x && { x: [...x], y: [...y] };
  return drawMap();
}

function lookAt(x, y, width) {
  const map = byId("map");
  const wide = ((map.clientWidth - RIGHT) / (map.clientHeight - TOP)) * width;
  return look([x - wide / 2, x + wide / 2], [y - width / 2, y + width / 2]);
}

async function startMap() {
  paths = branchPaths();
  middlesTrace = branchMiddles();
  usualLength = paths.map((path) => path.length).sort((a, b) => a - b)[paths.length >> 1] ?? Infinity;
  const map = await drawMap();
  const follow = () => look(map.layout.xaxis.range, map.layout.yaxis.range);
  await follow();
  map.on("plotly_relayout", follow);
  map.on("plotly_hover", ({ event, points: [point] }) => {
    if (point.data.meta === "buses") showTip(event, data.buses.label[point.customdata], busTip(point.customdata));
    else showTip(event, data.branches.label[point.pointIndex], branchTip(point.pointIndex));
  });
  map.on("plotly_unhover", hideTip);
  map.on("plotly_click", ({ points: [point] }) => point.data.meta === "buses" && setBus(point.customdata));
}
