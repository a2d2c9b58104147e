"""A simulated observer for the staircase page. It is no person.

It sees only the page's canvas. From the energy of the noise there it judges the step, by a table
that is made here with a real dead-zone quantiser and SciPy's filtering. It then finds the noise
with the chance that a Weibull function gives, about the thresholds that it was given.
"""

import json
from pathlib import Path

import numpy as np
from scipy.signal import upfirdn

NAME = "simulated observer"

# The 9/7 synthesis filters, in T.800's scaling.
_LOW = [-0.091272, -0.057544, 0.591272, 1.115087, 0.591272, -0.057544, -0.091272]
_HIGH = [0.026749, 0.016864, -0.078223, -0.266864, 0.602949]
_HIGH += _HIGH[-2::-1]
_STEPS = np.geomspace(0.3, 200, 40)

# This skips the blank between trials, and seeds the page's randomness.
_PREPARATION = """{
  window.setTimeout = (then) => Promise.resolve().then(then);
  let state = SEED;
  Math.random = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  crypto.getRandomValues = (array) => array.map(() => Math.random() * 2 ** 32);
}"""
_ANSWERING = """async ({ steps, energies, thresholds, slope, count }) => {
  const channel = new MessageChannel();
  const turn = () => new Promise((resolve) => {
    channel.port1.onmessage = resolve;
    channel.port2.postMessage(0);
  });
  const buttons = document.querySelectorAll(".choice");
  const canvas = document.getElementById("stage");
  let order = null;
  for (let number = 0; number < count; number++) {
    while (buttons[0].disabled) await turn();
    const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const sums = [0, 0];
    for (let at = 0; at < data.length; at += 4) {
      const isNoise = data[at + 3] === 255 && data[at] !== 64;
      if (isNoise) sums[Number((at / 4) % width > width / 2)] += (data[at] - 128) ** 2;
    }
    // The page stores the order of its staircases with the first answer.
    if (number === 1) order = JSON.parse(Object.values(localStorage)[0]).order;
    const [table, energy] = [energies[order?.[number] ?? 0], Math.max(...sums)];
    const above = Math.max(table.findIndex((each) => each > energy), 1);
    const share = (energy - table[above - 1]) / (table[above] - table[above - 1] || 1);
    const between = steps[above - 1] + share * (steps[above] - steps[above - 1]);
    const step = energy >= table.at(-1) ? Infinity : between;
    const chance = order ? 1 - Math.exp(-((step / thresholds[order[number]]) ** slope)) : 0.63;
    const isSeen = energy > 0 && Math.random() < chance;
    buttons[isSeen ? Number(sums[1] > sums[0]) : Math.floor(2 * Math.random())].click();
  }
}"""


def noise_energies(band, variance):
    """For each of `_STEPS`, the sum of squares on the screen from a block of luma at level 1."""
    values = np.random.default_rng(0).laplace(0, np.sqrt(variance / 2), (256, 256))
    energies = []
    for step in _STEPS:
        index = np.trunc(values / step)
        errors = values - (index + np.sign(index) / 2) * step
        rows = upfirdn(_HIGH, errors, up=2, axis=1)
        shown = np.rint(upfirdn(_HIGH if band == "HH" else _LOW, rows, up=2, axis=0))
        energies.append(np.square(shown).sum() / 16)
    return np.maximum.accumulate(energies).tolist()


def sit(browser, path, threshold_of, *, seed, slope=3.0, count=None):
    """Answer a page of staircases at level 1, and return the path of the saved answers.

    `threshold_of` takes a band and a variance. QUEST assumes a slope of 3.5.
    """
    context = browser.new_context(viewport={"width": 400, "height": 300})
    page, problems = context.new_page(), []
    page.on("pageerror", lambda error: problems.append(error.message))
    page.add_init_script(_PREPARATION.replace("SEED", str(seed)))
    page.goto(Path(path).resolve().as_uri())
    header = json.loads(page.locator("#header").text_content())
    kinds = [(each["band"], each["variance"]) for each in header["staircases"]]
    page.get_by_label("Your name or code").fill(NAME)
    page.get_by_role("button", name="Start").click()
    total = header["repeats"] * len(kinds)
    setup = {
        "steps": _STEPS.tolist(),
        "energies": [noise_energies(*each) for each in kinds],
        "thresholds": [threshold_of(*each) for each in kinds],
        "slope": slope,
        "count": count or total,
    }
    page.evaluate(_ANSWERING, setup)
    if count:
        page.get_by_role("button", name="Pause").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save answers").click()
    saved = Path(path).with_name(download.value.suggested_filename)
    download.value.save_as(saved)
    context.close()
    assert problems == []
    return saved
