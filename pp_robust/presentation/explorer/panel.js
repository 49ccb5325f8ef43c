// Beside the map: the chosen bus's prices and their reasons, and the binding constraints.

const MOST_PARTS = 8;
const priceAt = (column) => data.prices.find((own) => own.column === column)?.values[state.period][state.bus] ?? null;
const vectorAt = (place, constant) => data.reasons.vectors[place][state.bus] + constant;

function drawBusChart() {
  const series = data.prices.map((own) => own.values.map((row) => row[state.bus]));
  const traces = data.prices.flatMap((own, at) => {
    const part = /^lmp_(congestion|loss)/.test(own.column);
    if (at && at !== state.price && (part || !series[at].some(Boolean))) return [];
    const line = { color: data.colours.groups[[0, 1, 2, 6, 4, 7, 5, 3, 8][at % 9]], width: at ? 1.6 : 3 };
    return [steps(series[at], { name: own.title, line })];
  });
  const layout = timeLayout(data.perMwh, {
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 } },
  });
  delete layout.xaxis.title;
  const height = series[0].find((own) => own !== null) ?? 0;
  return Plotly.react("bus-chart", [...traces, middles(height)], layout, { ...CONFIG, displayModeBar: false });
}

function partsTable(parts) {
  const [energy, ...others] = parts
    .map(([label, price, ...vector]) => ({ label, price, factor: vectorAt(...vector) }))
    .map((own) => ({ ...own, amount: own.factor * (own.price ?? 1) }))
    .filter((own, at) => !at || Math.abs(own.factor) > 1e-6);
  others.sort((a, b) => Math.abs(b.amount) - Math.abs(a.amount));
  const rest = others.length > MOST_PARTS + 1 ? others.splice(MOST_PARTS) : [];
  const rows = [energy, ...others].map(({ label, price, factor, amount }) =>
    price === null ? [label, "", "", figure(amount)] : [label, figure(price), figure(factor, 3), figure(amount)]
  );
  if (rest.length) rows.push([`${rest.length} others`, "", "", figure(rest.reduce((sum, own) => sum + own.amount, 0))]);
  const shown = table(["", "Flow price", "Flow per MW", data.perMwh], [...rows, ["LMP", "", "", figure(priceAt("lmp"))]]);
  shown.querySelector("tbody").lastChild.className = "total";
  shown.id = "parts";
  return shown;
}

function reasonsOf({ parts, points, units }) {
  const shown = [partsTable(parts)];
  if (parts.some(([, price]) => price !== null)) {
    shown.push(note("A constraint adds its price times the flow of one more MW to this bus (PTDF)."));
  }
  const priced = points.map(([words, ...vector]) => [words, vectorAt(...vector)]).filter(([, price]) => Math.abs(price) > 1e-6);
  if (priced.length) {
    const rows = priced.map(([words, price]) => [words, figure(price)]);
    shown.push(make("h3", "Worst deviations behind the UMPs"), table(["MW from the forecast", data.perMwh], rows));
  }
  if (units.rows.length) {
    const rows = units.rows.map(([label, mw, cost]) => [label, figure(mw), figure(cost)]);
    shown.push(make("h3", "Marginal units of this period"), table(["", "MW", data.perMwh], rows));
    if (units.more) shown.push(note(`${units.more} cheaper ones are not shown.`));
  }
  return shown;
}

function drawWhy() {
  const shown = [make("h3", `Why, in ${data.when[state.period]}`)];
  if (priceAt("lmp") === null) {
    shown.push(note("The bus has no price: it has no supply, nothing in its island can move, or the period is not settled."));
  } else if (data.reasons) {
    shown.push(...reasonsOf(data.reasons.periods[state.period]));
  } else {
    shown.push(table([], busTip(state.bus)), note(`${data.noReasons} The binding constraints are listed below.`));
  }
  if (data.reasons && data.when.length === 1) shown.unshift(table([], busTip(state.bus)));
  if (data.unique[state.period] === false) shown.push(note("Other prices would be valid too in this period."));
  byId("why").replaceChildren(...shown);
}

function drawBus() {
  const { label, index } = data.buses;
  const plainName = label[state.bus].startsWith(`bus ${index[state.bus]}`);
  const suffix = plainName ? [] : [make("span", ` index ${index[state.bus]}`, { className: "note" })];
  byId("bus-title").replaceChildren(label[state.bus], ...suffix);
  drawWhy();
  return drawBusChart();
}

function drawBinding() {
  const rows = data.binding[state.period];
  if (!rows.length) return byId("binding").replaceChildren(note(`No limit on a flow binds in ${data.when[state.period]}.`));
  const headers = ["Constraint", "Flow (MW)", "Limit (MW)", `Shadow price (${data.perMwh})`];
  const shown = table(headers, rows.map(([label, ...values]) => [label, ...values.slice(0, 3).map((own) => figure(own))]));
  shown.querySelectorAll("tbody tr").forEach((line, at) => {
    const path = paths[rows[at][4]];
    if (!path) return;
    Object.assign(line, { className: "link", title: "Show it on the map" });
    line.onclick = () => {
      lookAt(path.x, path.y, Math.max(3 * path.length, 2500 / Math.sqrt(data.buses.x.length)));
      byId("map").scrollIntoView({ block: "center" });
    };
  });
  const early = rows.some(([, flow, limit]) => flow !== null && Math.abs(flow) < 0.999 * Math.abs(limit));
  byId("binding").replaceChildren(shown, ...(early ? [note("A flow below its limit binds under a deviation from the forecast.")] : []));
}
