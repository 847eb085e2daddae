
// The report on one subject: profiles follow the bundles that are switched on.

const { bundles } = data.scene;
const { points, directions } = data.profiles;
const maps = data.profiles.maps.map((map) => ({ ...map, mean: floats(map.mean), sd: floats(map.sd) }));
const mapChoice = document.getElementById('map');
const viewer = new Viewer(data.scene, drawProfiles);

function drawProfiles() {
  const map = maps[mapChoice.selectedIndex];
  if (!map) return;
  const of = (values, index) => values.subarray(index * points, (index + 1) * points);
  const series = (index) => ({ style: bundles[index].side ?? 'middle', mean: of(map.mean, index), spread: of(map.sd, index) });
  const charts = pairs(bundles)
    .filter((pair) => pair.some((index) => viewer.isShown(index)))
    .flatMap((pair) => {
      const direction = pair.map((index) => directions[index]).find(Boolean);
      return chart({ title: bundles[pair[0]].pair, direction, series: pair.map(series) });
    });
  document.querySelector('.charts').replaceChildren(...charts);
}

mapChoice.append(...maps.map((map) => new Option(map.unit ? `${map.name} (${map.unit})` : map.name)));
mapChoice.onchange = drawProfiles;
drawProfiles();
