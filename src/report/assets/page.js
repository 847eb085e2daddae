// What every script of a report uses. Names reach the page as text nodes only.

const data = JSON.parse(document.getElementById('data').textContent);

function bytes(base64) {
  const text = atob(base64);
  const result = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) result[index] = text.charCodeAt(index);
  return result;
}

function floats(base64) {
  return new Float32Array(bytes(base64).buffer);
}

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function channels(colour) {
  return [1, 3, 5].map((start) => parseInt(colour.slice(start, start + 2), 16));
}

// The indices of each bundle with its partner, the left one first, in the order of their titles.
function pairs(bundles) {
  return bundles
    .map((bundle, index) => (bundle.partner === null ? [index] : bundle.side === 'left' ? [index, bundle.partner] : []))
    .filter((pair) => pair.length > 0)
    .sort((a, b) => bundles[a[0]].pair.localeCompare(bundles[b[0]].pair, 'en', { numeric: true }));
}
