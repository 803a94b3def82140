/* A card with a chart. A view says what to draw: {title, type, labels, series, x, y}, and optionally `sideways`,
 * `stacked` and a `reference` level. An axis has a title and Chart.js's options. A series has a label and `points`,
 * each {x, y, low, high}, where x may be a label; with `band`, its intervals are an area and not bars. */
/* global Chart, h, onlyChanged, download, figure, intervalText */
/* exported Plot */
'use strict';

const themeValue = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

function strokeLines(chart, colour, dashes, lines) {
  const context = chart.ctx;
  context.save();
  context.strokeStyle = colour;
  context.lineWidth = 1.25;
  context.setLineDash(dashes);
  context.beginPath();
  for (const [x1, y1, x2, y2] of lines) {
    context.moveTo(x1, y1);
    context.lineTo(x2, y2);
  }
  context.stroke();
  context.restore();
}

const hasInterval = point => point && typeof point.low === 'number';

/* Chart.js has no error bars, and would leave a saved picture transparent. */
const decorations = {
  id: 'decorations',
  beforeDraw({ctx, width, height}, _, {ground}) {
    ctx.save();
    ctx.fillStyle = ground;
    ctx.fillRect(0, 0, width, height);
    ctx.restore();
  },
  afterDatasetsDraw(chart, _, {ink, reference}) {
    const {scales: {y}, chartArea} = chart;
    const bars = chart.data.datasets.flatMap((dataset, index) =>
      !dataset.hasBars || !chart.isDatasetVisible(index) ? [] : dataset.data.flatMap((point, place) => {
        if (!hasInterval(point))
          return [];
        const {x} = chart.getDatasetMeta(index).data[place];
        const [low, high] = [point.low, point.high].map(end => y.getPixelForValue(end));
        return [[x, low, x, high], [x - 5, low, x + 5, low], [x - 5, high, x + 5, high]];
      }));
    strokeLines(chart, ink, [], bars);
    const level = y.getPixelForValue(reference);
    if (reference)
      strokeLines(chart, ink, [4, 4], [[chartArea.left, level, chartArea.right, level]]);
  },
};

function datasetsOf(view, {label, points, band}, colour) {
  const data = view.sideways ? points.map(({x, y}) => ({x: y, y: x})) : points;
  const own = {
    label, data, backgroundColor: colour, borderColor: colour, hasBars: !band && !view.stacked, maxBarThickness: 56,
    borderWidth: view.type === 'line' ? 2 : 0, showLine: view.type === 'line' && !view.dots,
    pointRadius: band && points.length > 1 ? 0 : view.type === 'scatter' ? 2 : 4,
  };
  const edge = (end, fill) => ({
    data: points.filter(hasInterval).map(point => ({x: point.x, y: point[end]})), fill, isEdge: true, borderWidth: 0,
    pointRadius: 0, pointHitRadius: 0, backgroundColor: `${colour}38`,
  });
  return band ? [own, edge('low', false), edge('high', '-1')] : [own];
}

function optionsOf(view) {
  const color = themeValue('quiet');
  const axis = ({title, ticks, ...rest}) => ({
    stacked: view.stacked, title: {display: true, text: title, color}, ticks: {color, ...ticks},
    grid: {color: themeValue('grid'), borderColor: themeValue('line')}, ...rest,
  });
  const ends = view.series.flatMap(each => each.points).filter(hasInterval).flatMap(point => [point.low, point.high]);
  if (view.reference)
    ends.push(view.reference);
  const range = ends.length ? {suggestedMin: Math.min(...ends), suggestedMax: Math.max(...ends)} : {};
  const [across, along] = [axis(view.x), axis({...range, ...view.y})];
  const describe = ({raw, dataset}) => `${dataset.label}: ` +
    (view.sideways ? figure(raw.x) :
      intervalText({value: raw.y, low: raw.low, high: hasInterval(raw) ? raw.high : null}));
  return {
    animation: false, maintainAspectRatio: false, indexAxis: view.sideways ? 'y' : 'x',
    scales: view.sideways ? {x: along, y: across} : {x: across, y: along},
    interaction: {intersect: view.type === 'bar', mode: 'nearest'},
    plugins: {
      decorations: {ground: themeValue('card'), ink: themeValue('text'), reference: view.reference},
      legend: {
        display: view.series.length > 1, position: 'bottom',
        labels: {color, boxWidth: 9, boxHeight: 9, padding: 7, filter: item => item.text},
      },
      tooltip: {filter: item => !item.dataset.isEdge, callbacks: {label: describe}},
    },
  };
}

class Plot {
  constructor(id, title) {
    this.canvas = h('canvas', {role: 'img'});
    this.title = h('h2', {}, title);
    this.waiting = h('p', {class: 'quiet'}, 'Nothing to show yet');
    const save = () => this.canvas.toBlob(blob => download(`${id}.png`, blob));
    this.card = h('section', {id, class: 'card'},
      h('div', {class: 'heading'}, this.title,
        h('button', {class: 'small', 'aria-label': `Save as a picture: ${title}`, click: save}, 'PNG')),
      h('div', {class: 'canvas'}, this.canvas, this.waiting));
  }

  /* A view of null leaves the card empty. */
  show(view, stale = false) {
    this.card.classList.toggle('stale', stale);
    this.waiting.hidden = Boolean(view);
    this.canvas.style.visibility = view ? '' : 'hidden';
    if (view)
      onlyChanged(this, [view, themeValue('card')], () => this.draw(view));
  }

  draw(view) {
    const colours = themeValue('series').split(/\s+/);
    const datasets = view.series.flatMap((series, index) => datasetsOf(view, series, colours[index % colours.length]));
    const [data, options] = [{labels: view.labels, datasets}, optionsOf(view)];
    this.title.textContent = view.title;
    this.canvas.setAttribute('aria-label', `${view.title}: ${view.y.title} by ${view.x.title}`);
    if (this.chart)
      Object.assign(this.chart, {data, options}).update();
    else
      this.chart = new Chart(this.canvas, {type: view.type, data, options, plugins: [decorations]});
  }
}

Chart.defaults.font.family = 'system-ui, sans-serif';
