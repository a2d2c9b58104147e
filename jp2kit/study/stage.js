// Panes on one canvas, at one picture pixel to one device pixel. Separate elements could
// each fall differently between device pixels, and so be told apart by their resampling.
class Stage {
  static GAP = 8; // CSS pixels around each pane

  #canvas;
  #controls;
  #panes;
  #onLayout;
  #framed;
  #sheet = null; // the reference above the test
  #odd = 0;
  #left = 0;
  #top = 0;
  visible = [0, 0]; // how much of the picture a pane shows

  constructor(canvas, controls, panes, onLayout, framed = false) {
    this.#canvas = canvas;
    this.#controls = controls;
    this.#panes = panes;
    this.#onLayout = onLayout;
    this.#framed = framed;
    addEventListener("resize", () => this.#draw());
    this.#followPixelRatio();
    this.#followDrags();
  }

  show(sheet, odd) {
    [this.#sheet, this.#odd] = [sheet, odd];
    this.#measure();
    this.#left = (sheet.width - this.visible[0]) / 2;
    this.#top = (sheet.height / 2 - this.visible[1]) / 2;
    this.#draw();
  }

  clear() {
    this.#sheet?.close();
    this.#sheet = null;
    this.#canvas.getContext("2d").clearRect(0, 0, this.#canvas.width, this.#canvas.height);
  }

  move(right, down) {
    this.#left += right;
    this.#top += down;
    this.#draw();
  }

  #measure() {
    const gap = Math.round(Stage.GAP * devicePixelRatio);
    const width = Math.floor(innerWidth * devicePixelRatio);
    const height = Math.floor((innerHeight - this.#controls.offsetHeight) * devicePixelRatio);
    this.visible = [
      clamp(Math.floor((width - gap) / this.#panes - gap), 1, this.#sheet.width),
      clamp(height - 2 * gap, 1, this.#sheet.height / 2),
    ];
    return { gap, width, height };
  }

  #draw() {
    if (!this.#sheet) return;
    const room = this.#measure();
    const [width, height] = this.visible;
    const fullHeight = this.#sheet.height / 2;
    this.#left = clamp(this.#left, 0, this.#sheet.width - width);
    this.#top = clamp(this.#top, 0, fullHeight - height);

    for (const [side, least] of [["width", innerWidth], ["height", innerHeight]]) {
      const length = wholeInBothUnits(least);
      this.#canvas[side] = Math.round(length * devicePixelRatio);
      this.#canvas.style[side] = `${length}px`;
    }
    const context = this.#canvas.getContext("2d");
    context.imageSmoothingEnabled = false;
    const pitch = width + room.gap;
    const x = Math.floor((room.width - this.#panes * pitch + room.gap) / 2);
    const y = Math.floor((room.height - height) / 2);
    const centers = [];
    for (let pane = 0; pane < this.#panes; pane++) {
      const left = Math.round(this.#left);
      const top = Math.round(this.#top) + (pane === this.#odd ? fullHeight : 0);
      context.fillStyle = "#404040";
      if (this.#framed) context.fillRect(x + pane * pitch - 1, y - 1, width + 2, height + 2);
      context.drawImage(this.#sheet, left, top, width, height, x + pane * pitch, y, width, height);
      centers.push((x + pane * pitch + width / 2) / devicePixelRatio);
    }
    const movable = width < this.#sheet.width || height < fullHeight;
    this.#canvas.classList.toggle("movable", movable);
    this.#onLayout({ centers, bottom: (y + height) / devicePixelRatio, movable });
  }

  // Moving the window to another screen changes the ratio without a resize event.
  #followPixelRatio() {
    const changed = () => {
      this.#draw();
      this.#followPixelRatio();
    };
    matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener("change", changed, { once: true });
  }

  #followDrags() {
    let last;
    this.#canvas.addEventListener("pointerdown", (event) => {
      this.#canvas.setPointerCapture(event.pointerId);
      last = event;
    });
    this.#canvas.addEventListener("pointermove", (event) => {
      if (!this.#canvas.hasPointerCapture(event.pointerId)) return;
      this.move((last.x - event.x) * devicePixelRatio, (last.y - event.y) * devicePixelRatio);
      last = event;
    });
  }
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(value, high));
}

// A CSS length that is also a whole number of device pixels, so the canvas is never stretched.
function wholeInBothUnits(least) {
  const excess = (length) => Math.abs(length * devicePixelRatio - Math.round(length * devicePixelRatio));
  let best = least;
  for (let length = least; length < least + 100 && excess(best) > 0.001; length++) {
    if (excess(length) < excess(best)) best = length;
  }
  return best;
}
