/* Results as files. */
/* global h */
/* exported download, downloadCsv, downloadJson */
'use strict';

function download(name, blob) {
  const address = URL.createObjectURL(blob);
  h('a', {href: address, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

/* A spreadsheet would take text that starts like this for a formula. */
function csvCell(value) {
  if (typeof value !== 'string')
    return value === null ? '' : String(value);
  const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replace(/"/g, '""')}"` : text;
}

/* With the columns of --csv. */
function resultsCsv(results) {
  const rows = results.flatMap(result => Object.entries(result.metrics).map(([metric, {value, low, high}]) => [
    result.workload, result.machine, Object.entries(result.set).map(pair => pair.join('=')).join(' '), result.method,
    result.seed, result.instructions, result.samples, result.converged, result.seconds, metric, value, low, high,
    result.provenance.version, result.provenance.machine.hash, result.provenance.workload,
    result.provenance.command.join(' '), result.note || ''].map(csvCell).join(',')));
  return ['workload,machine,set,method,seed,instructions,samples,converged,seconds,metric,value,low,high,version,' +
    'machine_hash,workload_hash,command,note', ...rows, ''].join('\n');
}

/* Both take events by step. The second writes them as --json does. */
function downloadCsv(name, {estimate = [], sweep = []}) {
  const results = [...estimate, ...sweep].filter(each => each.event === 'result');
  download(`${name}.csv`, new Blob([resultsCsv(results)], {type: 'text/csv'}));
}

function downloadJson(name, events) {
  const lines = Object.values(events).flat().filter(each => each.event !== 'progress');
  download(`${name}.json`, new Blob(lines.map(each => `${JSON.stringify(each)}\n`), {type: 'application/json'}));
}
