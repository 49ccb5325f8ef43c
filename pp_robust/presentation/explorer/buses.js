// The map's buses, in the colour of a price, and their labels.

const MOST_MARKERS = 300;
const SHADES = 48;
const KINDS = ["none", "usual", "below", "above"]; // of prices, as they lie on top of each other

// A period in which many prices leave the common scale takes its own.
function leavesScale() {
  const { values, scales } = data.prices[state.price];
  const priced = values[state.period].filter((own) => own !== null);
  return priced.filter((own) => own < scales[0][0] || own > scales[0][1]).length > priced.length / 3;
}

const currentScale = () => data.prices[state.price].scales[state.ownScale || leavesScale() ? state.period + 1 : 0];

function busLayer() {
  const { x, y } = data.buses;
  const values = data.prices[state.price].values[state.period];
  const [low, high, stops] = currentScale();
  const near = 1e-7 * Math.max(Math.abs(low), Math.abs(high));
  const kinds = values.map((own) => (own === null ? "none" : own > high + near ? "above" : own < low - near ? "below" : "usual"));
  drawKey(values, kinds);
  const flat = high - low <= near;
  const colorbar = {
    title: { text: plain(data.perMwh), side: "top" },
    x: 1, xpad: 4, thickness: 14, len: 0.7, outlinewidth: 0, exponentformat: "none", separatethousands: true,
    ...(flat ? { tickvals: [low], ticktext: [figure(low)] } : {}),
  };
  const colorscale = flat ? stops.map(([at]) => [at, stops[low < 0 ? stops.length - 1 : 0][1]]) : stops;
  const coloraxis = { cmin: flat ? low - 1 : low, cmax: flat ? high + 1 : high, colorscale, colorbar };
  const many = x.length > MOST_MARKERS;
  const ring = { size: busSize() + 11, color: "rgba(0,0,0,0)", line: { color: "#332288", width: 2.5 } };
  const chosen = { type: "scatter", mode: "markers", x: [x[state.bus]], y: [y[state.bus]], marker: ring, hoverinfo: "skip" };
  const traces = [...(many ? unseenBuses(low) : busMarkers(values, kinds)), chosen];
  return { traces, shapes: many ? busShapes(values, kinds, coloraxis) : [], coloraxis };
}

const outline = () => ({ color: "#333", width: busSize() > 8 ? 0.8 : 0.3 });
const sizeOf = (kind) => busSize() * (kind === "usual" || kind === "none" ? 1 : 1.35);

function busMarkers(values, kinds) {
  return KINDS.map((kind) => {
    const buses = kinds.map((_, at) => at).filter((at) => kinds[at] === kind);
    const pick = (all) => buses.map((at) => all[at]);
    const colour = kind === "usual" ? { color: pick(values), coloraxis: "coloraxis" } : { color: data.colours[kind] };
    const marker = { size: sizeOf(kind), line: outline(), opacity: 1, ...colour };
    const [x, y] = [pick(data.buses.x), pick(data.buses.y)];
    return { type: "scatter", mode: "markers", x, y, customdata: buses, marker, hoverinfo: "none", meta: "buses" };
  });
}

// Thousands of markers are slow to restyle. So each shade is one path, and these traces only take
// the mouse and show the colour bar.
function unseenBuses(low) {
  const { x, y } = data.buses;
  const marker = { color: [low], coloraxis: "coloraxis", opacity: 0 };
  return [
    { type: "scatter", mode: "none", x, y, customdata: x.map((_, at) => at), hoverinfo: "none", meta: "buses" },
    { type: "scatter", mode: "markers", x: [x[0]], y: [y[0]], marker, hoverinfo: "skip" },
  ];
}

function busShapes(values, kinds, { cmin, cmax, colorscale }) {
  const { x, y } = data.buses;
  return KINDS.flatMap((kind) => {
    const radius = sizeOf(kind) / 2 / pixels();
    const corners = busSize() > 8 ? 14 : 6;
    const turns = Array.from({ length: corners }, (_, at) => (2 * Math.PI * at) / corners);
    const around = turns.map((turn) => [radius * Math.cos(turn), radius * Math.sin(turn)]);
    const byShade = new Map();
    kinds.forEach((own, at) => {
      if (own !== kind) return;
      const shade = kind === "usual" ? Math.round((SHADES * (values[at] - cmin)) / (cmax - cmin)) / SHADES : 0;
      const points = around.map(([dx, dy]) => `${(x[at] + dx).toFixed(2)},${(y[at] + dy).toFixed(2)}`);
      byShade.set(shade, `${byShade.get(shade) ?? ""}M${points.join("L")}Z`);
    });
    return [...byShade].sort((a, b) => a[0] - b[0]).map(([shade, path]) => {
      const fillcolor = kind === "usual" ? colourAt(colorscale, shade) : data.colours[kind];
      return { type: "path", name: "buses", path, layer: "below", fillrule: "nonzero", fillcolor, line: outline() };
    });
  });
}

function colourAt(stops, share) {
  const next = Math.max(stops.findIndex(([at]) => at >= Math.min(share, 1)), 1);
  const [[from, first], [to, second]] = [stops[next - 1], stops[next]];
  const part = (share - from) / (to - from || 1);
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  return `rgb(${[1, 3, 5].map((at) => Math.round(channel(first, at) * (1 - part) + channel(second, at) * part))})`;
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
