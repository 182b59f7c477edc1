// A data file over time, and its mean day, on which a wrong time zone shows.

import { h } from "./dom.js";

const BLUE = "#1f6fb2";
let loading;

function plotly() {
  loading ??= new Promise((onload, onerror) => document.head.append(h("script", { src: "static/plotly.js", onload, onerror })));
  return loading.then(() => window.Plotly);
}

// Plotly reads some tags in its labels.
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function chart(traces, xaxis, unit, name) {
  const element = h("div.chart", { role: "img", "aria-label": name });
  const layout = {
    height: 220,
    margin: { l: 8, r: 8, t: 8, b: 8 },
    font: { family: "system-ui, sans-serif", size: 12 },
    showlegend: false,
    dragmode: false,
    xaxis: { automargin: true, showgrid: false, ...xaxis },
    yaxis: { automargin: true, title: { text: escaped(unit ?? ""), standoff: 6 } },
  };
  plotly().then((Plotly) => element.isConnected && Plotly.newPlot(element, traces, layout, { responsive: true, displayModeBar: false }));
  return element;
}

export function seriesPlot({ plot, unit }) {
  const line = { type: "scatter", mode: "lines", name: "", line: { color: BLUE, width: 1.3 } };
  const spread = plot.max.map((most, index) => (most === null ? null : most - plot.min[index]));
  const band = { type: "bar", x: plot.time, base: plot.min, y: spread, marker: { color: "#c5dbee" }, hoverinfo: "skip" };
  const hours = plot.by_hour.map((_, hour) => hour + 0.5);
  return h("div.plots", {},
    chart([band, { ...line, x: plot.time, y: plot.mean }], { type: "date", title: { text: "Mean and range, UTC" } }, unit, "Over time"),
    chart([{ ...line, x: hours, y: plot.by_hour }], { title: { text: "Mean by hour, UTC" }, range: [0, 24], dtick: 6 }, "", "By hour"),
  );
}
