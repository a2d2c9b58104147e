// The two-alternative test that measures thresholds. One pane is flat gray, and the other has the
// quantisation error of one subband. Each item of `header.pictures` is a staircase.
class Test {
  static GRAY = 128;
  static MARGIN = 12; // around the noise, in pixels
  static FRAMED = true; // since the panes are as gray as the page

  #header;

  constructor(header) {
    this.#header = header;
  }

  // A subband is finished before the next begins, so that a test that is broken off is of use.
  // Its staircases take turns, so that the viewer cannot foresee how strong the next noise is.
  order() {
    const bySubband = new Map();
    this.#header.staircases.forEach(({ component, band, level }, number) => {
      const key = `${component} ${band} ${level}`;
      bySubband.set(key, [...(bySubband.get(key) ?? []), number]);
    });
    return [...bySubband.values()].flatMap((numbers) => shuffledRounds(numbers, this.#header.repeats));
  }

  async prepare(number, earlierTrials) {
    const staircase = this.#header.staircases[number];
    const step = this.#nextStep(staircase, earlierTrials.filter((each) => each.picture === number));
    return { sheet: await createImageBitmap(this.#sheet(staircase, step)), facts: { step } };
  }

  // QUEST (Watson and Pelli, 1983) tests at the mean of the posterior of the threshold's logarithm.
  #nextStep({ guess }, trials) {
    const { decades, deviation, slope, lapses } = this.#header.quest;
    let [sum, moment] = [0, 0];
    for (let offset = -decades; offset <= decades; offset += 0.01) {
      let weight = Math.exp(-0.5 * (offset / deviation) ** 2);
      for (const { step, odd, chosen } of trials) {
        const seen = 1 - Math.exp(-((step / (guess * 10 ** offset)) ** slope));
        const right = 0.5 + 0.5 * (1 - lapses) * seen;
        weight *= odd === chosen ? right : 1 - right;
      }
      [sum, moment] = [sum + weight, moment + weight * offset];
    }
    return Number((guess * 10 ** (moment / sum)).toPrecision(4));
  }

  // Flat gray, above the same with the noise.
  #sheet(staircase, step) {
    const { values, side } = this.#noise(staircase, step);
    const gains = this.#header.colours[staircase.component];
    const sheet = new ImageData(side, 2 * side);
    for (let y = 0; y < 2 * side; y++) {
      for (let x = 0; x < side; x++) {
        const [value, at] = [y < side ? 0 : values[(y - side) * side + x], 4 * (y * side + x)];
        // The array rounds and clips, as a decoder does.
        for (let c = 0; c < 3; c++) sheet.data[at + c] = Test.GRAY + gains[c] * value;
        sheet.data[at + 3] = 255;
      }
    }
    return sheet;
  }

  // The inverse wavelet transform of a code-block of errors, as a sum of basis functions.
  #noise({ band, level, variance }, step) {
    const { low, high, count } = this.#header.levels[level];
    const pairs = { LL: [[low, low]], HH: [[high, high]], "HL/LH": [[high, low], [low, high]] }[band];
    const [across, down] = pairs[randomBelow(pairs.length)];
    const pitch = 2 ** level;
    const side = (count - 1) * pitch + Math.max(low.length, high.length) + 2 * Test.MARGIN;
    const start = (index, taps) => index * pitch + ((side - (count - 1) * pitch - taps.length) >> 1);
    const values = new Float32Array(side * side);
    for (let v = 0; v < count; v++) {
      const row = new Float32Array(side);
      for (let u = 0; u < count; u++) {
        const [error, left] = [quantisationError(variance, step), start(u, across)];
        for (let i = 0; i < across.length; i++) row[left + i] += error * across[i];
      }
      for (let i = 0; i < down.length; i++) {
        const top = (start(v, down) + i) * side;
        for (let x = 0; x < side; x++) values[top + x] += down[i] * row[x];
      }
    }
    return { values, side };
  }
}

// Equation 1 of the paper. A Laplacian coefficient in the dead zone is lost whole, and any other has
// a uniform error. LL has no variance here, since its coefficients lie far outside the dead zone.
function quantisationError(variance, step) {
  const magnitude = variance === null ? Infinity : -Math.sqrt(variance / 2) * Math.log(1 - Math.random());
  if (magnitude > step) return (Math.random() - 0.5) * step;
  return Math.random() < 0.5 ? -magnitude : magnitude;
}
