/* The figures, charts and tables of an answer, for the live page and for a report. */
/* global h, fill, onlyChanged, setOptions, table, Plot, figure, halfWidth, intervalText, rounded, unitOf, machineTitle,
   unique, labeller, convergenceView, intervalsView, stackView, powerView, timelineView, sweepView, pipelineView */
/* exported Dashboard */
'use strict';

function tile(id, title, text, remark, classes = '') {
  return h('div', {id, class: `tile ${classes}`},
    h('div', {class: 'quiet'}, title), h('div', {class: 'figure'}, text), h('div', {class: 'quiet'}, remark));
}

function metricTile(id, title, answer, metric, classes) {
  const interval = answer && answer.metrics[metric];
  return interval && tile(id, title, figure(interval.value), `${halfWidth(interval)} ${unitOf(metric)}`, classes);
}

function tilesOf(answer, mean, metric) {
  const tone = {faster: 'good', slower: 'bad'}[answer.verdict] || '';
  const moving = answer.provisional ? 'provisional' : 'moving';
  const state = answer.event === 'progress' ? moving : answer.converged ? 'converged' : 'not converged';
  const confidence =
    answer.confidence && !answer.provisional ? ` at ${Number((100 * answer.confidence).toFixed(4))}%` : '';
  return [
    metricTile('estimate', metric, answer, metric, 'main'),
    metricTile('speedup', `speed-up${answer.verdict ? `: ${answer.verdict}` : ''}`, answer, 'speedup', `main ${tone}`),
    metricTile('mean', `geomean ${metric}`, mean, metric),
    ['bpred.mpki', 'power.watts'].filter(name => name !== metric && !answer.baseline && !mean)
      .map(name => metricTile(undefined, name, answer, name)),
    answer.method === 'full' ? tile('samples', 'simulated', 'whole', `${answer.seconds.toFixed(1)} s`) :
    tile('samples', 'samples', answer.samples, `${state}${confidence}, ${answer.seconds.toFixed(1)} s`),
  ].flat();
}

/* `nameOf` makes the first cell from a name and its place in the code. */
function hotspotTables({functions, branches, accesses}, nameOf) {
  const total = key => functions.reduce((sum, each) => sum + each[key], 0);
  const share = (spot, key) => total(key) ? spot[key] / total(key) : 0, percent = part => `${(100 * part).toFixed(1)}%`;
  const titles = ['function', 'cycles', 'cpi', 'mispredictions', 'l1d misses', 'memory'];
  const instructions = (title, spots, key, cost) => spots.length > 0 &&
    table([title, cost, 'of its executions'], spots.slice(0, 5).map(spot => [
      nameOf(spot.name, `0x${spot.address.toString(16)}`), percent(share(spot, key)),
      percent(spot[key] / spot.instructions)]));
  return [table(titles, functions.slice(0, 10).map(spot =>
    [spot.address ? nameOf(spot.name, spot.name) : spot.name,
      [h('meter', {value: share(spot, 'cycles')}), percent(share(spot, 'cycles'))],
      spot.instructions ? (spot.cycles / spot.instructions).toFixed(2) : '–',
      ...['mispredictions', 'l1d_misses', 'memory_accesses'].map(key => percent(share(spot, key)))])),
  instructions('branch', branches, 'mispredictions', 'mispredictions'),
  instructions('load or store', accesses, 'l1d_misses', 'l1d misses')];
}

class Dashboard {
  /* `look` asks for the pipeline at a place in a workload, or for none. A report cannot. */
  constructor(root, look) {
    this.root = root;
    this.look = look;
    this.plots = {
      convergence: new Plot('convergence', 'Convergence'), sweep: new Plot('sweep-plot', 'Sweep'),
      paired: new Plot('paired', 'Speed-up'), bars: new Plot('bars', 'By workload'),
      stack: new Plot('stack', 'CPI stack'), power: new Plot('power', 'Energy by part'),
      timeline: new Plot('timeline', 'Phases'),
    };
    this.title = h('h2', {}, 'Estimate');
    this.focus = h('select', {id: 'focus', 'aria-label': 'The workload to show', change: () => this.choose()});
    this.tiles = h('div', {class: 'tiles'});
    this.summary = h('section', {class: 'card'}, h('div', {class: 'heading'}, this.title, this.focus), this.tiles);
    this.notes = h('div', {id: 'notes', class: 'notice', hidden: true});
    this.spots = h('section', {id: 'spots', class: 'card wide'});
    this.pipeline = h('section', {id: 'pipeline', class: 'card wide'});
    this.numbers = h('div', {class: 'scroll', tabindex: 0});
    this.all = h('details', {class: 'card', toggle: () => this.show(this.shown)},
      h('summary', {}, 'All metrics'), this.numbers);
    fill(root, this.summary, this.notes,
      h('div', {class: 'grid'}, Object.values(this.plots).map(plot => plot.card), this.spots, this.pipeline),
      this.all);
  }

  choose() {
    this.chosen = this.focus.value;
    this.show(this.shown);
  }

  /* `events` are by step, with a key for each step that there is; those of the `stale` steps are of an earlier run. */
  show(shown) {
    const {events, metric, stale = [], warnings = []} = this.shown = shown;
    const answers = events.estimate || events.sweep || [], old = step => stale.includes(step);
    const latest = [...new Map(answers.map(each => [`${each.workload}\n${machineTitle(each)}`, each])).values()];
    const results = latest.filter(each => each.event === 'result'), last = latest[latest.length - 1];
    const workloads = unique(latest.map(each => each.workload)).filter(name => name !== 'geomean');
    const focus = workloads.includes(this.chosen) ? this.chosen : workloads[workloads.length - 1];
    const ofFocus = (list = []) => list.filter(each => each.workload === focus);
    const paired = Boolean(events.estimate && last && last.baseline);

    setOptions(this.focus, workloads, focus);
    this.focus.hidden = workloads.length < 2;
    this.summary.hidden = !events.estimate;
    this.showSummary(ofFocus(latest).pop(), last && last.workload === 'geomean' && last, metric, old('estimate'));
    const noted = results.filter(each => each.note);
    const others = warnings.filter(warning => !noted.some(each => each.note.includes(warning)));
    const notes = [...others, ...unique(noted.map(each => `${each.workload}: ${each.note}`))];
    this.notes.hidden = !notes.length || old('estimate');
    this.notes.textContent = notes.join('\n');

    const draw = (name, wanted, step, view) => {
      this.plots[name].card.hidden = !wanted;
      if (wanted)
        this.plots[name].show(view(), old(step));
    };
    const against = paired ? `Speed-up over ${machineTitle(last.baseline)}` : '';
    draw('convergence', events.estimate, 'estimate', () => convergenceView(ofFocus(answers), metric));
    draw('sweep', events.sweep, 'sweep', () => sweepView(events.sweep, metric));
    draw('paired', paired, 'estimate', () => intervalsView(against, latest, 'speedup', machineTitle, 1));
    draw('bars', events.estimate, 'estimate', () => intervalsView('By workload', latest, metric));
    draw('stack', true, 'estimate', () => stackView(results));
    draw('power', !results.length || powerView(results), 'estimate', () => powerView(results));
    draw('timeline', ofFocus(events.timeline).length, 'timeline', () => timelineView(ofFocus(events.timeline)[0]));
    this.showSpots(ofFocus(events.hotspots)[0], old('hotspots'));
    this.showPipeline(ofFocus(events.pipeline)[0], old('pipeline'));
    this.all.classList.toggle('stale', old('estimate'));
    if (this.all.open)
      onlyChanged(this.numbers, results.map(each => each.metrics), () => this.showNumbers(results));
  }

  showSummary(answer, mean, metric, stale) {
    this.summary.classList.toggle('stale', stale);
    this.title.textContent = !answer ? 'Estimate' :
      `${answer.workload} on ${machineTitle(answer)}, ${rounded(answer.instructions)} instructions` +
      (stale ? ' (before the last change)' : '');
    fill(this.tiles, answer ? tilesOf(answer, mean, metric) : h('p', {class: 'quiet'}, 'Choose a workload to begin.'));
  }

  showSpots(event, stale) {
    this.spots.hidden = !event;
    this.spots.classList.toggle('stale', stale);
    const nameOf = (name, place) => !this.look ? name :
      h('button', {class: 'link', title: 'Show the pipeline', click: () => this.look(event.workload, place)}, name);
    if (event)
      onlyChanged(this.spots, event, () => fill(this.spots,
        h('div', {class: 'heading'}, h('h2', {}, `Hot spots of ${event.workload}`)), ...hotspotTables(event, nameOf)));
  }

  showPipeline(event, stale) {
    const isNew = event && !stale && (this.pipeline.hidden || this.pipeline.classList.contains('stale'));
    this.pipeline.hidden = !event;
    this.pipeline.classList.toggle('stale', stale);
    if (!event)
      return;
    onlyChanged(this.pipeline, event, () => fill(this.pipeline,
      h('div', {class: 'heading'}, h('h2', {}, `The pipeline in ${event.workload}`),
        h('button', {class: 'small', click: () => this.look('', '')}, 'Close')),
      ...pipelineView(event)));
    if (isNew && this.spots.contains(document.activeElement))
      this.pipeline.scrollIntoView({block: 'nearest'});
  }

  showNumbers(results) {
    const names = unique(results.flatMap(each => Object.keys(each.metrics)));
    fill(this.numbers, table(['metric', ...results.map(labeller(results))],
      names.map(name => [name, ...results.map(each => intervalText(each.metrics[name]))])));
  }
}
