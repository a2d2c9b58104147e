// Takes a viewer through the trials of a `Test`, and keeps and saves the answers.

// Without a blank between trials, a picture shown twice running would flicker where it differs.
const BLANK_MILLISECONDS = 500;
const ARROW_STEP = 64;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const test = new Test({ ...header, ...JSON.parse(element("setup").textContent) });
const choices = [...document.querySelectorAll(".choice")];
const total = header.pictures.length * header.repeats;
const stage = new Stage(element("stage"), element("controls"), choices.length, placeControls, Test.FRAMED);

let trial = null; // what is on the screen; its answer is stored nowhere until it is given

function showSection(id) {
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== id;
}

function showWelcome() {
  element("total").textContent = total;
  element("viewer").value = "";
  showSection("welcome");
  element("viewer").focus();
}

function start(event) {
  event.preventDefault();
  const id = [...crypto.getRandomValues(new Uint8Array(8))].map((byte) => byte.toString(16).padStart(2, "0"));
  const viewer = element("viewer").value.trim();
  sitting = { id: id.join(""), viewer, order: test.order(), trials: [], saved: 0 };
  nextTrial();
}

function setTrial(value) {
  trial = value;
  for (const button of [...choices, element("pause")]) button.disabled = trial === null;
  if (trial === null) stage.clear();
}

async function nextTrial() {
  setTrial(null);
  const done = sitting.trials.length;
  if (done === total) return showSummary();
  showSection("trial");
  element("progress").textContent = `Trial ${done + 1} of ${total}.`;

  const picture = sitting.order[done];
  const blank = new Promise((resolve) => setTimeout(resolve, BLANK_MILLISECONDS));
  try {
    const { sheet, facts } = await test.prepare(picture, sitting.trials);
    await blank;
    const odd = randomBelow(choices.length);
    stage.show(sheet, odd);
    setTrial({ picture, odd, facts, shownAt: performance.now() });
  } catch {
    showSummary();
    element("state").textContent = "This browser could not show the next picture";
  }
}

function placeControls({ centers, bottom, movable }) {
  const middle = (centers[0] + centers.at(-1)) / 2;
  choices.forEach((button, pane) => {
    const spread = Math.max(centers[1] - centers[0], button.offsetWidth + Stage.GAP);
    button.style.left = `${middle + (pane - (choices.length - 1) / 2) * spread}px`;
    button.style.top = `${bottom + Stage.GAP - element("controls").offsetTop}px`;
  });
  element("hint").textContent = movable ? "Drag to see more." : "";
}

function choose(pane) {
  if (trial === null) return;
  sitting.trials.push({
    picture: trial.picture,
    odd: trial.odd,
    chosen: pane,
    ...trial.facts,
    seconds: Math.round(performance.now() - trial.shownAt) / 1000,
    visible: stage.visible,
    pixel_ratio: devicePixelRatio,
  });
  remember();
  nextTrial();
}

function showSummary() {
  setTrial(null);
  const finished = sitting.trials.length === total;
  element("state").textContent = finished ? "Finished. Thank you." : "Paused";
  element("count").textContent = `${sitting.viewer}: ${sitting.trials.length} of ${total} trials answered.`;
  element("resume").hidden = finished;
  element("save").disabled = sitting.trials.length === 0;
  // Scores and file names would be feedback, so they wait for the end.
  element("results").hidden = !finished;
  element("scores").replaceChildren(...(finished ? header.pictures.map(scoreRow) : []));
  showSection("summary");
}

function scoreRow(name, picture) {
  const right = sitting.trials.filter((each) => each.picture === picture && each.chosen === each.odd);
  const row = document.createElement("tr");
  row.insertCell().textContent = name;
  row.insertCell().textContent = `${right.length} of ${header.repeats}`;
  return row;
}

function save() {
  const answers = { ...header, sitting: sitting.id, viewer: sitting.viewer, trials: sitting.trials };
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([JSON.stringify(answers, null, 1)], { type: "application/json" }));
  link.download = `answers-${sitting.id}.json`;
  link.click();
  sitting.saved = sitting.trials.length;
  remember();
}

function nextViewer() {
  if (hasUnsavedAnswers() && !confirm("These answers have not been saved. Discard them?")) return;
  sitting = null;
  remember();
  showWelcome();
}

function onKey(event) {
  if (trial === null || event.ctrlKey || event.altKey || event.metaKey) return;
  if (event.key in ARROWS) {
    event.preventDefault();
    stage.move(...ARROWS[event.key].map((direction) => direction * ARROW_STEP));
  } else if (choices.some((button) => button.textContent === event.key) && !event.repeat) {
    choose(event.key - 1);
  }
}

element("start").addEventListener("submit", start);
element("pause").addEventListener("click", showSummary);
element("resume").addEventListener("click", nextTrial);
element("save").addEventListener("click", save);
element("next-viewer").addEventListener("click", nextViewer);
choices.forEach((button, pane) => button.addEventListener("click", () => choose(pane)));
addEventListener("keydown", onKey);
addEventListener("beforeunload", (event) => {
  if (hasUnsavedAnswers()) event.preventDefault();
});

if (sitting) showSummary();
else showWelcome();
