// Draws the report's charts with plotly.js. All show the same stretch of time, and fit it upright.
'use strict';

const run = JSON.parse(document.getElementById('run').textContent);
const curves = Object.fromEntries(
  Object.entries(run.curves).map(([name, columns]) => [name, columns.map(unpacked)]),
);
const fixes = run.fixes.map(([name, ...columns]) => [name, ...columns.map(unpacked)]);
const view = { span: run.span, focus: null, fitsEverything: false };

function unpacked(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length).map((_, index) => characters.charCodeAt(index));
  return new Float64Array(bytes.buffer);
}

// Numbers and text

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const plus = (values, others, sign = 1) => values.map((value, row) => value + sign * others[row]);
const colour = (style) => getComputedStyle(document.body).getPropertyValue(`--${style}`).trim();

/** Give a name as a label: short, and with nothing that Plotly reads as a tag or a formula. */
function asText(name) {
  const letters = [...name];
  if (letters.length > 40) letters.splice(22, letters.length - 38, '…');
  return letters.join('').replace(/[&<>$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** Give a function that reads a curve's rows in view, and one more on each side. */
function inView() {
  const [time] = curves.time;
  const first = Math.max(time.findIndex((each) => each >= view.span[0]) - 1, 0);
  let stop = time.length;
  while (stop > 1 && time[stop - 2] > view.span[1]) stop -= 1;
  return (name, column = 0) => Array.from(curves[name][column].subarray(first, stop));
}

/** Give a range that holds all finite values, with a margin. */
function extent(...lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of lists.flat().filter(Number.isFinite)) {
    [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [-1, 1];
  const margin = Math.max(0.06 * (high - low), 1e-9 * Math.abs(high)) || 1;
  return [low - margin, high + margin];
}

/** Give the bound to make room for. Its first, huge values would flatten the rest. */
function usualBound(bound) {
  const sorted = Float64Array.from(bound.filter(Number.isFinite)).sort();
  return sorted[Math.floor((view.fitsEverything ? 1 : 0.95) * (sorted.length - 1))] ?? 0;
}

/** Give a hover label's template for a value, as fine as an axis of this range needs. */
function hoverValue(axis, [low, high], unit) {
  const decimals = clamp(3 - Math.floor(Math.log10(high - low)), 1, 12);
  return `%{${axis}:.${decimals}f} ${unit}`;
}

// Traces and layouts

function line(style, x, y, hover, more = {}) {
  const stroke = { color: colour(style), width: style === 'truth' ? 3 : 1.3 };
  return { x, y, mode: 'lines', line: stroke, hovertemplate: `${hover}<extra></extra>`, ...more };
}

function area(style, x, y) {
  return { x, y, mode: 'none', fill: 'toself', fillcolor: colour(style), hoverinfo: 'skip' };
}

/** The band of the bound. An infinite one fills the chart. */
function band(time, middle, bound, [low, high]) {
  const rows = [...time.keys()].filter((row) => !Number.isNaN(middle[row] + bound[row]));
  const edge = (row, sign) => clamp(middle[row] + sign * bound[row], 2 * low - high, 2 * high - low);
  const outline = [...rows.map((row) => [row, 1]), ...rows.reverse().map((row) => [row, -1])];
  return area('bound', outline.map(([row]) => time[row]), outline.map((each) => edge(...each)));
}

function secureLine(time, values, bound, value) {
  const text = bound.map((each) => (Number.isFinite(each) ? `${+each.toPrecision(3)}` : '∞'));
  return line('secure', time, values, `secure ${value}, bound %{text}`, { text });
}

function layout(xaxis, yaxis, more = {}) {
  const axis = { gridcolor: colour('grid'), zeroline: false, exponentformat: 'e', minexponent: 7 };
  return {
    margin: { l: 46, r: 8, t: 4, b: 26, pad: 3 },
    font: { family: 'system-ui, sans-serif', size: 12, color: colour('faint') },
    hoverlabel: { bgcolor: 'white', font: { color: colour('ink') } },
    showlegend: false,
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, automargin: true, nticks: 7, ...yaxis },
    ...more,
  };
}

function timeAxis() {
  return { range: [...view.span], ticksuffix: ' s', hoverformat: '.3~f', tickangle: 0, spikethickness: 1 };
}

function overTime(traces, range) {
  const [low, high] = range;
  const during = area(
    'during',
    run.attacks.flatMap(([start, end]) => [start, start, end, end, null]),
    run.attacks.flatMap(() => [low, high, high, low, null]),
  );
  return [[during, ...traces], layout(timeAxis(), { range, fixedrange: true }, { hovermode: 'x unified' })];
}

// The kinds of chart. Each gives its traces and its layout.

const LINES = { other: 'other', truth: 'truth', secure: 'state' };
const kinds = {
  state(read, index) {
    const [time, state, other, truth, bound] = [
      read('time'), ...['state', 'other', 'truth', 'bound'].map((name) => read(name, index)),
    ];
    const usual = usualBound(bound);
    const room = bound.map((each) => Math.min(each, usual));
    const range = extent(plus(state, room), plus(state, room, -1), truth, view.fitsEverything ? other : []);
    const value = hoverValue('y', range, run.units[index]);
    return overTime([
      band(time, state, bound, range),
      line('other', time, other, `${run.names.other} ${value}`),
      line('truth', time, truth, `${run.names.truth} ${value}`),
      secureLine(time, state, bound, value),
    ], range);
  },

  error(read, index) {
    const [time, error, other, bound] = [
      read('time'), ...['error', 'other_error', 'bound'].map((name) => read(name, index)),
    ];
    const usual = usualBound(bound);
    const reach = view.fitsEverything || !usual ? Infinity : 6 * usual;
    const range = extent([-usual, usual], error, other.map((each) => clamp(each, -reach, reach)));
    const value = hoverValue('y', range, run.units[index]);
    return overTime([
      band(time, time.map(() => 0), bound, range),
      line('other', time, other, `${run.names.other} ${value}`),
      secureLine(time, error, bound, value),
    ], range);
  },

  statistic(read, index) {
    const levels = read('levels', index);
    const top = view.fitsEverything ? extent([0, 1.3], levels)[1] : 1.4;
    const text = levels.map((each) => `${+each.toPrecision(3)}`);
    const dashed = { color: colour('attacked'), width: 1.3, dash: 'dash' };
    return overTime([
      { x: run.span, y: [1, 1], mode: 'lines', line: dashed, hoverinfo: 'skip' },
      line('secure', read('time'), levels.map((each) => Math.min(each, 0.97 * top)), '%{text} of the threshold', { text }),
    ], [0, top]);
  },

  path(read) {
    const columns = ['x', 'y'].map((axis) => run.states.indexOf(axis));
    const fitted = ['state', 'truth', ...(view.fitsEverything ? ['other'] : [])];
    const heard = fixes.map(([name, time, ...axes]) => {
      const isShown = (_, row) => time[row] >= view.span[0] && time[row] <= view.span[1];
      return [name, ...[time, ...axes].map((each) => Array.from(each).filter(isShown))];
    });
    const [xs, ys] = columns.map((column, axis) => extent(
      ...fitted.map((name) => read(name, column)),
      ...(view.fitsEverything ? heard.map((each) => each[2 + axis]) : []),
    ));
    const unit = run.units[columns[0]];
    const values = `x ${hoverValue('x', xs, unit)}<br>y ${hoverValue('y', ys, unit)}`;
    const traces = Object.entries(LINES).map(([style, name]) => line(
      style,
      ...columns.map((column) => read(name, column)),
      `${run.names[style] ?? style} at %{customdata:.3~f} s<br>${values}`,
      { customdata: read('time') },
    ));
    const dots = heard.map(([name, time, x, y]) => line(
      'fixes', x, y, `%{meta} at %{customdata:.3~f} s<br>${values}`,
      { customdata: time, meta: asText(name), mode: 'markers', marker: { color: colour('fixes'), size: 3 } },
    ));
    return [[...dots, ...traces], layout({ range: xs }, { range: ys, scaleanchor: 'x' }, { hovermode: 'closest' })];
  },

  timeline() {
    const bars = run.lanes.flatMap(({ spans }, lane) => spans.map((span) => ({ lane, ...span })))
      .filter(({ start, end }) => end >= view.span[0] && start <= view.span[1]);
    // The gravest come last, so that a brief one is never covered.
    const styles = [
      'ok', 'believed', 'initializing', 'silent', 'degraded', 'suspected', 'attack', 'attacked', 'inconsistent', 'injected',
    ];
    const traces = styles.map((style) => {
      const own = bars.filter((bar) => bar.style === style);
      const [offset, width] = style === 'injected' ? [0.87, 0.11] : [0.53, 0.3];
      const cut = (time) => clamp(time, ...view.span);
      return {
        type: 'bar',
        orientation: 'h',
        offset,
        width,
        y: own.map((bar) => bar.lane),
        base: own.map((bar) => cut(bar.start)),
        x: own.map((bar) => cut(bar.end) - cut(bar.start)),
        marker: { color: colour(style), line: { color: colour(style), width: 1 } },
        hoverinfo: 'text',
        hovertext: own.map(({ name, start, end }) => (
          `${style} ${asText(name ?? '')}<br>${start.toFixed(2)} s to ${end.toFixed(2)} s`
        )),
      };
    });
    const annotations = run.lanes.map(({ name }, lane) => ({
      text: lane ? asText(name) : `<b>${name}</b>`,
      font: { color: colour('ink') },
      showarrow: false,
      xref: 'paper',
      xanchor: 'left',
      x: 0,
      y: lane + 0.31,
    }));
    return [traces, layout(
      { ...timeAxis(), showgrid: true },
      { range: [run.lanes.length, 0], fixedrange: true, visible: false },
      { annotations, barmode: 'overlay', hovermode: 'closest', margin: { l: 12, r: 8, t: 4, b: 24 } },
    )];
  },
};

// Drawing and zooming

const main = document.querySelector('main');
const charts = [...main.querySelectorAll('.chart')];
const OPTIONS = { displayModeBar: false, doubleClick: false, showTips: false, responsive: true };
let stale = [];
let isDrawing = false;

/** Draw the charts one at a time, the nearest to the screen first, so that the page stays alive. */
async function redraw() {
  stale = charts.filter((chart) => !chart.closest('details:not([open])'));
  if (isDrawing) return;
  main.setAttribute('aria-busy', isDrawing = true);
  const distance = (chart) => Math.abs(chart.getBoundingClientRect().top - window.innerHeight / 3);
  while (stale.length) {
    const chart = stale.sort((a, b) => distance(b) - distance(a)).pop();
    const isNew = !chart.on;
    await Plotly.react(chart, ...kinds[chart.dataset.kind](inView(), +chart.dataset.index), OPTIONS);
    if (isNew) listenTo(chart);
    await new Promise((resolve) => { setTimeout(resolve); });
  }
  main.setAttribute('aria-busy', isDrawing = false);
}

function show(middle, length) {
  const [start, end] = run.span;
  const half = clamp(length, (end - start) / 1e5, end - start) / 2;
  const centre = clamp(middle, start + half, end - half);
  view.span = [centre - half, centre + half];
  redraw();
}

function move(factor, shift = 0) {
  const [start, end] = view.span;
  const isAimed = factor < 1 && view.focus !== null && view.focus >= start && view.focus <= end;
  show(isAimed ? view.focus : (start + end) / 2 + shift * (end - start), factor * (end - start));
}

function listenTo(chart) {
  const isPath = chart.dataset.kind === 'path';
  chart.on('plotly_doubleclick', () => move(Infinity));
  chart.on('plotly_relayout', (changes) => {
    if (isPath || !Object.keys(changes).some((key) => key.startsWith('xaxis.range'))) return;
    const [start, end] = chart.layout.xaxis.range;
    show((start + end) / 2, end - start);
  });
  chart.on('plotly_click', ({ points: [point], event }) => {
    const { left, width } = chart.querySelector('.nsewdrag').getBoundingClientRect();
    const [start, end] = view.span;
    view.focus = isPath ? point.customdata : start + ((event.clientX - left) / width) * (end - start);
  });
}

// Plotly would take a swipe for a zoom. Kept from it, a swipe scrolls, and a tap acts as the mouse.
main.addEventListener('touchstart', (event) => event.stopPropagation(), { capture: true, passive: true });

const buttons = { closer: [1 / 3], further: [3], earlier: [1, -0.5], later: [1, 0.5], whole: [Infinity] };
for (const [id, step] of Object.entries(buttons)) {
  document.getElementById(id).addEventListener('click', () => move(...step));
}
document.getElementById('everything').addEventListener('change', ({ target }) => {
  view.fitsEverything = target.checked;
  redraw();
});
main.addEventListener('toggle', redraw, { capture: true });
redraw();
