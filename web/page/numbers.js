/* Numbers, units and commands as people read them. */
/* exported figure, halfWidth, intervalText, rounded, axisTitle, unitOf, machineTitle, commandLine */
'use strict';

/* Four figures of `scale`. */
function figure(number, scale = number) {
  const decimals = scale > 0 ? 3 - Math.floor(Math.log10(scale)) : 0;
  if (decimals > 7 || decimals < -3)
    return number.toExponential(number === scale ? 3 : 1);
  return number.toFixed(Math.max(decimals, 0));
}

/* To the further end of the interval. */
const halfWidth = ({value, low, high}) =>
  high === null || high === low ? '' : `± ${figure(Math.max(high - value, value - low), value)}`;
const intervalText = interval => interval ? `${figure(interval.value)} ${halfWidth(interval)}`.trim() : '–';

/* "9.52 G" */
function rounded(number) {
  const power = Math.min(Math.max(Math.floor(Math.log10(Math.abs(number)) / 3), 0), 4);
  return `${Number((number / 1000 ** power).toPrecision(3))} ${' KMGT'[power]}`.trim();
}

const UNITS = [
  [/^cpi$|^stack\./, 'cycles per instruction'],
  [/ipc$/, 'instructions per cycle'],
  [/mpki$/, 'per 1000 instructions'],
  [/^amat$|cycles$/, 'cycles'],
  [/watts$/, 'W'],
  [/epi_pj$/, 'pJ per instruction'],
  [/\.edp$/, 'J·s'],
  [/\.joules$/, 'J'],
  [/area_mm2$/, 'mm²'],
  [/_bits$/, 'bits'],
  [/^speedup$|^ratio$/, '× baseline'],
  [/(rate|accuracy|coverage|lateness|busy|replayed)$/, 'share'],
  [/^warmup$/, 'instructions'],
  [/./, 'count in the run'],
];

const unitOf = metric => UNITS.find(([pattern]) => pattern.test(metric))[1];
const axisTitle = metric => `${metric} (${unitOf(metric)})`;

const machineTitle = ({machine, set}) => [machine, ...Object.entries(set).map(pair => pair.join('='))].join(' ');

const commandLine = words =>
  ['livesim', ...words].map(word => /^[\w+=%:,./-]+$/.test(word) ? word : `'${word.replace(/'/g, '\'\\\'\'')}'`)
    .join(' ');
