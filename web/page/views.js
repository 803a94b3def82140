/* What each chart shows, from the events of the command line. Each gives a view for a Plot, or null. */
/* global axisTitle, machineTitle, rounded */
/* exported unique, labeller, convergenceView, intervalsView, stackView, powerView, timelineView, sweepView */
'use strict';

const unique = items => [...new Set(items)];
const pointOf = (x, {value, low, high}) => ({x, y: value, low, high});
const having = (events, metric) => events.filter(each => each.metrics[metric]);

/* Names a result by whatever tells it from the others. */
function labeller(results) {
  const workloads = unique(results.map(each => each.workload)), machines = unique(results.map(machineTitle));
  return result => [(workloads.length > 1 || machines.length < 2) && result.workload,
    machines.length > 1 && machineTitle(result)].filter(Boolean).join(' on ');
}

/* One series for each name that `nameOf` gives. */
const seriesBy = (events, nameOf, pointFor) => unique(events.map(nameOf)).map(label =>
  ({label, points: events.filter(each => nameOf(each) === label).map(pointFor)}));

function convergenceView(events, metric) {
  const nameOf = each => machineTitle(each) + (each.provisional ? ' (provisional)' : '');
  const series = seriesBy(having(events, metric), nameOf, each => pointOf(each.samples, each.metrics[metric]));
  return series.length ? {
    title: `Convergence of ${events[0].workload}`, type: 'line', series: series.map(each => ({...each, band: true})),
    x: {title: 'samples', type: 'linear', min: 0, suggestedMax: 30, ticks: {precision: 0}},
    y: {title: axisTitle(metric)},
  } : null;
}

/* Against a reference level the difference matters, and bars from zero would hide it. */
function intervalsView(title, events, metric, nameOf = machineTitle, reference = 0) {
  const known = having(events, metric);
  return known.length ? {
    title, type: reference ? 'line' : 'bar', dots: true, reference, labels: unique(known.map(each => each.workload)),
    series: seriesBy(known, nameOf, each => pointOf(each.workload, each.metrics[metric])),
    x: {title: 'workload', type: 'category', offset: true},
    y: {title: axisTitle(metric), beginAtZero: !reference, grace: '8%'},
  } : null;
}

/* Parts that stay under a hundredth are put together. */
function partsView(title, results, whole, names, labelOf) {
  const nameOf = labeller(results), value = (result, name) => result.metrics[name] ? result.metrics[name].value : 0;
  const large = names.filter(name => results.some(each => value(each, name) >= value(each, whole) / 100));
  const small = names.filter(name => !large.includes(name));
  const groups = [...large.map(name => [labelOf(name), [name]]), ['other', small]];
  return names.length ? {
    title, type: 'bar', sideways: true, stacked: true, labels: results.map(nameOf),
    series: groups.filter(([, parts]) => parts.length).map(([label, parts]) => ({
      label,
      points: results.map(each => ({x: nameOf(each), y: parts.reduce((sum, name) => sum + value(each, name), 0)})),
    })),
    x: {title: 'workload', type: 'category'}, y: {title: axisTitle(whole), type: 'linear'},
  } : null;
}

const metricNames = (results, pattern) =>
  unique(results.flatMap(each => Object.keys(each.metrics))).filter(name => pattern.test(name));

const stackView = results =>
  partsView('CPI stack', results, 'cpi', metricNames(results, /^stack\./), name => name.slice('stack.'.length));

/* A part is what has structures under its name. */
function powerView(results) {
  const names = metricNames(results, /^power\..+\.epi_pj$/), stem = name => name.slice(0, -'epi_pj'.length);
  const parts = names.filter(name => names.some(other => other !== name && other.startsWith(stem(name))));
  return partsView('Energy by part', results, 'power.epi_pj', parts, name => stem(name).slice('power.'.length, -1));
}

function timelineView(event) {
  if (!event)
    return null;
  const points = [...event.timeline].sort((a, b) => a.cluster - b.cluster), cpis = points.map(each => each.cpi);
  const spread = cpis.reduce((a, b) => Math.max(a, b)) / cpis.reduce((a, b) => Math.min(a, b));
  return {
    title: `Phases of ${event.workload}, on ${event.machine}`, type: 'scatter',
    series: seriesBy(points, each => String.fromCharCode(97 + each.cluster), each => ({x: each.position, y: each.cpi})),
    x: {title: 'instructions from the start', type: 'linear', ticks: {callback: rounded, maxRotation: 0}},
    y: {title: axisTitle('cpi'), type: spread > 20 ? 'logarithmic' : 'linear', ticks: {maxTicksLimit: 7}},
  };
}

/* The first key that varies runs along the chart, and each setting of the others is a line. */
function sweepView(events, metric) {
  const results = having(events, metric);
  if (!results.length)
    return null;
  const keys = Object.keys(results[0].set);
  const varying = keys.filter(key => unique(results.map(each => each.set[key])).length > 1);
  const [first, ...others] = varying.length ? varying : keys.slice(-1), place = each => String(each.set[first]);
  return {
    title: `Sweep of ${first}`, type: 'line', labels: unique(results.map(place)),
    series: seriesBy(results, each => [each.workload, ...others.map(key => `${key}=${each.set[key]}`)].join(' '),
      each => pointOf(place(each), each.metrics[metric])),
    x: {title: first, type: 'category', offset: true}, y: {title: axisTitle(metric), grace: '5%'},
  };
}
