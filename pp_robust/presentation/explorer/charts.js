// The horizon at a glance: dispatch, commitment, reserves and money.

const MOST_ROW_LABELS = 22;
const timeCharts = ["bus-chart"];

function empty(id, text) {
  byId(id).replaceChildren(note(text));
  byId(id).style.height = "auto";
}

async function timeChart(id, traces, layout, rows) {
  timeCharts.push(id);
  followTime(await Plotly.newPlot(id, traces, layout, CONFIG), rows);
}

function drawDispatch() {
  if (!data.dispatch.length) return empty("dispatch", "No unit runs.");
  const traces = data.dispatch.flatMap(([name, mw], at) => {
    const style = { name: plain(name), legendgroup: String(at), fillcolor: data.colours.groups[at], line: { width: 0 } };
    const part = (clip, stackgroup, showlegend) => steps(mw.map((own) => clip(own, 0)), { ...style, stackgroup, showlegend });
    return [part(Math.max, "in", true), ...(mw.some((own) => own < 0) ? [part(Math.min, "out", false)] : [])];
  });
  // Plotly stacks by x, so a step must end just before the next begins.
  for (const trace of traces) trace.x = trace.x.map((x, at) => (at % 2 ? x - 1e-6 : x));
  const layout = timeLayout("MW", { showlegend: true, legend: { traceorder: "reversed", tracegroupgap: 0 } });
  const rows = (period) => data.dispatch.map(([name, mw]) => [name, figure(mw[period]), "MW"]).reverse();
  return timeChart("dispatch", [...traces, middles(0)], layout, rows);
}

function drawCommitment() {
  const { units, on } = data.commitment;
  if (!units.length) return empty("commitment", "The net has no producer.");
  byId("commitment-note").textContent = `Dark is on. ${data.commitment.note}`;
  const trace = {
    type: "heatmap", z: on, x0: 0.5, dx: 1, y0: 0, dy: 1, zmin: 0, zmax: 1, ygap: units.length > 60 ? 0 : 2,
    colorscale: [[0, "#e8e8e8"], [1, data.colours.groups[0]]], showscale: false, hoverinfo: "none",
  };
  const every = Math.ceil(units.length / MOST_ROW_LABELS);
  const tickvals = units.map((_, at) => at).filter((at) => at % every === 0);
  const ticktext = tickvals.map((at) => plain(units[at], 22));
  const yaxis = { tickvals, ticktext, autorange: "reversed", automargin: true, showgrid: false, zeroline: false, tickfont: { size: 11 } };
  const rows = (period, point) => [[units[point.y], on[point.y][period] ? "on" : "off"]];
  return timeChart("commitment", [trace], timeLayout("", { yaxis, hovermode: "closest" }), rows);
}

function drawReserves() {
  if (!data.reserves.length) return empty("reserves", "There is no reserve to draw: none is reported, or it has no limit.");
  const colours = [0, 6, 2, 4, 1, 7, 3, 5, 8].map((at) => data.colours.groups[at]);
  // Products are far smaller than the market's own reserve, and get an axis of their own.
  const both = new Set(data.reserves.map(([, , kind]) => kind === "product")).size > 1;
  const traces = data.reserves.map(([name, mw, kind], at) => {
    const line = { color: colours[at % colours.length], dash: kind === "required" ? "dash" : "solid" };
    return steps(mw, { name: plain(name), line, yaxis: both && kind === "product" ? "y2" : "y" });
  });
  const layout = timeLayout("MW", { showlegend: true });
  if (both) {
    layout.yaxis2 = { ...layout.yaxis, domain: [0.56, 1], title: { text: "Products, MW" }, rangemode: "tozero" };
    layout.yaxis.domain = [0, 0.5];
  }
  const rows = (period) => data.reserves.map(([name, mw]) => [name, figure(mw[period] && Math.abs(mw[period])), "MW"]);
  return timeChart("reserves", [...traces, middles(0), ...(both ? [{ ...middles(0), yaxis: "y2" }] : [])], layout, rows);
}

// Payers on the left and payees on the right, with the market's account between them.
async function drawMoney() {
  const { paid, received } = data.money;
  byId("money-note").textContent = data.money.note;
  if (!paid.length && !received.length) return empty("money", "No money changes hands.");
  const accounts = [...paid, ...received];
  const items = [...new Set(accounts.map(([, item]) => item))];
  const colour = (item) => data.colours.groups[(items.indexOf(item) + 1) % 9];
  const total = Math.max(...[paid, received].map((side) => side.reduce((sum, own) => sum + own[2], 0)));
  const money = (amount) => `${figure(amount, total > 1e4 && amount >= 10 ? 0 : 2)} ${data.currency}`.trim();
  const trace = {
    type: "sankey",
    arrangement: "fixed",
    node: {
      label: [...accounts.map(([group, item, amount]) => plain(`${group}, ${item}: ${money(amount)}`, 70)), ""],
      color: [...accounts.map(([, item]) => colour(item)), "#222"],
      pad: 16, thickness: 10, line: { width: 0 }, hoverinfo: "skip",
    },
    link: {
      source: accounts.map((_, at) => (at < paid.length ? at : accounts.length)),
      target: accounts.map((_, at) => (at < paid.length ? accounts.length : at)),
      value: accounts.map(([, , amount]) => amount),
      color: accounts.map(([, item]) => `${colour(item)}66`),
      hoverinfo: "skip",
    },
    textfont: { size: 11, shadow: "0 0 3px #fff, 0 0 3px #fff, 0 0 3px #fff" },
  };
  byId("money").style.height = `${Math.max(330, 150 + 24 * Math.max(paid.length, received.length))}px`;
  const layout = { font: FONT, margin: { l: 4, r: 4, t: 12, b: 12 } };
  return Plotly.newPlot("money", [trace], layout, { ...CONFIG, displayModeBar: false });
}

function moveMarks() {
  for (const id of timeCharts) Plotly.relayout(id, { shapes: [periodMark()] });
}
