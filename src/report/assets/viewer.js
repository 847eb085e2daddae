
// The 3-D view's camera and controls.

// Where the viewer stands: degrees around the head from the front towards its left, and degrees above it.
const POSES = { left: [90, 0], right: [-90, 0], front: [0, 0], back: [180, 0], above: [180, 90] };
const FIRST_POSE = [62, 22];
const SIDES = [['L', 'R'], ['P', 'A'], ['I', 'S']];
const SLICES = ['Sagittal', 'Coronal', 'Axial'];
const DEGREES_A_PIXEL = 0.4;
const DEGREES_A_KEY = 10;

class Viewer {
  constructor(scene, onChoice) {
    this.scene = scene;
    this.onChoice = onChoice;
    this.root = document.querySelector('.viewer');
    this.canvas = this.root.querySelector('canvas');
    this.pose = FIRST_POSE;
    this.magnification = 1;
    this.colours = scene.bundles.map((bundle) => Uint8Array.from(channels(bundle.colour)));
    this.boxes = [];
    this.slices = scene.slices ? SLICES.map((name, axis) => this.addSlice(name, axis)) : [];
    this.addChooser();
    this.addPoses();
    this.listen();
    this.start();
  }

  start() {
    const gl = this.canvas.getContext('webgl2', { preserveDrawingBuffer: true });
    if (gl) this.renderer = new Renderer(gl, this.scene);
    else this.root.querySelector('.poses').replaceChildren('This browser has no WebGL 2, which the 3-D view needs.');
    this.redraw();
  }

  isShown(index) {
    return this.boxes[index].checked;
  }

  choose(wanted) {
    this.boxes.forEach((box, index) => (box.checked = !box.disabled && wanted(index)));
    this.changed();
  }

  changed() {
    this.redraw();
    this.onChoice();
  }

  addChooser() {
    const { bundles, presets } = this.scene;
    const box = (index) => {
      const { points, shown, side, title } = bundles[index];
      const found = points.length > 0;
      this.boxes[index] = element('input', { type: 'checkbox', checked: found && shown, disabled: !found, ariaLabel: title });
      return element('label', { title: found ? title : `${title}: not found` }, this.boxes[index], side ? side[0].toUpperCase() : '');
    };
    const isHidden = (pair) => !pair.some((index) => bundles[index].shown);
    const rows = pairs(bundles).sort((a, b) => isHidden(a) - isHidden(b)).map((pair) => {
      const swatch = element('i', { className: 'swatch' });
      swatch.style.background = bundles[pair[0]].colour;
      return element('li', { onchange: () => this.changed() }, swatch, element('span', {}, bundles[pair[0]].pair), ...pair.map(box));
    });
    this.root.querySelector('ul').append(...rows);
    this.root.querySelector('[type=search]').oninput = ({ target }) => {
      for (const row of rows) row.hidden = !row.textContent.toLowerCase().includes(target.value.trim().toLowerCase());
    };
    const choices = [['all', () => true], ['none', () => false]];
    choices.push(...presets.map((preset) => [preset.name, (index) => preset.bundles.includes(index)]));
    const buttons = choices.map(([name, wanted]) => element('button', { onclick: () => this.choose(wanted) }, name));
    this.root.querySelector('.presets').append(...buttons);
  }

  addPoses() {
    const buttons = Object.entries(POSES).map(([name, pose]) => element('button', { onclick: () => this.turnTo(pose) }, name));
    this.root.querySelector('.poses').append(...buttons);
  }

  addSlice(name, axis) {
    const shown = element('input', { type: 'checkbox', checked: name === 'Axial' });
    const place = element('input', { type: 'range', min: 0, max: 1, step: 0.005, value: this.scene.slices.start[axis], ariaLabel: `${name} position` });
    place.oninput = () => (shown.checked = true);
    this.root.querySelector('.slices').append(element('div', { oninput: () => this.redraw() }, element('label', {}, shown, name), place));
    return { axis, shown, place };
  }

  listen() {
    const { canvas } = this;
    const turnBy = (right, down) => this.turnTo([this.pose[0] - right, this.pose[1] + down]);
    const magnify = (factor) => {
      this.magnification = Math.min(8, Math.max(0.4, this.magnification * factor));
      this.redraw();
    };
    let last = null;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      last = event;
    };
    canvas.onlostpointercapture = () => (last = null);
    canvas.onpointermove = (event) => {
      if (!last) return;
      turnBy(DEGREES_A_PIXEL * (event.clientX - last.clientX), DEGREES_A_PIXEL * (event.clientY - last.clientY));
      last = event;
    };
    // The wheel scrolls the page until the view has been clicked.
    canvas.addEventListener('wheel', (event) => {
      if (document.activeElement !== canvas) return;
      event.preventDefault();
      magnify(event.deltaY < 0 ? 1.1 : 1 / 1.1);
    }, { passive: false });
    canvas.onkeydown = (event) => {
      const arrow = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      const factor = { '+': 1.2, '-': 1 / 1.2 }[event.key];
      if (arrow) turnBy(DEGREES_A_KEY * arrow[0], DEGREES_A_KEY * arrow[1]);
      if (factor) magnify(factor);
      if (arrow || factor) event.preventDefault();
    };
    canvas.addEventListener('webglcontextlost', (event) => event.preventDefault());
    canvas.addEventListener('webglcontextrestored', () => this.start());
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  turnTo([around, above]) {
    this.pose = [around, Math.min(90, Math.max(-90, above))];
    this.redraw();
  }

  // The screen's rightward, upward and outward directions in RAS. They are right-handed, so nothing is mirrored.
  axes() {
    const [around, above] = this.pose.map((degrees) => (degrees * Math.PI) / 180);
    const [x, y] = [-Math.sin(around), Math.cos(around)];
    const [level, rise] = [Math.cos(above), Math.sin(above)];
    return [[-y, x, 0], [-rise * x, -rise * y, level], [level * x, level * y, rise]];
  }

  redraw() {
    this.request ??= requestAnimationFrame(() => {
      this.request = null;
      if (this.renderer && this.canvas.clientWidth > 0) this.draw();
    });
  }

  draw() {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const side = Math.min(width, height) * this.magnification;
    const axes = this.axes();
    const painted = [...this.colours.entries()].filter(([index]) => this.isShown(index));
    const slices = this.slices.filter((slice) => slice.shown.checked).map((slice) => [slice.axis, slice.place.valueAsNumber]);
    this.renderer.draw({ axes, zoom: [side / width, side / height] }, painted, slices);
    this.root.querySelector('.letters').replaceChildren(...SIDES.flatMap((letters, axis) => this.letters(letters, axes, axis)));
  }

  // Near the stage's edge in the direction that each names, unless that is along the line of sight.
  letters(letters, axes, axis) {
    const [x, y] = [axes[0][axis], axes[1][axis]];
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (Math.hypot(x, y) < 0.25) return [];
    const reach = Math.min((0.42 * width) / Math.abs(x), (0.47 * height) / Math.abs(y), 0.58 * height / Math.hypot(x, y));
    return letters.map((letter, end) => {
      const node = element('span', {}, letter);
      node.style.left = `${50 + ((end ? 100 : -100) * reach * x) / width}%`;
      node.style.top = `${50 - ((end ? 100 : -100) * reach * y) / height}%`;
      return node;
    });
  }
}
