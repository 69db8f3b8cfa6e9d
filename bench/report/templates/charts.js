// Charts against time, which share their cursor and their zoom.
"use strict";

const MODE_COLOURS = {
  pass: "pass",
  direct: "accent",
  escape: "series-4",
  circulate: "series-2",
  clear: "series-3",
};

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const short = (value, digits) => {
  const rounded = +value.toPrecision(digits);
  return rounded && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
};

function addElement(parent, tag, text = "", className = "") {
  return parent.appendChild(
    Object.assign(document.createElement(tag), { textContent: text, className }),
  );
}

function addFigure(parent, title, note) {
  const figure = addElement(parent, "figure");
  addElement(addElement(figure, "h3", `${title} `), "span", note, "dim");
  return figure;
}

function drawInside(plot, draw) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  draw(ctx, bbox, (time) => plot.valToPos(time, "x", true));
  ctx.restore();
}

// Every other step is shaded, and each has its number from the table of steps.
function drawSteps(plot, steps) {
  const { ctx, bbox } = plot;
  const x = (time) =>
    Math.max(bbox.left, Math.min(bbox.left + bbox.width, plot.valToPos(time, "x", true)));
  ctx.save();
  Object.assign(ctx, { fillStyle: colour("dim"), textAlign: "center", textBaseline: "bottom" });
  ctx.font = `${10 * uPlot.pxRatio}px sans-serif`;
  steps.forEach(({ name, start_s, end_s }, index) => {
    if (end_s === null) return;
    const [left, width] = [x(start_s), x(end_s) - x(start_s)];
    ctx.globalAlpha = 0.08;
    if (index % 2) ctx.fillRect(left, bbox.top, width, bbox.height);
    ctx.globalAlpha = 1;
    const labels = [`${index + 1} ${name}`, `${index + 1}`];
    const label = labels.find((text) => ctx.measureText(text).width + 4 < width);
    if (label) ctx.fillText(label, left + width / 2, bbox.top - 2);
  });
  ctx.restore();
}

function drawLimit(plot, limit) {
  drawInside(plot, (ctx, bbox) => {
    ctx.fillStyle = colour("fail");
    ctx.fillRect(bbox.left, plot.valToPos(limit, "y", true), bbox.width, uPlot.pxRatio);
  });
}

function drawModes(plot, lanes) {
  drawInside(plot, (ctx, bbox, x) => {
    const height = bbox.height / lanes.length;
    const thickness = Math.min(0.7 * height, 26 * uPlot.pxRatio);
    lanes.forEach(({ mode, spans }, lane) => {
      ctx.fillStyle = colour(MODE_COLOURS[mode] ?? "fail");
      const top = bbox.top + (lane + 0.5) * height - thickness / 2;
      for (const [start, end] of spans) {
        ctx.fillRect(x(start), top, Math.max(x(end) - x(start), 1.5 * uPlot.pxRatio), thickness);
      }
    });
  });
}

function showCharts(data) {
  const grid = document.querySelector("#charts .grid");
  const plots = [];
  const axis = (more) => ({
    stroke: () => colour("dim"),
    grid: { stroke: () => colour("line"), width: 1 },
    ticks: { show: false },
    font: "11px sans-serif",
    ...more,
  });

  function shareZoom(source, key) {
    if (key !== "x") return;
    const { min, max } = source.scales.x;
    for (const { scales, setScale } of plots) {
      if (scales.x.min !== min || scales.x.max !== max) setScale("x", { min, max });
    }
  }

  function addPlot(title, unit, table, { series, range, yAxis, draw }) {
    const figure = addFigure(grid, title, unit);
    const options = {
      width: 480,
      height: 200,
      legend: { markers: { dash: (plot, line) => (plot.series[line].dash ? "dashed" : "solid") } },
      padding: [16, 10, 0, 0],
      cursor: { y: false, sync: { key: "time", setSeries: false }, bind: { dblclick: () => zoomOut } },
      scales: { x: { time: false, min: 0, max: data.end_s }, y: { range } },
      axes: [axis({ size: 24 }), axis({ size: 72, ...yAxis })],
      series: [{ label: "t", value: (_, time) => (time === null ? "" : `${time.toFixed(2)} s`) }, ...series],
      hooks: { drawClear: [(plot) => drawSteps(plot, data.steps)], draw: [draw], setScale: [shareZoom] },
    };
    const plot = new uPlot(options, table, figure);
    new ResizeObserver(() => plot.setSize({ width: figure.clientWidth, height: 200 })).observe(figure);
    plots.push(plot);
  }

  function zoomOut() {
    plots[0].setScale("x", { min: 0, max: data.end_s });
  }

  // A step's result lasts one tick, which is too short to show as a line.
  function loneSamples(plot, line) {
    const values = plot.data[line];
    const held = [...values.keys()].filter((i) => values[i] !== undefined);
    const isGap = (place) => (values[held[place]] ?? null) === null;
    return held.filter((_, place) => !isGap(place) && isGap(place - 1) && isGap(place + 1));
  }

  function addChart({ title, unit, series, limit }) {
    const tables = series.map(({ times, values }) => [data.times[times], values]);
    addPlot(title, unit, uPlot.join(tables), {
      series: series.map((line) => ({
        label: line.label,
        stroke: () => colour(`series-${(line.colour % 6) + 1}`),
        width: 1.4,
        dash: line.dashed ? [6, 5] : undefined,
        points: { show: false, size: 6, fill: () => colour(`series-${(line.colour % 6) + 1}`), filter: loneSamples },
        value: (plot, value, which, index) => {
          // At the other run's ticks this line has no sample, so its last one stands in.
          for (let i = index; value === undefined && i > 0; ) value = plot.data[which][--i];
          return value === null || value === undefined ? "" : short(value, 5);
        },
      })),
      range: (_, least, most) => {
        const ends = [least, most, limit].filter((end) => end !== null);
        if (!ends.length) return [0, 1];
        return uPlot.rangeNum(Math.min(...ends), Math.max(...ends), 0.1, true);
      },
      yAxis: { values: (_, ticks) => ticks.map((tick) => short(tick, 7)) },
      draw: (plot) => limit !== null && drawLimit(plot, limit),
    });
  }

  function addModes(lanes) {
    const times = [...new Set(Object.values(data.times).flat())].sort((a, b) => a - b);
    addPlot("Monitor mode", "", [times], {
      series: [],
      range: () => [0, lanes.length],
      yAxis: {
        grid: { show: false },
        splits: () => lanes.map((_, lane) => lanes.length - lane - 0.5),
        values: () => lanes.map((lane) => lane.label),
      },
      draw: (plot) => drawModes(plot, lanes),
    });
  }

  data.charts.slice(0, 1).forEach(addChart);
  addModes(data.modes);
  data.charts.slice(1).forEach(addChart);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () =>
    plots.forEach((plot) => plot.redraw(false)),
  );
  return plots;
}
