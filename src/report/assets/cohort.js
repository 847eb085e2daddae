
// The report on a cohort: one field of one measure, as colours on the bundles and as charts along them.

const RAMPS = {
  'blue, white, red': ['#1f6fe0', '#7fb2f0', '#e9e9ec', '#f39a7c', '#e0281c'],
  'purple to yellow': ['#5a2a9a', '#3f6fc4', '#22a7a0', '#7fd353', '#fdea2c'],
  'red to yellow': ['#8c1616', '#d4361a', '#f57f17', '#fdc830', '#fffbc2'],
  'yellow to purple': ['#fdea2c', '#7fd353', '#22a7a0', '#3f6fc4', '#5a2a9a'],
};
const NO_VALUE = [74, 80, 94];
const PROBABILITIES = ['p', 'q', 'p_fwe', 'p_cluster'];

const control = (id) => document.getElementById(id);
const measures = data.measures.map(({ fields }) => Object.fromEntries(Object.entries(fields).map(([name, values]) => [name, floats(values)])));
let placesSoFar = 0;
const starts = data.structures.map(({ places }) => (placesSoFar += places) - places);
const viewer = data.scene ? new Viewer(data.scene, drawCharts) : null;
const legend = element('div', { className: 'legend' });

const fieldTitle = (name) => (PROBABILITIES.includes(name) ? `−log₁₀ ${name}` : name === 'value' ? 'patient in the normal band' : name.replace('_', ' '));
const ofStructure = (values, index) => values.subarray(starts[index], starts[index] + data.structures[index].places);

function chosen() {
  const fields = measures[control('measure').selectedIndex];
  const name = control('field').value;
  const shown = PROBABILITIES.includes(name) ? fields[name].map((p) => -Math.log10(Math.max(p, 1e-38))) : fields[name];
  const passes = (index, place) => fields.q !== undefined && fields.q[starts[index] + place] <= Math.fround(control('alpha').valueAsNumber);
  return { fields, name, shown, passes };
}

// A signed field gets a range that is even about zero.
function fitColours() {
  const finite = chosen().shown.filter(Number.isFinite);
  const reach = Number((finite.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1).toPrecision(2));
  const signed = finite.some((value) => value < 0);
  control('low').value = signed ? -reach : 0;
  control('high').value = reach;
  control('ramp').selectedIndex = signed ? 0 : 1;
}

function mixed(stops, share) {
  const at = Math.min(1, Math.max(0, share || 0)) * (stops.length - 1);
  const stop = Math.min(Math.floor(at), stops.length - 2);
  return stops[stop].map((channel, index) => channel + (at - stop) * (stops[stop + 1][index] - channel));
}

function paint() {
  const { name, shown, passes } = chosen();
  const ramp = RAMPS[control('ramp').value];
  const stops = ramp.map(channels);
  const [low, high] = [control('low').valueAsNumber, control('high').valueAsNumber];
  viewer.colours = data.structures.map((_, index) => Uint8Array.from([...ofStructure(shown, index)].flatMap((value, place) => {
    const hidden = !Number.isFinite(value) || (control('gated').checked && !passes(index, place));
    return hidden ? NO_VALUE : mixed(stops, (value - low) / (high - low));
  })));
  viewer.redraw();
  const bar = element('i');
  bar.style.background = `linear-gradient(90deg, ${ramp.join()})`;
  legend.replaceChildren(bar, element('div', {}, ...[low, fieldTitle(name), high].map((text) => element('span', {}, `${text}`))));
}

// Those with an effect come first.
function drawCharts() {
  const { fields, name, shown, passes } = chosen();
  const strength = (index) => ofStructure(shown, index).filter((_, place) => passes(index, place)).length;
  const drawn = (index) => !viewer || viewer.isShown(index) || !data.scene.bundles[index].points || strength(index) > 0;
  const charts = () => [...data.structures.keys()].filter(drawn).sort((a, b) => strength(b) - strength(a)).flatMap((index) => {
    const mean = ofStructure(shown, index);
    const spread = name === 'estimate' ? ofStructure(fields.ci_high, index).map((limit, place) => limit - mean[place]) : [];
    const series = [{ style: 'middle', mean, spread }];
    if (name === 'value') {
      const expected = ofStructure(fields.expected, index);
      const band = ofStructure(fields.normal_high, index).map((limit, place) => limit - expected[place]);
      const both = [{ style: 'middle', mean: expected, spread: band }, { style: 'left', mean, spread }];
      return chart({ ...data.structures[index], series: both, marked: (place) => passes(index, place) });
    }
    return chart({ ...data.structures[index], series, marked: (place) => passes(index, place), including: [control('low').valueAsNumber, control('high').valueAsNumber].filter(Number.isFinite) });
  });
  document.querySelector('.charts')?.replaceChildren(...charts());
}

function update() {
  if (viewer) paint();
  drawCharts();
}

control('measure').append(...data.measures.map(({ name }) => new Option(name)));
control('field').append(...data.painted.map((name) => new Option(fieldTitle(name), name)));
control('ramp').append(...Object.keys(RAMPS).map((name) => new Option(name)));
control('alpha').value = data.alpha;
control('gate').hidden = measures[0].q === undefined;
document.querySelector('#view .toolbar').oninput = ({ target }) => {
  if (['measure', 'field'].includes(target.id)) fitColours();
  update();
};
fitColours();
if (viewer) {
  viewer.root.classList.add('painted');
  viewer.root.querySelector('.stage').append(legend);
  // A bundle with an effect is in sight from the start.
  const { passes } = chosen();
  const hasEffect = (index) => Array.from({ length: data.structures[index].places }).some((_, place) => passes(index, place));
  viewer.choose((index) => viewer.isShown(index) || hasEffect(index));
}
update();
