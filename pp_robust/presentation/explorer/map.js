// The network: buses in the colour of a price, and branches by their loading.

const MOST_ARROWS = 200;
const MOST_LABELS = 30;
const LOADINGS = [
  { name: "no flow", colour: "#d9d9d9", width: 0.7, dash: "dot" },
  { name: "under 50% or no limit", colour: "#b5b9bf", width: 1 },
  { name: "50 to 90%", colour: "#70767e", width: 1.7 },
  { name: "over 90%", colour: "#23272c", width: 2.4 },
  { name: "binding constraint", width: 4.5 },
];
const [TOP, RIGHT] = [20, 96];
const FULL = 3;
const BINDS = 4;
let paths; // of each branch, with x and y at its middle
let middlesTrace;
let viewed = null;

// Parallel branches bend apart.
function branchPaths() {
  const { start, end } = data.branches;
  const { x, y } = data.buses;
  const pair = (at) => `${Math.min(start[at], end[at])} ${Math.max(start[at], end[at])}`;
  const counts = new Map();
  const turns = start.map((_, at) => counts.set(pair(at), (counts.get(pair(at)) ?? 0) + 1).get(pair(at)));
  return start.map((from, at) => {
    const to = end[at];
    const [dx, dy] = [x[to] - x[from], y[to] - y[from]];
    const length = Math.hypot(dx, dy);
    const gap = Math.min(0.12, 100 / Math.sqrt(x.length) / (length || 1)) * (from < to ? 1 : -1);
    const bend = gap * (turns[at] - (counts.get(pair(at)) + 1) / 2);
    const middle = [x[from] + dx / 2 - bend * dy, y[from] + dy / 2 + bend * dx];
    const through = bend ? `L${middle.map((own) => own.toFixed(2))}` : "";
    const text = `M${x[from]},${y[from]}${through}L${x[to]},${y[to]}`;
    return { x: middle[0], y: middle[1], dx, dy, length, text };
  });
}

function loading(at) {
  const limit = data.branches.limit[state.period][at];
  return limit ? (100 * Math.abs(data.branches.flow[state.period][at])) / limit : null;
}

function loadingClass(at) {
  if (data.branches.price[state.period][at] > 1e-6) return BINDS;
  if (data.branches.flow[state.period][at] === 0) return 0;
  return loading(at) > 90 ? FULL : loading(at) >= 50 ? 2 : 1;
}

const loadingColour = (kind) => LOADINGS[kind].colour ?? data.colours.binding;
const busSize = () => Math.max(5, Math.min(26, (170 * zoomed() ** 0.6) / Math.sqrt(data.buses.x.length)));
const zoomed = () => (viewed ? Math.max(1, 1100 / Math.max(viewed.x[1] - viewed.x[0], viewed.y[1] - viewed.y[0])) : 1);
const pixels = () => (byId("map").clientHeight - TOP) / (viewed ? viewed.y[1] - viewed.y[0] : 1100);
const inView = (x, y) => !viewed || (x >= viewed.x[0] && x <= viewed.x[1] && y >= viewed.y[0] && y <= viewed.y[1]);

// As a few long paths. A trace would take an element for each branch, and draw ten times slower.
function branchShapes() {
  const thin = data.buses.x.length > 300 && zoomed() < 3 ? 0.7 : 1;
  const classes = paths.map((_, at) => loadingClass(at));
  const arrows = arrowed(classes);
  const shape = (name, parts, style) => (parts.length ? [{ type: "path", name, path: parts.join(""), layer: "below", ...style }] : []);
  return LOADINGS.flatMap(({ width, dash }, kind) => {
    const line = { color: loadingColour(kind), width: kind === BINDS ? width : width * thin, dash };
    const lines = paths.filter((_, at) => classes[at] === kind).map((path) => path.text);
    const heads = arrows.filter((at) => classes[at] === kind).map((at) => arrowHead(at, kind));
    const filled = { fillcolor: loadingColour(Math.max(kind, 2)), fillrule: "nonzero", line: { width: 0 } };
    return [...shape("lines", lines, { line }), ...shape("arrows", heads, filled)];
  });
}

// Arrows go to the branches in view that have room for one, the fullest first.
function arrowed(classes) {
  const flow = data.branches.flow[state.period];
  const least = (busSize() + 16) / pixels();
  return paths
    .map((_, at) => at)
    .filter((at) => flow[at] && inView(paths[at].x, paths[at].y) && paths[at].length > least)
    .sort((a, b) => classes[b] - classes[a] || Math.abs(flow[b]) - Math.abs(flow[a]))
    .slice(0, MOST_ARROWS);
}

function arrowHead(at, kind) {
  const { x, y, dx, dy, length } = paths[at];
  const size = (Math.min(busSize(), 12) / 2 + (kind === BINDS ? 5 : 0.6 * kind)) / pixels();
  const way = (Math.sign(data.branches.flow[state.period][at]) * size) / length;
  const corner = (ahead, left) => `${(x + way * (ahead * dx - left * dy)).toFixed(3)},${(y + way * (ahead * dy + left * dx)).toFixed(3)}`;
  return `M${corner(1, 0)}L${corner(-0.8, 0.7)}L${corner(-0.8, -0.7)}Z`;
}

function branchMiddles() {
  const [x, y] = [paths.map((path) => path.x), paths.map((path) => path.y)];
  return { type: "scatter", mode: "none", x, y, hoverinfo: "none", meta: "branches" };
}

// A period in which many prices leave the common scale takes its own.
function leavesScale() {
  const { values, scales } = data.prices[state.price];
  const priced = values[state.period].filter((own) => own !== null);
  return priced.filter((own) => own < scales[0][0] || own > scales[0][1]).length > priced.length / 3;
}

const currentScale = () => data.prices[state.price].scales[state.ownScale || leavesScale() ? state.period + 1 : 0];

function busTraces() {
  const { x, y } = data.buses;
  const values = data.prices[state.price].values[state.period];
  const [low, high, stops] = currentScale();
  const near = 1e-7 * Math.max(Math.abs(low), Math.abs(high));
  const kinds = values.map((own) => (own === null ? "none" : own > high + near ? "above" : own < low - near ? "below" : "usual"));
  const line = { color: "#333", width: busSize() > 8 ? 0.8 : 0.3 };
  const traces = ["none", "usual", "below", "above"].map((kind) => {
    const buses = x.map((_, at) => at).filter((at) => kinds[at] === kind);
    const pick = (all) => buses.map((at) => all[at]);
    const marker = { size: busSize() * (kind === "usual" || kind === "none" ? 1 : 1.25), line, opacity: 1 };
    Object.assign(marker, kind === "usual" ? { color: pick(values), coloraxis: "coloraxis" } : { color: data.colours[kind] });
    return { type: "scatter", mode: "markers", x: pick(x), y: pick(y), customdata: buses, marker, hoverinfo: "none", meta: "buses" };
  });
  const ring = { size: busSize() + 11, color: "rgba(0,0,0,0)", line: { color: "#332288", width: 2.5 } };
  traces.push({ type: "scatter", mode: "markers", x: [x[state.bus]], y: [y[state.bus]], marker: ring, hoverinfo: "skip" });
  const flat = high - low <= near;
  const colorbar = {
    title: { text: plain(data.perMwh), side: "right" },
    thickness: 14, len: 0.7, outlinewidth: 0, exponentformat: "none", separatethousands: true,
    ...(flat ? { tickvals: [low], ticktext: [figure(low)] } : {}),
  };
  drawKey(values, kinds);
  const scale = flat ? stops.map(([at]) => [at, stops[low < 0 ? stops.length - 1 : 0][1]]) : stops;
  return [traces, { cmin: flat ? low - 1 : low, cmax: flat ? high + 1 : high, colorscale: scale, colorbar }];
}

// Where few buses are in view, each gets the first place for its label that is free.
function busLabels() {
  const { x, y, label } = data.buses;
  const values = data.prices[state.price].values[state.period];
  const shown = x.map((_, at) => at).filter((at) => inView(x[at], y[at]));
  if (shown.length > MOST_LABELS || !viewed) return [];
  const scale = pixels();
  const radius = busSize() / 2 + 9;
  const taken = shown.map((at) => [x[at] * scale, y[at] * scale, radius - 4, radius - 4]);
  return shown.flatMap((at) => {
    const text = `${plain(label[at], 18)}<br><b>${figure(values[at])}</b>`;
    const [width, height] = [3.4 * Math.max(Math.min(label[at].length, 18), 7) + 2, 16];
    for (const [right, up] of [[0, 1], [0, -1], [1, 0], [-1, 0]]) {
      const [xshift, yshift] = [right * (radius + width), up * (radius + height)];
      const box = [x[at] * scale + xshift, y[at] * scale + yshift, width, height];
      const covers = (own) => Math.abs(own[0] - box[0]) < own[2] + width && Math.abs(own[1] - box[1]) < own[3] + height;
      if (!taken.some(covers)) {
        taken.push(box);
        return [{ x: x[at], y: y[at], xshift, yshift, text, showarrow: false, bgcolor: "#ffffffcc" }];
      }
    }
    return [];
  });
}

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
  const [buses, coloraxis] = busTraces();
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
    shapes: branchShapes(),
    annotations: busLabels(),
    showlegend: false,
    hovermode: "closest",
    hoverdistance: 14,
    dragmode: "pan",
  };
  return Plotly.react("map", [middlesTrace, ...buses], layout, { ...CONFIG, scrollZoom: true });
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
