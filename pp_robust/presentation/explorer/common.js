// What all parts share. A user's text reaches the page only through make() or plain().

let data;
const state = { period: 0, price: 0, bus: 0, ownScale: false };
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#222" };
const CONFIG = {
  displaylogo: false,
  responsive: true,
  modeBarButtons: [["toImage", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

const byId = (id) => document.getElementById(id);

function make(tag, content = [], attributes = {}) {
  const node = Object.assign(document.createElement(tag), attributes);
  node.append(...[content].flat());
  return node;
}

// Plotly reads some tags in its labels.
function plain(text, most = 30) {
  const letters = Array.from(String(text));
  const short = letters.length > most ? letters.slice(0, most - 1).join("") + "…" : String(text);
  return short.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

const DECIMALS = [0, 1, 2, 3].map(
  (count) => new Intl.NumberFormat("en-US", { minimumFractionDigits: count, maximumFractionDigits: count })
);

function figure(value, decimals = 2) {
  if (value === null || !Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size < 1e-6) return DECIMALS[decimals].format(0);
  // A small net's kW must not read as 0.
  if (size < 0.5 * 10 ** -decimals) return String(Number(value.toPrecision(2)));
  return DECIMALS[decimals].format(value);
}

function table(headers, rows) {
  const line = (cells, tag) => make("tr", cells.map((cell) => make(tag, cell)));
  const head = headers.length ? [make("thead", line(headers, "th"))] : [];
  return make("table", [...head, make("tbody", rows.map((cells) => line(cells, "td")))]);
}

const note = (text) => make("p", text, { className: "note" });

function showTip(event, title, rows) {
  const tip = byId("tip");
  tip.replaceChildren(make("strong", title), table([], rows));
  tip.hidden = false;
  const left = Math.min(event.clientX + 16, innerWidth - tip.offsetWidth - 8);
  const below = event.clientY + 16 + tip.offsetHeight < innerHeight;
  tip.style.left = `${Math.max(left, 0)}px`;
  tip.style.top = `${Math.max(below ? event.clientY + 16 : event.clientY - tip.offsetHeight - 12, 0)}px`;
}

function hideTip() {
  byId("tip").hidden = true;
}

// Period t runs from t to t + 1.
function timeLayout(yTitle, more = {}) {
  const thinned = (all) => all.filter((_, at) => all.length <= 6 || at % 2 === 0);
  return {
    font: FONT,
    margin: { l: 10, r: 10, t: 10, b: 10 },
    xaxis: {
      range: [0, data.when.length],
      tickvals: thinned(data.axis.ticks),
      ticktext: thinned(data.axis.texts).map((text) => text.replace("\n", "<br>")),
      tickangle: 0,
      title: { text: data.axis.title, standoff: 6 },
      showgrid: false,
      zeroline: false,
      automargin: true,
    },
    yaxis: { title: { text: plain(yTitle), standoff: 6 }, automargin: true, gridcolor: "#eee", exponentformat: "none", separatethousands: true },
    hovermode: "x",
    shapes: [periodMark()],
    ...more,
  };
}

function periodMark() {
  const [x0, x1] = [state.period, state.period + 1];
  const line = { color: "#22222288", width: 1 };
  return { type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, line, fillcolor: "#22222211", visible: data.when.length > 1 };
}

// Steps that hold their value for a whole period.
function steps(values, more) {
  const x = [];
  const y = [];
  values.forEach((value, period) => {
    x.push(period, period + 1);
    y.push(value, value);
  });
  return { type: "scatter", mode: "lines", x, y, hoverinfo: "skip", ...more };
}

// An unseen line through the middles of the periods, which takes the hover and the click.
function middles(height) {
  const x = data.when.map((_, period) => period + 0.5);
  const line = { width: 0 };
  return { type: "scatter", mode: "lines", x, y: x.map(() => height), line, hoverinfo: "none", showlegend: false };
}

function followTime(chart, rows) {
  const periodOf = (event) => Math.floor(event.points[0].x);
  chart.on("plotly_hover", (event) => {
    showTip(event.event, data.when[periodOf(event)], rows(periodOf(event), event.points[0]));
  });
  chart.on("plotly_unhover", hideTip);
  chart.on("plotly_click", (event) => setPeriod(periodOf(event)));
}
