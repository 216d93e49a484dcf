// Zooming, values under the pointer, and legends. The charts over time share one view.

const RELOAD_SECONDS = 30;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function swatch(colour) {
  const made = element('span', 'swatch');
  made.style.background = `var(--${colour})`;
  return made;
}

// A window on the span from `first` to `last`, never narrower than `narrowest`.
function makeView(first, last, narrowest) {
  return { first, last, narrowest, from: first, to: last, cursor: null, selection: null };
}

function setView(view, from, to) {
  const span = Math.min(view.last - view.first, Math.max(view.narrowest, to - from));
  view.from = Math.max(view.first, Math.min(view.last - span, (from + to - span) / 2));
  view.to = view.from + span;
  redraw(view);
}

function pan(view, direction) {
  const shift = (direction * (view.to - view.from)) / 2;
  setView(view, view.from + shift, view.to + shift);
}

function zoom(view, factor, centre = (view.from + view.to) / 2) {
  setView(view, centre - (centre - view.from) * factor, centre + (view.to - centre) * factor);
}

// A scan's page can have hundreds of charts, so those out of sight are drawn again when they come into it.
const sightings = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    const chart = charts.find(({ canvas }) => canvas === target);
    chart.isOutOfSight = !isIntersecting;
    if (isIntersecting) draw(chart);
  }
}, { rootMargin: '300px' });

function redraw(view) {
  charts.filter((chart) => chart.view === view && !chart.isOutOfSight).forEach(draw);
  const [span, whole] = [timeView.to - timeView.from, timeView.last - timeView.first];
  for (const button of document.querySelectorAll('[data-hours]')) {
    const wanted = button.dataset.hours * HOUR;
    button.hidden = Number.isFinite(wanted) && (wanted >= whole || wanted < timeView.narrowest);
    button.setAttribute('aria-pressed', Math.abs(Math.min(wanted, whole) - span) < 1);
  }
  for (const button of document.querySelectorAll('[data-pan]')) {
    button.disabled = button.dataset.pan < 0 ? timeView.from <= timeView.first : timeView.to >= timeView.last;
  }
}

// The rows of the tip for the samples nearest to a time.
function pickTime(chart, near) {
  const grid = chart.lines[0];
  if (!grid) return [];
  const time = (chart.view.cursor = grid.start + Math.round((near - grid.start) / grid.step) * grid.step);
  const values = shown(chart.lines).toReversed().map((line) => {
    const value = line.values[Math.round((time - line.start) / line.step)] ?? null;
    if (value !== null) chart.picked.push([time, value, line.colour]);
    const text = value === null ? 'unknown' : spellNumber(value) + (chart.inPercent ? '%' : '');
    return element('div', '', swatch(line.colour), line.name, element('b', '', text));
  });
  const marked = chart.marks.filter((marks) => marks.times.some((mark) => Math.abs(mark - time) < marks.step / 2));
  const heading = element('div', 'note', `${spellDate(time)}, ${spellTime(time)}`);
  return [heading, ...values, ...marked.map((marks) => element('div', 'bad state', marks.name))];
}

// The rows of the tip for the dot nearest to a place on the canvas.
function pickDot(chart, x, y) {
  const distance = ([, point]) => Math.hypot(chart.plot.x(point.x) - x, chart.plot.y(point.y) - y);
  const all = shown(chart.dots).flatMap((dots) => dots.points.map((point) => [dots, point]));
  if (!all.length) return [];
  const [dots, point] = all.reduce((best, next) => (distance(next) <= distance(best) ? next : best));
  chart.picked.push([point.x, point.y, dots.colour]);
  const values = chart.ofCounts ? [`${point.x}`, point.y.toFixed(3)] : [`${point.x.toFixed(2)}%`, point.y.toFixed(1)];
  const rows = chart.axes.map((name, axis) => element('div', '', name, element('b', '', values[axis])));
  return [element('div', '', swatch(dots.colour), dots.name), ...rows, element('div', 'note', point.note)];
}

function showValues(chart, x, y) {
  const { tip, canvas, plot } = chart;
  chart.picked = [];
  const rows = chart.axes ? pickDot(chart, x, y) : pickTime(chart, plot.at(x));
  tip.replaceChildren(...rows);
  tip.hidden = !rows.length;
  const side = x > canvas.clientWidth / 2 ? x - tip.offsetWidth - 14 : x + 14;
  tip.style.left = `${Math.max(0, Math.min(side, canvas.clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${canvas.offsetTop + 8}px`;
  redraw(chart.view);
}

function hideValues(chart) {
  [chart.tip.hidden, chart.picked, chart.view.cursor, chart.view.selection] = [true, [], null, null];
  redraw(chart.view);
}

function listen(chart) {
  const { canvas, view } = chart;
  const place = (event) => {
    const box = canvas.getBoundingClientRect();
    return [Math.max(chart.plot.left, Math.min(chart.plot.right, event.clientX - box.left)), event.clientY - box.top];
  };
  let pressedAt = null;
  canvas.onpointerdown = (event) => {
    [pressedAt] = place(event);
    if (event.isTrusted) canvas.setPointerCapture(event.pointerId);
    showValues(chart, ...place(event));
  };
  canvas.onpointermove = (event) => {
    const [x, y] = place(event);
    view.selection = pressedAt !== null && Math.abs(x - pressedAt) > 5 ? [pressedAt, x].map(chart.plot.at) : null;
    showValues(chart, x, y);
  };
  canvas.onpointerup = () => {
    const { selection } = view;
    pressedAt = null;
    if (!selection) return;
    hideValues(chart);
    setView(view, Math.min(...selection), Math.max(...selection));
  };
  canvas.onpointercancel = canvas.onblur = () => {
    pressedAt = null;
    hideValues(chart);
  };
  // A finger leaves as soon as it is lifted, and its values should stay to be read.
  canvas.onpointerleave = (event) => event.pointerType === 'touch' || hideValues(chart);
  canvas.ondblclick = () => setView(view, view.first, view.last);
  // Browsers report a pinch on a touchpad as the wheel with Ctrl. The wheel alone is left to scroll the page.
  canvas.addEventListener('wheel', (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(view, event.deltaY > 0 ? 1.25 : 0.8, chart.plot.at(place(event)[0]));
  }, { passive: false });
  const keys = {
    ArrowLeft: () => pan(view, -1),
    ArrowRight: () => pan(view, 1),
    '+': () => zoom(view, 0.5),
    '-': () => zoom(view, 2),
    Escape: canvas.ondblclick,
  };
  canvas.onkeydown = (event) => keys[event.key]?.();
}

function fillLegend(chart, legend) {
  for (const item of [...chart.lines, ...chart.dots].reverse()) {
    const button = element('button', '', swatch(item.colour), item.name);
    button.setAttribute('aria-pressed', true);
    button.onclick = () => {
      item.off = !item.off;
      button.setAttribute('aria-pressed', !item.off);
      draw(chart);
    };
    legend.append(button);
  }
}

const charts = [...document.querySelectorAll('.chart')].map((figure) => {
  const [canvas, tip, data] = ['canvas', '.tip', 'script'].map((selector) => figure.querySelector(selector));
  const chart = { ...JSON.parse(data.textContent), canvas, tip, picked: [] };
  fillLegend(chart, figure.querySelector('.legend'));
  return chart;
});

const timeView = (() => {
  const lines = charts.flatMap((chart) => chart.lines);
  if (!lines.length) return makeView(Date.now() / 1000 - HOUR, Date.now() / 1000, HOUR);
  const first = Math.min(...lines.map((line) => line.start));
  const last = Math.max(...lines.map((line) => line.start + Math.max(1, line.values.length - 1) * line.step));
  return makeView(first, last, 10 * Math.min(...lines.map((line) => line.step)));
})();

for (const chart of charts) {
  const widest = Math.max(1, ...chart.dots.flatMap((dots) => dots.points.map((point) => point.x)));
  chart.view = chart.axes ? makeView(-0.03 * widest, 1.05 * widest, widest / 50) : timeView;
  listen(chart);
  sightings.observe(chart.canvas);
  new ResizeObserver(() => draw(chart)).observe(chart.canvas);
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => draw(chart));
}
for (const button of document.querySelectorAll('[data-pan]')) button.onclick = () => pan(timeView, button.dataset.pan);
for (const button of document.querySelectorAll('[data-hours]')) {
  button.onclick = () => {
    const span = Math.min(button.dataset.hours * HOUR, timeView.last - timeView.first);
    const centre = timeView.to >= timeView.last ? timeView.last : (timeView.from + timeView.to) / 2;
    setView(timeView, centre - span / 2, centre + span / 2);
  };
}
new Set(charts.map((chart) => chart.view)).forEach(redraw);

if ('live' in document.body.dataset) {
  const isStudied = () => timeView.cursor !== null || timeView.from > timeView.first || timeView.to < timeView.last;
  const isTypedIn = () => document.activeElement?.matches('input');
  setInterval(() => isStudied() || isTypedIn() || document.hidden || location.reload(), RELOAD_SECONDS * 1000);
}
