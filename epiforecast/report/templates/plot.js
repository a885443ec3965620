// Plotly traces in the page's style, and the figure that holds them.

const INK = "#1b2733";
const GREY = "#b9c3cc";
const BLUE = "#0072b2";
const VERMILION = "#d55e00";
const GREEN = "#009e73";
const AMBER = "#e69f00";
const PRINT_SIZE = { width: 700, height: 200 };
const PRINTED_PANEL_SIZE = { width: 220, height: 110 };

const tint = (colour, opacity) =>
  colour +
  Math.round(255 * opacity)
    .toString(16)
    .padStart(2, "0");
const largest = (values) => values.reduce((most, value) => Math.max(most, value ?? 0), 0);
const pluck = (rows, column) => rows.map((row) => row[column]);

// The top of a chart. A very high interval is cut off, so that the other lines stay readable.
function ceiling(likely, possible) {
  const least = largest(likely) || 1;
  return 1.06 * Math.max(least, Math.min(largest(possible), 2 * least));
}
const croppedNote = (possible, top, format = target.roughly) =>
  largest(possible) > top && say("chart.cropped", { value: format(largest(possible)) });

// A line is not drawn across missing weeks.
const withGaps = (weeks) =>
  weeks.flatMap((week, index) =>
    index && week.day - weeks[index - 1].day > 7 ? [{ day: week.day - 7 }, week] : [week],
  );

const trace = (rows, column, style) => ({
  x: rows.map((row) => isoDate(row.day)),
  y: pluck(rows, column),
  hoverinfo: "skip",
  ...style,
});
const line = (rows, column, color, style = {}) =>
  trace(rows, column, { mode: "lines", line: { color, width: 2, ...style } });
const dots = (rows, column, color, style = {}) =>
  trace(rows, column, { mode: "markers", marker: { color, size: 7, ...style } });

function band(rows, lower, upper, colour, opacity) {
  const edge = (column) => rows.map((row) => ({ day: row.day, value: row[column] }));
  const outline = [...edge(lower), ...edge(upper).reverse()];
  return trace(outline, "value", {
    mode: "none",
    fill: "toself",
    fillcolor: tint(colour, opacity),
  });
}

const forecastTraces = (rows) => [
  band(rows, "lower_95", "upper_95", BLUE, 0.15),
  band(rows, "lower_50", "upper_50", BLUE, 0.25),
  line(rows, "median", BLUE),
];

// Plotly would read tags.
const escaped = (text) => text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);

// One label for each day, whatever is drawn there. `lines` are plain text.
function hover(points) {
  const wrapped = (text) =>
    text
      .match(/\S.{0,47}(?=\s|$)|\S+/g)
      .map(escaped)
      .join("<br>");
  const text = ({ lines: [title, ...rest] }) =>
    [`<b>${escaped(title)}</b>`, ...rest.filter(Boolean).map(wrapped)].join("<br>");
  return {
    ...dots(points, "value", INK, { opacity: 0 }),
    text: points.map(text),
    hoverinfo: "text",
  };
}

const level = (y, color, dash) => ({
  type: "line",
  xref: "paper",
  x0: 0,
  x1: 1,
  y0: y,
  y1: y,
  line: { color, dash, width: 1.5 },
});
const levelLabel = (y, text) => ({
  text,
  y,
  x: 0,
  xref: "paper",
  xanchor: "left",
  yanchor: "bottom",
  showarrow: false,
  font: { color: "#b34700" },
});
const shade = (from, to, fillcolor) => ({
  type: "rect",
  yref: "paper",
  y0: 0,
  y1: 1,
  layer: "below",
  line: { width: 0 },
  fillcolor,
  x0: dateOf(from).toISOString(),
  x1: dateOf(to).toISOString(),
});

// A strip at the left edge, which colours a range of values.
const strip = (y0, y1, fillcolor) => ({
  type: "rect",
  xref: "paper",
  xsizemode: "pixel",
  xanchor: 0,
  x0: 0,
  x1: 9,
  y0,
  y1,
  line: { width: 0 },
  fillcolor,
});

// Legends are HTML, which wraps on a phone and keeps names as text.
function key(text, style, symbol = "") {
  const swatch = element("span", "key", symbol);
  Object.assign(swatch.style, style);
  return element("span", "", swatch, text);
}
const areaKey = (text, colour, opacity = 1) =>
  key(text, { height: "11px", background: tint(colour, opacity) });
const lineKey = (text, colour, dash = "solid") =>
  key(text, { borderTop: `3px ${{ dash: "dashed", dot: "dotted" }[dash] ?? dash} ${colour}` });
const markKey = (text, color, symbol) => key(text, { color, width: "auto" }, symbol);

const dayAxis = (days) => ({
  type: "date",
  range: days.map((day) => dateOf(day).toISOString()),
  tickangle: 0,
  tickformat: say(days[1] - days[0] > 300 ? "date.month_axis" : "date.day_axis"),
});
const groupAxis = (groups) => ({
  type: "category",
  categoryarray: groups,
  automargin: true,
  showspikes: false,
});

// The horizontal axis has either `days` or `groups`.
function layout({
  days,
  groups,
  values,
  suffix = "",
  isSmall,
  ticks,
  shapes = [],
  annotations = [],
}) {
  const axis = { fixedrange: true, gridcolor: "#e8ecf0", zeroline: false };
  return {
    margin: { l: isSmall ? 40 : 62, r: 20, t: 8, b: 26 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#566573" },
    xaxis: {
      ...axis,
      showgrid: false,
      ticks: "outside",
      tickcolor: GREY,
      showline: true,
      linecolor: GREY,
      showspikes: true,
      spikemode: "across",
      spikethickness: 1,
      spikecolor: GREY,
      spikedash: "solid",
      ...(groups ? groupAxis(groups) : dayAxis(days)),
      ...ticks,
    },
    yaxis: {
      ...axis,
      range: values,
      tickformat: values[1] < 0.01 ? ".2~g" : ",~f",
      ticksuffix: suffix,
      nticks: isSmall ? 4 : 6,
      automargin: true,
      ticklabelstandoff: 6,
    },
    hovermode: "x",
    hoverlabel: { bgcolor: "#fff", bordercolor: GREY, align: "left", font: { color: INK } },
    showlegend: false,
    dragmode: false,
    barmode: groups ? "group" : "overlay",
    shapes,
    annotations,
  };
}

const render = (plot, { traces, ...axes }) =>
  Plotly.react(plot, traces, layout(axes), { displayModeBar: false, responsive: true });

// Small charts side by side.
function drawPanels(holder, panels) {
  holder.querySelectorAll(".plot").forEach(Plotly.purge);
  const frame = ({ title, subtitle }) =>
    element("div", "", element("b", "", title), small(subtitle), element("div", "plot"));
  holder.replaceChildren(...panels.map(frame));
  const plots = holder.querySelectorAll(".plot");
  return Promise.all(panels.map((panel, index) => render(plots[index], panel)));
}

// Without traces or panels, only the note is shown, and it says why.
async function draw(figure, { keys = [], note = "", facts = [], panels = [], ...chart }) {
  const plot = figure.querySelector(".plot");
  figure
    .querySelector(".legend")
    .replaceChildren(...keys.filter(Boolean).map((one) => element("li", "", one)));
  figure.querySelector("figcaption").textContent = note;
  figure.querySelector(".facts").replaceChildren(...facts);
  plot.hidden = !chart.traces;
  await drawPanels(figure.querySelector(".panels"), panels);
  await (chart.traces ? render(plot, chart) : Plotly.purge(plot));
}

// Plotly follows the window but not the paper.
function resizePlots(selector, size) {
  for (const plot of document.querySelectorAll(selector)) {
    if (plot.data) Plotly.relayout(plot, size);
  }
}
addEventListener("beforeprint", () => {
  resizePlots("figure > .plot", PRINT_SIZE);
  resizePlots(".panels .plot", PRINTED_PANEL_SIZE);
});
addEventListener("afterprint", () =>
  resizePlots(".plot", { width: null, height: null, autosize: true }),
);
