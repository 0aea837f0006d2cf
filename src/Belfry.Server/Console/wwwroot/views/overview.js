import { get } from '../api.js';
import { Chart } from '../parts/chart.js';
import { fill, h, heading, setText } from '../parts/dom.js';
import { bytes, count, duration, omissions, percent, plural, shortCount } from '../parts/format.js';
import { rowOf, tableOf } from '../parts/table.js';
import { linkTo } from '../routes.js';

/** @typedef {import('../monitor.js').NodeStatus} NodeStatus */

const COUNTED = { format: count, axisFormat: shortCount, leastTop: 4 };

/** @type {import('../parts/chart.js').ChartOptions[]} */
const CHARTS = [
  { measure: 'connections', title: 'Connections', unit: 'open', ...COUNTED },
  { measure: 'messagesIn', title: 'Messages in', unit: 'a second', ...COUNTED },
  { measure: 'messagesOut', title: 'Messages out', unit: 'a second', ...COUNTED },
  { measure: 'slowClients', title: 'Slow clients', unit: 'ended', ...COUNTED, isEvents: true },
  { measure: 'memory', title: 'Memory', unit: 'resident', format: bytes, leastTop: 1e8 },
  { measure: 'cpu', title: 'Processor', unit: 'of one core', format: percent, leastTop: 0.2 },
];

const STATES = {
  up: { tone: 'good', text: 'Up' },
  stopping: { tone: 'warn', text: 'Stopping' },
  silent: { tone: 'bad', text: 'Not answering' },
  unknown: { tone: 'warn', text: 'Unknown' },
  gone: { tone: 'idle', text: 'Gone' },
};

/**
 * @param {string} title
 * @param {(node: NodeStatus) => number | undefined} read
 * @param {import('../parts/format.js').Format} format
 * @returns {import('../parts/table.js').Column<NodeStatus>}
 */
const figure = (title, read, format) => ({
  title,
  kind: 'number',
  cell(node) {
    const value = node.state === 'up' || node.state === 'stopping' ? read(node) : undefined;
    return value === undefined ? '–' : format(value);
  },
});

/** @type {import('../parts/table.js').Column<NodeStatus>[]} */
const COLUMNS = [
  {
    title: 'Node',
    kind: 'wide',
    cell: ({ id, figures }) => h('div', {},
      h('a', { class: 'name', href: linkTo('connections', { search: id }) }, id),
      figures && h('small', {}, [figures.host, ...figures.urls].join(' · '))),
  },
  { title: 'State', cell: ({ state }) => h('span', { class: 'state', 'data-tone': STATES[state].tone }, STATES[state].text) },
  { title: 'Version', cell: (node) => node.figures?.version ?? '–' },
  figure('Up for', (node) => node.figures?.uptime, duration),
  figure('Connections', (node) => node.reading.connections, count),
  figure('In/s', (node) => node.reading.messagesIn, count),
  figure('Out/s', (node) => node.reading.messagesOut, count),
  figure('Slow clients', (node) => node.figures?.slowClients, count),
  figure('Memory', (node) => node.reading.memory, bytes),
  figure('Processor', (node) => node.reading.cpu, percent),
];

/**
 * Replaces only the cells that have changed, so that a link keeps the focus from one second to the next.
 * @param {HTMLTableSectionElement} body
 * @param {NodeStatus[]} nodes
 */
function showNodes(body, nodes) {
  const rows = nodes.map((node) => rowOf(COLUMNS, node));
  if (rows.length !== body.rows.length) return body.replaceChildren(...rows);
  rows.forEach((row, line) => Array.from(row.cells).forEach((cell, column) => {
    const old = body.rows[line].cells[column];
    if (!old.isEqualNode(cell)) old.replaceWith(cell);
  }));
}

/** @param {import('../main.js').Visit} visit */
export function overviewView({ monitor, signal }) {
  const charts = CHARTS.map((options) => new Chart(options));
  const nodes = h('tbody');
  const problem = h('p', { class: 'notice', role: 'alert' });
  const welcome = h('p', { class: 'welcome', hidden: true },
    'No client is connected. ', h('a', { href: linkTo('playground') }, 'Send a message in the playground'), ' to see one arrive.');
  const warned = h('p', { class: 'notice' });

  // If the server does not answer, the monitor says so.
  get('rules', {}, signal).then(({ warnings }) => warnings.length > 0 && fill(warned,
    `The configuration has ${plural(warnings.length, 'warning')}. `, h('a', { href: linkTo('rules') }, 'See what to change')), () => {});

  function draw() {
    const silent = monitor.nodes.filter((node) => node.state === 'silent').map((node) => node.id);
    const trouble = monitor.problem ? `${monitor.problem}. Trying again.` : omissions({ silent, isCutOff: monitor.isCutOff });
    setText(problem, trouble);
    welcome.hidden = Boolean(trouble) || monitor.samples.at(-1)?.connections !== 0;
    for (const chart of charts) chart.draw(monitor.samples, !monitor.problem);
    showNodes(nodes, monitor.nodes);
  }

  monitor.addEventListener('change', draw, { signal });
  draw();
  return h('div', { class: 'view' },
    heading('Overview'), problem, warned, welcome,
    h('div', { class: 'charts' }, ...charts.map((chart) => chart.element)),
    h('section', {}, h('h2', {}, 'Nodes'), h('div', { class: 'card list' }, tableOf('nodes', COLUMNS, nodes))));
}
