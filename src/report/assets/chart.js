
// A small chart of values along a bundle.

const PLOT = { left: 36, right: 266, top: 8, bottom: 122 };

function shape(tag, attributes, ...children) {
  const node = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Round numbers, a few of them, from at or below `low` to at or above `high`.
function ticks(low, high) {
  const span = high - low || Math.abs(high) || 1;
  const power = 10 ** Math.floor(Math.log10(span / 4));
  const step = power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= 4);
  const first = Math.floor(low / step);
  const count = Math.max(2, Math.ceil(high / step) - first + 1);
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(6)));
}

// The stretches of consecutive points that pass `test`.
function stretches(count, test) {
  const found = [];
  for (let point = 0; point < count; point++) {
    if (!test(point)) continue;
    if (found.at(-1)?.at(-1) === point - 1) found.at(-1).push(point);
    else found.push([point]);
  }
  return found;
}

// Each of `series` has a `style`, a `mean` for each point and the `spread` to either side. A missing value leaves a gap.
function chart({ title, direction, series, marked = () => false, including = [] }) {
  const count = series[0].mean.length;
  const reach = (line, point, sign) => line.mean[point] + sign * (line.spread[point] || 0);
  const extremes = series.flatMap((line) => [...line.mean].flatMap((_, point) => [reach(line, point, -1), reach(line, point, 1)]));
  const finite = extremes.filter(Number.isFinite);
  if (finite.length === 0) return [];
  const levels = ticks(Math.min(...finite, ...including), Math.max(...finite, ...including));
  const x = (point) => PLOT.left + ((point + 0.5) / count) * (PLOT.right - PLOT.left);
  const y = (value) => PLOT.bottom - ((value - levels[0]) / (levels.at(-1) - levels[0])) * (PLOT.bottom - PLOT.top);
  const trace = (line, points, sign) => points.map((point) => `${x(point).toFixed(1)},${y(reach(line, point, sign)).toFixed(1)}`).join(' ');

  const marks = stretches(count, marked).map((points) => {
    const [from, to] = [x(points[0] - 0.5), x(points.at(-1) + 0.5)];
    return shape('rect', { class: 'marked', x: from, width: to - from, y: PLOT.top, height: PLOT.bottom - PLOT.top });
  });
  const grid = levels.flatMap((level) => [
    shape('line', { class: 'grid', x1: PLOT.left, x2: PLOT.right, y1: y(level), y2: y(level) }),
    shape('text', { x: PLOT.left - 5, y: y(level) + 3, 'text-anchor': 'end' }, `${level}`),
  ]);
  const curves = series.flatMap((line) =>
    stretches(count, (point) => Number.isFinite(line.mean[point])).map((points) =>
      shape('g', { class: line.style },
        shape('polygon', { class: 'band', points: `${trace(line, points, 1)} ${trace(line, [...points].reverse(), -1)}` }),
        shape('polyline', { class: 'line', points: trace(line, [points[0], ...points], 0) }))));
  const ends = (direction ?? '').split(' to ').map((end, index) =>
    shape('text', { x: index ? PLOT.right : PLOT.left, y: PLOT.bottom + 14, 'text-anchor': index ? 'end' : 'start' }, end));
  const picture = shape('svg', { viewBox: '0 0 270 140', role: 'img', 'aria-label': title }, ...marks, ...grid, ...curves, ...ends);
  return [element('figure', {}, element('figcaption', {}, title), picture)];
}
