import { h, setText, svg } from './dom.js';
import { clock, duration } from './format.js';

/** @typedef {{ at: number, value: number }} Point */

/**
 * @typedef {object} ChartOptions
 * @property {import('../monitor.js').Measure} measure
 * @property {string} title
 * @property {string} unit
 * @property {import('./format.js').Format} format
 * @property {import('./format.js').Format} [axisFormat]
 * @property {number} leastTop The scale never ends below this, so that an idle server's noise looks like none.
 * @property {boolean} [isEvents] Each point counts what happened since the last: they are drawn as bars, and added up.
 */

// The drawing is this many units each way, and is stretched to fit.
const SIZE = 1000;
const LEAST_SPAN_MS = 60_000;

// Samples come every second, or every two while a node keeps the server waiting.
const GAP_MS = 3500;

/** One measure over time, under its present value. Pointing at the drawing reads off an earlier one. */
export class Chart {
  #options;
  #value = h('strong');
  #unit = h('span');
  #top = h('span', { class: 'top' });
  #middle = h('span', { class: 'middle' });
  #since = h('span');
  #area = svg('path', { class: 'area' });
  #line = svg('path', { class: 'line' });
  #cursor = svg('path', { class: 'cursor' });
  #plot;
  /** @type {Point[]} */
  #points = [];
  #start = 0;
  #span = LEAST_SPAN_MS;
  #isCurrent = false;
  /** @type {number | undefined} From 0 at the left to 1 at the right. */
  #pointer;

  /** @param {ChartOptions} options */
  constructor(options) {
    this.#options = options;
    this.#plot = svg('svg', {
      viewBox: `0 0 ${SIZE} ${SIZE}`,
      preserveAspectRatio: 'none',
      role: 'img',
      onpointermove: (/** @type {PointerEvent} */ event) => {
        const { left, width } = this.#plot.getBoundingClientRect();
        this.#point((event.clientX - left) / width);
      },
      onpointerleave: () => this.#point(undefined),
    }, svg('path', { class: 'grid', d: `M0 0H${SIZE}M0 ${SIZE / 2}H${SIZE}M0 ${SIZE}H${SIZE}` }), this.#area, this.#line, this.#cursor);
    this.element = h('section', { class: 'card chart', 'data-measure': options.measure, 'aria-label': options.title },
      h('h2', {}, options.title),
      h('p', { class: 'reading' }, this.#value, ' ', this.#unit),
      h('div', { class: 'plot' }, this.#plot, h('div', { class: 'scale', 'aria-hidden': 'true' }, this.#top, this.#middle)),
      h('p', { class: 'times', 'aria-hidden': 'true' }, this.#since, h('span', {}, 'now')));
  }

  /**
   * @param {import('../monitor.js').Sample[]} samples
   * @param {boolean} isCurrent Whether the last of them still holds.
   */
  draw(samples, isCurrent) {
    const { measure, title, format, axisFormat = format, leastTop, isEvents } = this.#options;
    const now = (isCurrent ? samples.at(-1)?.at : undefined) ?? Date.now();
    const runs = runsOf(samples, measure);
    this.#points = runs.flat();
    this.#span = Math.max(LEAST_SPAN_MS, now - (samples[0]?.at ?? now));
    this.#start = now - this.#span;
    this.#isCurrent = isCurrent;

    const peak = Math.max(0, ...this.#points.map((point) => point.value));
    const top = roundUp(Math.max(peak * 1.05, leastTop));
    const place = (/** @type {Point} */ { at, value }) => `${this.#xOf(at)} ${Math.round(SIZE * (1 - value / top))}`;
    const line = isEvents
      ? this.#points.filter((point) => point.value > 0).map((point) => `M${place(point)}V${SIZE}`)
      : runs.map((run) => `M${run.map(place).join('L')}h0`);
    const area = isEvents ? [] : runs.map((run) => `M${this.#xOf(run[0].at)} ${SIZE}L${run.map(place).join('L')}V${SIZE}Z`);

    this.#line.setAttribute('d', line.join(''));
    this.#area.setAttribute('d', area.join(''));
    this.#plot.ariaLabel = `${title} over the last ${duration(this.#span / 1000)}: at most ${format(peak)}`;
    setText(this.#top, axisFormat(top));
    setText(this.#middle, axisFormat(top / 2));
    setText(this.#since, clock(this.#start));
    this.#point(this.#pointer);
  }

  /** @param {number} at */
  #xOf(at) {
    return Math.round((SIZE * (at - this.#start)) / this.#span);
  }

  /** @param {number | undefined} pointer */
  #point(pointer) {
    const { format, unit, isEvents } = this.#options;
    const distance = (/** @type {Point} */ point) => Math.abs(point.at - this.#start - (pointer ?? 0) * this.#span);
    const picked = pointer === undefined ? undefined : this.#points.toSorted((a, b) => distance(a) - distance(b))[0];
    const latest = isEvents ? this.#points.reduce((sum, point) => sum + point.value, 0) : this.#points.at(-1)?.value;
    const value = picked?.value ?? (this.#isCurrent ? latest : undefined);
    this.#pointer = pointer;
    this.#cursor.setAttribute('d', picked ? `M${this.#xOf(picked.at)} 0V${SIZE}` : '');
    setText(this.#value, value === undefined ? '–' : format(value));
    setText(this.#unit, picked ? `at ${clock(picked.at)}` : unit);
  }
}

/**
 * The next round number whose half is round too.
 * @param {number} value
 */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 3, 4, 6, 8].find((step) => step * power >= value) ?? 10);
}

/**
 * The points, split where nothing was measured, so that no line claims to know what happened then.
 * @param {import('../monitor.js').Sample[]} samples
 * @param {import('../monitor.js').Measure} measure
 */
function runsOf(samples, measure) {
  /** @type {Point[][]} */
  const runs = [];
  samples.forEach(({ at, [measure]: value }, index) => {
    if (value === undefined) return;
    const before = samples[index - 1];
    if (before?.[measure] === undefined || at - before.at > GAP_MS) runs.push([]);
    runs[runs.length - 1].push({ at, value });
  });
  return runs;
}
