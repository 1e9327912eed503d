// Draws each figure's marks (see charts.py) with Plotly, as it comes into view and again for paper.
"use strict";

// Okabe and Ito's colours, and the viridis ramp: both stay distinct to colour-blind readers.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000"];
const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [230, 210, 30]];
const DASHES = ["solid", "dash", "dot", "dashdot"];
const STYLES = {
  main: { colour: "#0072b2" },
  second: { colour: "#e69f00", dash: "dot" },
  faint: { colour: "#b0b9c2" },
  target: { colour: "#009e73", dash: "dash" },
  limit: { colour: "#d55e00", dash: "dashdot" },
  now: { colour: "#000000", symbol: "diamond", size: 11 },
  published: { colour: "#52606d", dash: "dash" },
  left_out: { colour: "#d55e00", symbol: "x", size: 10 },
};
const PAPER_WIDTH = { half: 330, wide: 680 };

// Plotly reads tags and entities in any text, and names here are the users' own.
function plain(value) {
  if (typeof value !== "string") return value;
  return value.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function wrapped(text, letters) {
  const lines = [];
  for (const word of text.split(" ")) {
    if (lines.length && `${lines.at(-1)} ${word}`.length <= letters) lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return lines.map(plain).join("<br>");
}

function onRamp(position, count) {
  const at = count > 1 ? (position / (count - 1)) * (RAMP.length - 1) : 0;
  const [from, to] = [RAMP[Math.floor(at)], RAMP[Math.ceil(at)]];
  return `rgb(${from.map((part, i) => Math.round(part + (to[i] - part) * (at % 1)))})`;
}

function band(mark, colour) {
  const known = mark.x.map((_, i) => i).filter((i) => mark.low[i] != null && mark.high[i] != null);
  const back = [...known].reverse();
  return {
    x: [...known, ...back].map((i) => mark.x[i]),
    y: [...known.map((i) => mark.high[i]), ...back.map((i) => mark.low[i])],
    mode: "lines", fill: "toself", fillcolor: `${colour}2e`, line: { width: 0 },
    hoverinfo: "skip", showlegend: false,
  };
}

// Labels that would cover an earlier one are left to the pointer and the table.
function spacedLabels(mark, extent) {
  const share = (key, i) => (mark[key][i] - extent[key][0]) / (extent[key][1] - extent[key][0] || 1);
  const shown = [];
  const texttemplate = mark.x.map((_, i) => {
    const isNear = (j) => Math.abs(share("x", i) - share("x", j)) < 0.4 && Math.abs(share("y", i) - share("y", j)) < 0.1;
    if (shown.some(isNear)) return " ";
    shown.push(i);
    return "%{text}";
  });
  const textposition = mark.x.map((_, i) => (share("x", i) > 0.5 ? "top left" : "top right"));
  return { texttemplate, textposition, textfont: { size: 10 } };
}

// Each takes a mark, the trace's common parts, and its look; and returns Plotly traces.
const TRACES = {
  line: (mark, trace, look) => [
    ...(mark.low ? [band(mark, look.colour)] : []),
    { ...trace, mode: mark.x.length < 12 ? "lines+markers" : "lines", marker: { size: 5 },
      line: { color: look.colour, dash: look.dash, width: 2 } },
  ],
  // Later years are darker.
  path: (mark, trace) => [{
    ...trace, mode: "lines+markers", line: { color: "#9aa5b1", width: 1 },
    marker: { size: 6, color: mark.x.map((_, i) => i), colorscale: [[0, "#b7d7ea"], [1, "#003f66"]] },
  }],
  ramp: (mark, trace, look) => [{ ...trace, mode: "lines", line: { color: look.ramp, width: 1.6 } }],
  choice: (mark, trace, look) => look.isChosen
    ? TRACES.line(mark, { ...trace, zorder: 1, showlegend: true }, STYLES.main)
    : [{ ...trace, mode: "lines", showlegend: false, line: { color: STYLES.faint.colour, width: 1 } }],
  points: (mark, trace, look) => [{
    ...trace, mode: mark.has_labels_shown ? "markers+text" : "markers", cliponaxis: false,
    ...(mark.has_labels_shown && spacedLabels(mark, look.extent)),
    marker: { color: look.colour, symbol: look.symbol, size: look.size ?? 7 },
    error_y: mark.low?.[0] == null ? undefined : {
      array: mark.high.map((high, i) => high - mark.y[i]), color: look.colour,
      arrayminus: mark.low.map((low, i) => mark.y[i] - low), symmetric: false,
    },
  }],
  bars: (mark, trace, look) => [{ ...trace, type: "bar", marker: { color: look.colour } }],
  stack: (mark, trace, look) => [{ ...trace, type: "bar", marker: { color: look.ramp } }],
  across: (mark, trace) => [{
    ...trace, type: "bar", orientation: "h", marker: { color: mark.x.map((x) => COLOURS[x < 0 ? 1 : 0]) },
  }],
  bubbles: (mark, trace, look) => [{
    ...trace, mode: "markers", text: mark.sizes.map((size) => `Residual ${size.toFixed(2)}`),
    hovertemplate: "%{x}, %{y}<br>%{text}<extra></extra>",
    marker: { size: mark.sizes.map((size) => Math.min(7 * Math.sqrt(Math.abs(size)), 24)), line: { width: 1 },
      ...(mark.sizes[0] > 0 ? { color: COLOURS[0] } : { color: COLOURS[4], symbol: "circle-open" }) },
  }],
  boxes: (mark, trace) => {
    const [lowerfence, q1, median, q3, upperfence] = [0, 1, 2, 3, 4].map((i) => mark.quantiles.map((q) => q[i]));
    return [{ type: "box", orientation: "h", name: trace.name, y: trace.y, lowerfence, q1, median, q3, upperfence,
      line: { color: COLOURS[0], width: 1.3 }, hoverinfo: "skip" }];
  },
};

// A level or a wall spans the plot.
function reference(mark, look) {
  const [along, across] = mark.kind === "level" ? ["x", "y"] : ["y", "x"];
  const value = mark[across][0];
  return {
    type: "line", name: plain(mark.name), showlegend: true, line: { color: look.colour, dash: look.dash, width: 2 },
    [`${along}ref`]: "paper", [`${along}0`]: 0, [`${along}1`]: 1, [`${across}0`]: value, [`${across}1`]: value,
  };
}

function zone({ x, y }, look) {
  return { type: "rect", layer: "below", x0: x[0], x1: x[1], y0: y[0], y1: y[1], fillcolor: `${look.colour}22`, line: { width: 0 } };
}

function axis(settings, values, letters) {
  const common = {
    title: { text: wrapped(settings.title, letters), standoff: 8 }, automargin: true, fixedrange: true,
    gridcolor: "#e8ecf0", zerolinecolor: "#9aa5b1", ticklabelstandoff: 4,
  };
  if (settings.kind === "names") return { ...common, type: "category", autorange: "reversed", dtick: 1 };
  if (settings.kind === "whole") {
    const isShort = Math.max(...values) - Math.min(...values) < 8;
    return { ...common, tickformat: "d", showgrid: false, zeroline: false, dtick: isShort ? 1 : undefined };
  }
  const isTiny = values.some(Boolean) && values.every((value) => Math.abs(value) < 1e-3);
  const isAmount = settings.kind === "amount";
  return { ...common, rangemode: isAmount ? "tozero" : "normal",
    autorangeoptions: isAmount ? { include: 1.06 * Math.max(0, ...values) } : undefined,
    tickformat: isTiny ? "~e" : ",~f", hoverformat: isTiny ? ".3~e" : ",.4~r" };
}

function draw(figure, paperWidth) {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  const plot = figure.querySelector(".plot");
  const width = paperWidth ?? plot.clientWidth;
  const chosen = figure.querySelector("select")?.selectedIndex;
  const [traces, shapes] = [[], []];
  const nameLetters = Math.round(width / 17);
  const values = (key) => chart.marks.flatMap((mark) => (mark.kind === "zone" ? [] : mark[key] ?? [])).filter((value) => value != null);
  const ends = (key) => [Math.min(...values(key)), Math.max(...values(key))];
  const extent = { x: ends("x"), y: ends("y") };
  chart.marks.forEach((mark, position) => {
    const look = {
      colour: COLOURS[position % COLOURS.length], dash: mark.style ? "solid" : DASHES[position % DASHES.length],
      ramp: onRamp(position, chart.marks.length), isChosen: position === chosen, extent, ...STYLES[mark.style],
    };
    if (mark.kind === "level" || mark.kind === "wall") return shapes.push(reference(mark, look));
    if (mark.kind === "zone") return shapes.push(zone(mark, look));
    if (!mark.y) return;
    const trace = {
      name: plain(mark.name), x: mark.x, meta: mark.picks, text: mark.labels?.map(plain),
      y: chart.y.kind === "names" ? mark.y.map((name) => wrapped(name, nameLetters)) : mark.y,
      hovertemplate: `${mark.labels ? "%{text}<br>" : ""}%{x}: %{y}<extra>%{fullData.name}</extra>`,
    };
    traces.push(...TRACES[mark.kind](mark, trace, look));
  });
  const names = chart.y.kind === "names" ? traces[0]?.y ?? [] : [];
  const lines = Math.max(1, ...names.map((name) => name.split("<br>").length));
  // A narrow chart's legend takes about a line for every two entries.
  const legend = width < 400 && chosen === undefined ? 9 * Math.min(chart.marks.length, 12) : 20;
  const height = names.length ? 100 + names.length * (7 + 14 * lines) : legend + (paperWidth ? 205 : 290);
  plot.style.height = `${height}px`;
  const stamp = [document.body.dataset.stamp, "simulated" in figure.dataset && "Simulated"].filter(Boolean).join(" - ");
  const layout = {
    width, height, shapes, barmode: "relative", dragmode: false, hovermode: "closest",
    font: { family: getComputedStyle(figure).fontFamily, size: paperWidth ? 9.5 : 12, color: "#1b2733" },
    margin: { l: 45, r: 22, t: 14, b: 38 },
    xaxis: axis(chart.x, values("x"), width / (names.length ? 13 : 8)), yaxis: axis(chart.y, values("y"), 32),
    showlegend: chart.marks.length > 1,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal", itemsizing: "trace" },
    // Within the picture, so that a saved or pasted chart still says so.
    annotations: stamp ? [{
      text: stamp, xref: "paper", yref: "paper", x: 1, y: 0.5, xanchor: "left", xshift: 2, textangle: 90,
      showarrow: false, font: { color: "#6b7885" },
    }] : [],
  };
  Plotly.newPlot(plot, traces, layout, {
    displaylogo: false, modeBarButtons: [["toImage"]], toImageButtonOptions: { filename: "chart", scale: 3 },
  });
  plot.on("plotly_click", ({ points: [{ data, x }] }) => {
    if (data.meta) figure.dispatchEvent(new CustomEvent("pick", { bubbles: true, detail: { name: data.meta, x } }));
  });
  plot.dataset.width = width;
}

// Where a chart follows one policy or variant among many, one choice serves its whole section.
function addChooser(figure) {
  const { marks } = JSON.parse(figure.querySelector("script").textContent);
  if (marks[0]?.kind !== "choice") return;
  const select = document.createElement("select");
  select.setAttribute("aria-label", "The one to show in colour");
  select.append(...marks.map((mark) => new Option(mark.name)));
  select.addEventListener("change", () => {
    for (const other of figure.parentElement.querySelectorAll("select")) {
      other.selectedIndex = select.selectedIndex;
      draw(other.closest("figure"));
    }
  });
  figure.querySelector("figcaption").after(select);
}

let figures = [];
const isOnShow = (figure) => !figure.closest("details:not([open])");
const inView = new Set();

function drawThoseInView() {
  for (const figure of inView) {
    const plot = figure.querySelector(".plot");
    if (isOnShow(figure) && plot.clientWidth && plot.clientWidth !== Number(plot.dataset.width)) draw(figure);
  }
}

const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) inView[isIntersecting ? "add" : "delete"](target);
  drawThoseInView();
}, { rootMargin: "400px" });

// A page that replaces its figures calls this again.
function watchFigures() {
  watcher.disconnect();
  inView.clear();
  for (const figure of figures) Plotly.purge(figure.querySelector(".plot"));
  figures = [...document.querySelectorAll("figure")];
  for (const figure of figures) {
    addChooser(figure);
    watcher.observe(figure);
  }
}

watchFigures();
document.addEventListener("toggle", drawThoseInView, true);
addEventListener("resize", () => matchMedia("print").matches || drawThoseInView());
addEventListener("afterprint", drawThoseInView);
addEventListener("beforeprint", () => {
  for (const figure of figures.filter(isOnShow)) draw(figure, PAPER_WIDTH[figure.className]);
});
