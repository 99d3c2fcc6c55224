// Draws the chart whenever the state or the page's width changes, and starts the page.

const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]],
  doubleClick: "autosize",
  showTips: false,
};
let view;
let drawnWidth;

function say(id, text) {
  byId(id).hidden = !text;
  (byId(id).querySelector(".text") ?? byId(id)).textContent = text;
}

function draw() {
  view = currentView();
  const isOfOneBeam = view.output.dims.includes("beam") && !("beam" in view.along);
  say("showing", whatIsShown(view));
  say("design", view.output.design);
  say("beam", isOfOneBeam ? `${state.at.beam}: ${sizesOfBeam(state.at).join(", ")}` : "");
  say("tally", tally(view));
  say("origin", origin(view));
  say("moved", whatWasMoved());
  say("blank", whyBlank(view));
  say("beyond", valuesBeyond(view));
  rest();

  // Plotly keeps the old places of its panels if only their number in a row changes.
  const isAfresh = plot.clientWidth !== drawnWidth;
  drawnWidth = plot.clientWidth;
  const { traces, layout } = chart(view, Math.max(drawnWidth, 240));
  const drawn = Plotly[isAfresh ? "newPlot" : "react"](plot, traces, { ...layout, shapes: crosshairs() }, CONFIG);
  const handlers = { plotly_hover: onHover, plotly_click: onClick, plotly_relayout: onZoom };
  for (const [event, handler] of Object.entries(handlers)) {
    plot.removeAllListeners(event);
    plot.on(event, handler);
  }
  return drawn;
}

let isPending = false;
function drawSoon() {
  if (isPending) return;
  isPending = true;
  requestAnimationFrame(() => {
    isPending = false;
    draw();
  });
}

function changed() {
  say("unsuited", "");
  draw();
  remember();
}

function rebuild() {
  settleAxes();
  buildControls();
  changed();
}

function reset(sourceName) {
  state = opening(sourceName);
  rebuild();
}

// A page that computes works out the part that is shown afresh.
function onZoom(change) {
  if (!Object.keys(change).some((key) => key.includes("range"))) return;
  for (const side of ["x", "y"].filter((each) => view[each] && !view.dims[view[each]].stepped)) {
    const dim = view.dims[view[side]];
    const { range, autorange } = plot.layout[`${side}axis`];
    const ends = range.map((end) => (dim.log ? 10 ** end : end) / dim.factor);
    state.zoom[view[side]] = autorange ? undefined : withinAxis(ends, dim);
  }
  drawSoon();
  remember();
}

function start() {
  const unsuited = openAt(location.hash.slice(1) || document.documentElement.dataset.view);
  settleAxes();
  buildControls();
  draw();
  say("unsuited", unsuited.join(", "));
}

plot.onkeydown = onKey;
plot.onblur = plot.onmouseleave = rest;
byId("rescale").onclick = () => {
  state.rescaled[view.output.scaleName] = extent(view);
  changed();
};
byId("reset").onclick = () => reset();
addEventListener("scroll", () => readout.className && rest());
addEventListener("hashchange", start);
start();
new ResizeObserver(() => plot.clientWidth !== drawnWidth && drawSoon()).observe(plot);
