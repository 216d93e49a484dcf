// Drawing one chart on its canvas. The work grows with the samples in view; the strokes only with the pixels.

const LANE = 9;
const cssColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const shown = (items) => items.filter((item) => !item.off);

// The samples of a line in view as runs without gaps. Each item is [time, lowest, highest] of a pixel's worth.
function columns(line, { from, to }, pixels) {
  const first = Math.max(0, Math.floor((from - line.start) / line.step));
  const end = Math.min(line.values.length, Math.ceil((to - line.start) / line.step) + 1);
  const size = Math.max(1, Math.floor((to - from) / line.step / pixels));
  const runs = [[]];
  for (let index = first; index < end; index += size) {
    let low = Infinity;
    let high = -Infinity;
    for (let inner = index; inner < Math.min(end, index + size); inner++) {
      const value = line.values[inner];
      if (value === null) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
    if (low <= high) runs.at(-1).push([line.start + index * line.step, low, high]);
    else if (runs.at(-1).length) runs.push([]);
  }
  return runs.filter((run) => run.length);
}

function valueTicks(chart, values) {
  const high = values.reduce((a, b) => Math.max(a, b), 0);
  const low = values.reduce((a, b) => Math.min(a, b), high);
  if (chart.inPercent) return numberTicks(Math.min(low, 90), 100, 5);
  return chart.axes ? numberTicks(Math.max(0, low - 0.02 * high), high * 1.02, 5) : numberTicks(Math.min(0, low), high, 6);
}

// Draws the grid and the labels, and returns the plot's box and scales.
function drawAxes(chart, pen, width, height, ticks) {
  const labels = ticks.map((tick) => spellNumber(tick) + (chart.inPercent ? '%' : ''));
  const left = Math.max(42, ...labels.map((label) => pen.measureText(label).width + 8));
  const [top, right, bottom] = [chart.axes ? 22 : 8, width - 6, height - (chart.axes ? 36 : 22) - chart.marks.length * LANE];
  const { from, to } = chart.view;
  const x = (value) => left + ((value - from) / (to - from)) * (right - left);
  const y = (value) => bottom - ((value - ticks[0]) / (ticks.at(-1) - ticks[0])) * (bottom - top);
  const count = Math.max(2, (right - left) / 70);
  const across = chart.axes
    ? numberTicks(from, to, count).filter((tick) => tick >= from && tick <= to).map((tick) => [tick, `${spellNumber(tick)}${chart.ofCounts ? '' : '%'}`])
    : timeTicks(from, to, count);
  pen.fillStyle = cssColour('grid');
  ticks.forEach((tick) => pen.fillRect(left, Math.round(y(tick)), right - left, 1));
  across.forEach(([tick]) => pen.fillRect(Math.round(x(tick)), top, 1, bottom - top));
  pen.fillStyle = cssColour('muted');
  pen.textBaseline = 'middle';
  pen.textAlign = 'right';
  ticks.forEach((tick, index) => pen.fillText(labels[index], left - 7, y(tick)));
  if (chart.axes) pen.fillText(`${chart.axes[0]} →`, right, height - 7);
  if (chart.marks.length) pen.fillText('short', left - 7, bottom + 3 + (chart.marks.length * LANE) / 2 + 3);
  pen.textAlign = 'center';
  for (const [tick, label] of across) {
    pen.fillText(label, Math.min(x(tick), width - pen.measureText(label).width / 2), height - (chart.axes ? 23 : 9));
  }
  pen.textAlign = 'left';
  if (chart.axes) pen.fillText(`↑ ${chart.axes[1]}`, 0, 7);
  return { left, right, top, bottom, x, y, at: (pixel) => from + ((pixel - left) / (right - left)) * (to - from) };
}

function drawRun(pen, { x, y, right, bottom }, line, run) {
  const edge = new Path2D();
  run.forEach(([time, , high], index) => {
    if (line.shape === 'steps' && index) edge.lineTo(x(time), y(run[index - 1][2]));
    edge.lineTo(x(time), y(high));
  });
  if (run.length === 1) edge.lineTo(x(run[0][0]) + 1.5, y(run[0][2]));
  // Where a pixel holds many samples the line follows their peaks, and a faint band reaches down to their lowest.
  const fill = new Path2D(edge);
  run.toReversed().forEach(([time, low]) => fill.lineTo(x(time), line.shape === 'area' ? bottom : y(low)));
  pen.fillStyle = pen.strokeStyle = cssColour(line.colour);
  pen.globalAlpha = line.shape === 'area' ? 0.22 : 0.16;
  if (line.shape === 'area' || run.some(([, low, high]) => low < high)) pen.fill(fill);
  pen.globalAlpha = 1;
  pen.lineWidth = (line.colour === 'foresail' ? 1.5 : 1.1) * (right < 400 ? 0.75 : 1);
  pen.setLineDash(line.shape === 'dashes' ? [5, 4] : []);
  pen.stroke(edge);
  pen.setLineDash([]);
}

function drawMarks(chart, pen, { x, left, right, bottom }) {
  chart.marks.forEach((marks, lane) => {
    const top = bottom + 4 + lane * LANE;
    pen.fillStyle = cssColour('grid');
    pen.fillRect(left, top, right - left, LANE - 2);
    pen.fillStyle = cssColour(marks.colour);
    const width = Math.max(1.5, x(marks.step) - x(0));
    for (const time of marks.times) pen.fillRect(x(time) - width / 2, top, width, LANE - 2);
  });
}

function drawDot(pen, x, y, radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = cssColour(colour);
  pen.strokeStyle = cssColour('card');
  pen.lineWidth = 2;
  pen.stroke();
  pen.fill();
}

function drawDots(pen, { x, y }, dots) {
  pen.beginPath();
  dots.points.forEach((point) => pen.lineTo(x(point.x), y(point.y)));
  pen.strokeStyle = cssColour(dots.colour);
  pen.lineWidth = 1.5;
  pen.stroke();
  dots.points.forEach((point) => drawDot(pen, x(point.x), y(point.y), dots.colour === 'demand' ? 2 : 6, dots.colour));
}

// The lines' columns and the value axis, kept until the view, the width or the choice of lines changes.
function measure(chart, width) {
  const { from, to } = chart.view;
  const key = [from, to, width, [...chart.lines, ...chart.dots].map((item) => item.off)].join();
  if (chart.measured?.key === key) return chart.measured;
  const lines = shown(chart.lines).map((line) => [line, columns(line, chart.view, width)]);
  const points = shown(chart.dots).flatMap((dots) => dots.points.filter((point) => point.x >= from && point.x <= to));
  const values = lines.flatMap(([, runs]) => runs.flat().flatMap(([, low, high]) => [low, high]));
  return (chart.measured = { key, lines, ticks: valueTicks(chart, values.concat(points.map((point) => point.y))) });
}

function draw(chart) {
  const { canvas, view } = chart;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext('2d');
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `12px ${getComputedStyle(canvas).fontFamily}`;
  pen.lineJoin = 'round';
  const { lines, ticks } = measure(chart, width);
  const plot = (chart.plot = drawAxes(chart, pen, width, height, ticks));
  pen.rect(plot.left, 0, plot.right - plot.left, height - 18);
  pen.clip();
  lines.forEach(([line, runs]) => runs.forEach((run) => drawRun(pen, plot, line, run)));
  drawMarks(chart, pen, plot);
  shown(chart.dots).forEach((dots) => drawDots(pen, plot, dots));
  pen.fillStyle = cssColour('muted');
  if (view.cursor !== null && !chart.axes) pen.fillRect(Math.round(plot.x(view.cursor)), plot.top, 1, plot.bottom - plot.top);
  for (const [x, y, colour] of chart.picked) drawDot(pen, plot.x(x), plot.y(y), 4, colour);
  if (view.selection) {
    const [start, end] = view.selection.map(plot.x);
    pen.globalAlpha = 0.15;
    pen.fillStyle = cssColour('foresail');
    pen.fillRect(start, plot.top, end - start, plot.bottom - plot.top);
  }
}
