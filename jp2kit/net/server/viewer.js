// Pans and zooms a IIIF image. All lengths on the canvas are in the screen's own pixels.
const canvas = document.querySelector("canvas");
const context = canvas.getContext("2d");
const status = document.querySelector("[role=status]");
const { service, format, version } = canvas.dataset;
const MOST_PIXELS = 50e6, MOST_REQUESTS = 6, MOST_SCALE = 32, RETRY_MILLISECONDS = 1000;

// The file's version in each address keeps a browser from showing an older file's tiles.
const info = await fetch(`${service}/info.json?${version}`)
  .then((reply) => reply.json())
  .catch((error) => {
    status.textContent = "The picture cannot be opened. Load the page again.";
    throw error;
  });
const { width: tileWidth, height: tileHeight, scaleFactors } = info.tiles[0];
const coarsest = scaleFactors.at(-1);
const tiles = new Map(); // bitmaps by path, the least recently drawn first; null if one failed
const requests = new Map(); // the AbortController of each path that is on its way
const view = { x: 0, y: 0, scale: 1, fitted: true }; // x and y place the picture's corner
let frame = 0;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function tileAt(factor, x, y) {
  x -= x % (tileWidth * factor);
  y -= y % (tileHeight * factor);
  const width = Math.min(tileWidth * factor, info.width - x);
  const height = Math.min(tileHeight * factor, info.height - y);
  const size = [width, height].map((each) => Math.ceil(each / factor));
  return { factor, x, y, width, height, path: `${x},${y},${width},${height}/${size}` };
}

function visibleTiles() {
  const factor = scaleFactors.findLast((each) => each * view.scale <= 1.2) ?? 1;
  const span = (origin, room, length, step) => {
    const first = Math.floor(Math.max(-origin / view.scale, 0) / step);
    const stop = Math.ceil(Math.min((room - origin) / view.scale, length) / step);
    return Array.from({ length: stop - first }, (_, number) => (first + number) * step);
  };
  const columns = span(view.x, canvas.width, info.width, tileWidth * factor);
  const rows = span(view.y, canvas.height, info.height, tileHeight * factor);
  return rows.flatMap((y) => columns.map((x) => tileAt(factor, x, y)));
}

async function load(path) {
  const request = new AbortController();
  requests.set(path, request);
  try {
    const reply = await fetch(`${service}/${path}/0/default.${format}?${version}`, request);
    if (reply.status === 503) {
      await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
    } else if (reply.ok) {
      if (reply.headers.has("Jp2kit-Damaged")) status.textContent = "Part of the file is damaged.";
      tiles.set(path, await createImageBitmap(await reply.blob()));
    } else {
      throw new Error(await reply.text());
    }
  } catch (error) {
    if (!request.signal.aborted) {
      tiles.set(path, null);
      status.textContent = `A part cannot be shown: ${error.message}`;
    }
  }
  requests.delete(path);
  redraw();
}

// Draws a tile or, until it comes, its part of the finest tile above it.
function drawTile(tile) {
  let source = tile;
  while (!tiles.get(source.path) && source.factor < coarsest) {
    source = tileAt(source.factor * 2, tile.x, tile.y);
  }
  const bitmap = tiles.get(source.path);
  if (!bitmap) return;
  tiles.delete(source.path);
  tiles.set(source.path, bitmap);
  // Neighbours round their shared edge alike, so no gap opens between them.
  const edge = (origin, position) => Math.round(origin + position * view.scale);
  const left = edge(view.x, tile.x), right = edge(view.x, tile.x + tile.width);
  const top = edge(view.y, tile.y), bottom = edge(view.y, tile.y + tile.height);
  const part = [tile.x - source.x, tile.y - source.y, tile.width, tile.height];
  context.imageSmoothingEnabled = source.factor > 1 || view.scale < 3;
  const inBitmap = part.map((each) => each / source.factor);
  context.drawImage(bitmap, ...inBitmap, left, top, right - left, bottom - top);
}

function draw() {
  frame = 0;
  const visible = visibleTiles();
  context.clearRect(0, 0, canvas.width, canvas.height);
  visible.forEach(drawTile);
  const wanted = [tileAt(coarsest, 0, 0), ...visible].map((tile) => tile.path);
  const missing = wanted.filter((path) => !tiles.has(path));
  for (const [path, request] of requests) if (!wanted.includes(path)) request.abort();
  for (const path of missing) if (!requests.has(path) && requests.size < MOST_REQUESTS) load(path);
  for (const [path, bitmap] of tiles) {
    if (tiles.size * tileWidth * tileHeight <= MOST_PIXELS || wanted.includes(path)) continue;
    bitmap?.close();
    tiles.delete(path);
  }
  canvas.ariaBusy = missing.length > 0;
}

function redraw() {
  canvas.ariaBusy = true;
  frame ||= requestAnimationFrame(draw);
}

function fittingScale() {
  const margin = 24 * devicePixelRatio;
  const room = [canvas.width, canvas.height].map((each) => Math.max(each - margin, 1));
  const scale = Math.min(room[0] / info.width, room[1] / info.height, devicePixelRatio);
  // A huge file with few levels offers no overview, and would take countless tiles to show whole.
  const { width, height } = tileAt(coarsest, 0, 0);
  const hasOverview = width === info.width && height === info.height;
  return hasOverview ? scale : Math.max(scale, 0.25 / coarsest);
}

// Zooms about a point and then moves. A picture that is smaller than the canvas stays centred.
function change({ scale = view.scale, at = [canvas.width / 2, canvas.height / 2], by = [0, 0] }) {
  scale = clamp(scale, Math.min(fittingScale(), 1), MOST_SCALE);
  const place = (origin, axis, room, length) => {
    const spare = room - length * scale;
    const moved = at[axis] + ((origin - at[axis]) * scale) / view.scale + by[axis];
    return spare > 0 ? spare / 2 : clamp(moved, spare, 0);
  };
  view.x = place(view.x, 0, canvas.width, info.width);
  view.y = place(view.y, 1, canvas.height, info.height);
  view.scale = scale;
  view.fitted = scale === fittingScale();
  document.querySelector("output").value = `${(100 * scale).toFixed(scale < 0.1 ? 1 : 0)}%`;
  redraw();
}

const zoom = (factor, at) => change({ scale: view.scale * factor, at });
const move = (x, y) => change({ by: [x, y].map((each) => 100 * each * devicePixelRatio) });
const buttons = {
  in: () => zoom(1.5),
  out: () => zoom(1 / 1.5),
  fit: () => change({ scale: fittingScale() }),
  actual: () => change({ scale: 1 }),
};
const keys = {
  "+": buttons.in, "=": buttons.in, "-": buttons.out, 0: buttons.fit, 1: buttons.actual,
  ArrowLeft: () => move(1, 0), ArrowRight: () => move(-1, 0),
  ArrowUp: () => move(0, 1), ArrowDown: () => move(0, -1),
};
for (const [id, action] of Object.entries(buttons)) document.getElementById(id).onclick = action;
addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || !keys[event.key]) return;
  event.preventDefault();
  keys[event.key]();
});

const pointers = new Map();
const positionOf = (event) => [event.offsetX * devicePixelRatio, event.offsetY * devicePixelRatio];

// Returns the middle of the first two fingers, and the distance between them.
function grip() {
  const [a, b = a] = pointers.values();
  return [[(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], Math.hypot(a[0] - b[0], a[1] - b[1]) || 1];
}

canvas.onpointerdown = (event) => {
  if (event.button) return;
  canvas.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, positionOf(event));
};
canvas.onpointermove = (event) => {
  if (!pointers.has(event.pointerId)) return;
  const [at, before] = grip();
  pointers.set(event.pointerId, positionOf(event));
  const [to, after] = grip();
  change({ scale: (view.scale * after) / before, at, by: [to[0] - at[0], to[1] - at[1]] });
};
canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
canvas.ondblclick = (event) => zoom(event.shiftKey ? 0.5 : 2, positionOf(event));
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  // A pinch on a touchpad comes as a wheel with Ctrl, in small steps.
  const distance = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
  zoom(2 ** (-clamp(distance, -300, 300) / 300), positionOf(event));
}, { passive: false });

new ResizeObserver(() => {
  const { width, height } = canvas.getBoundingClientRect();
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  change({ scale: view.fitted ? fittingScale() : view.scale });
}).observe(canvas);
