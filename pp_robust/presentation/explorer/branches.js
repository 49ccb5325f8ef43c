// The map's branches, by their loading, with arrows for their flow.

const MOST_ARROWS = 200;
const LOADINGS = [
  { name: "no flow", colour: "#d9d9d9", width: 0.7, dash: "dot" },
  { name: "under 50% or no limit", colour: "#b5b9bf", width: 1 },
  { name: "50 to 90%", colour: "#70767e", width: 1.7 },
  { name: "over 90%", colour: "#23272c", width: 2.4 },
  { name: "binding constraint", width: 4.5 },
];
const FULL = 3;
const BINDS = 4;
let paths; // of each branch, with x and y at its middle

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
  const least = (busSize() + 12) / pixels();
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
