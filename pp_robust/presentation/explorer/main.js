// Unpacks the data, and ties the controls to the parts.

const PLAY_MS = 600;
const MARKS_MS = 150;
let frame = null;
let marks = null;
let playing = null;

async function unpack() {
  const bytes = Uint8Array.from(atob(byId("data").textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

// The texts follow at once, the map with the next frame, and the charts once the slider rests.
function setPeriod(period) {
  state.period = Math.max(0, Math.min(period, data.when.length - 1));
  byId("period").value = state.period;
  byId("when").textContent = data.when[state.period];
  drawWhy();
  drawBinding();
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(drawMap);
  clearTimeout(marks);
  marks = setTimeout(moveMarks, MARKS_MS);
}

function setBus(bus) {
  state.bus = bus;
  drawBus();
  drawMap();
}

function findBus() {
  const { label, index, x, y } = data.buses;
  const text = byId("find").value.trim();
  const named = label.findIndex((own) => own.toLowerCase() === text.toLowerCase());
  const bus = named >= 0 ? named : index.findIndex((own) => String(own) === text);
  byId("find").setCustomValidity(bus < 0 && text ? "No bus has this name or index." : "");
  if (bus < 0) return byId("find").reportValidity();
  setBus(bus);
  if (x.length > 300) lookAt(x[bus], y[bus], 5000 / Math.sqrt(x.length));
}

function togglePlay() {
  const next = () => setPeriod((state.period + 1) % data.when.length);
  playing = playing ? clearInterval(playing) : setInterval(next, PLAY_MS);
  byId("play").textContent = playing ? "Pause" : "Play";
}

function startControls() {
  byId("heading").textContent = data.heading === document.title ? "" : data.heading;
  const capital = (name) => name[0].toUpperCase() + name.slice(1);
  byId("figures").append(...data.figures.map(([name, text]) => make("div", [make("dt", capital(name)), make("dd", text)])));
  byId("price").append(...data.prices.map((own, at) => make("option", own.title, { value: at })));
  for (const value of data.buses.label) byId("bus-list").append(make("option", [], { value }));
  document.querySelector("nav").hidden = byId("bus-chart").hidden = data.when.length < 2;
  byId("period").max = data.when.length - 1;
  byId("period").oninput = (event) => setPeriod(Number(event.target.value));
  byId("play").onclick = togglePlay;
  byId("find").onchange = findBus;
  byId("price").onchange = (event) => {
    state.price = Number(event.target.value);
    setBus(state.bus);
  };
  byId("scale").onchange = (event) => {
    state.ownScale = event.target.value === "one";
    drawMap();
  };
}

async function start() {
  data = await unpack();
  const first = data.prices[0].values[data.start].map((own) => own ?? -Infinity);
  state.period = data.start;
  state.bus = first.reduce((best, own, at) => (own > first[best] ? at : best), 0);
  startControls();
  await startMap();
  const prices = (period) => data.prices.map((own) => [own.title, figure(own.values[period][state.bus]), data.perMwh]);
  followTime(await drawBus(), prices);
  await Promise.all([drawDispatch(), drawCommitment(), drawReserves(), drawMoney()]);
  setPeriod(state.period);
  document.body.dataset.ready = "true";
}

start();
