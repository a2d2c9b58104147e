// Takes a viewer through rounds of video clips, in which each version is graded or one is preferred.
// The rounds and the versions are shuffled for each viewer, and no original is shown.

const { folder, files } = JSON.parse(element("setup").textContent);
const isGrading = header.test === "grades";
const screen = element("screen");

let round = null; // its number, the order of its versions, those watched, and the one that is playing

function shuffled(count) {
  return shuffledRounds([...Array(count).keys()], 1);
}

function showSection(id) {
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== id;
  screen.pause();
}

function showWelcome() {
  element("total").textContent = files.length === 1 ? "one clip" : `${files.length} clips`;
  element("viewer").value = "";
  showSection("welcome");
  element("viewer").focus();
}

function start(event) {
  event.preventDefault();
  const id = [...crypto.getRandomValues(new Uint8Array(8))].map((byte) => byte.toString(16).padStart(2, "0"));
  sitting = { id: id.join(""), viewer: element("viewer").value.trim(), order: shuffled(files.length), trials: [], saved: 0 };
  nextRound();
}

function nextRound() {
  const done = sitting.trials.length;
  if (done === files.length) return showSummary();
  const number = sitting.order[done];
  round = { number, order: shuffled(files[number].length), watched: new Set(), playing: null };
  element("versions").replaceChildren(...round.order.map(controlsFor));
  element("progress").textContent = `Clip ${done + 1} of ${files.length}.`;
  screen.style.visibility = "hidden";
  showSection("round");
  update();
}

function controlsFor(version, place) {
  const controls = document.createElement("fieldset");
  const button = Object.assign(document.createElement("button"), { type: "button" });
  button.textContent = `Play ${String.fromCharCode(65 + place)}`;
  button.addEventListener("click", () => play(version));
  controls.append(button);
  for (const answer of isGrading ? ["good", "fair", "poor"] : ["best"]) {
    const label = document.createElement("label");
    const [name, value] = isGrading ? [`grade${version}`, answer] : ["preferred", version];
    label.append(Object.assign(document.createElement("input"), { type: "radio", name, value }), ` ${answer}`);
    controls.append(label);
  }
  return controls;
}

function play(version) {
  round.playing = version;
  screen.src = `${folder}/${files[round.number][version]}`;
  screen.style.visibility = "visible";
  screen.play().catch(() => {}); // another click interrupts it; a real failure fires "error"
  update();
}

// The last frame is hidden, or a still picture would be judged in place of the motion.
function finishClip() {
  round.watched.add(round.playing);
  round.playing = null;
  screen.style.visibility = "hidden";
  update();
}

function answer() {
  const given = new FormData(element("answer"));
  if (round.watched.size < round.order.length) return null;
  if (!isGrading) return given.has("preferred") ? { preferred: Number(given.get("preferred")) } : null;
  const grades = files[round.number].map((_, version) => given.get(`grade${version}`));
  return grades.includes(null) ? null : { grades };
}

function update() {
  round.order.forEach((version, place) => {
    const controls = element("versions").children[place];
    controls.classList.toggle("playing", version === round.playing);
    for (const input of controls.querySelectorAll("input")) input.disabled = !round.watched.has(version);
  });
  element("next").disabled = answer() === null;
}

function submit(event) {
  event.preventDefault();
  if (answer() === null) return;
  sitting.trials.push({ round: round.number, order: round.order, ...answer() });
  sitting.synthetic ||= navigator.webdriver === true; // a script drives this browser
  remember();
  nextRound();
}

function showSummary() {
  const finished = sitting.trials.length === files.length;
  element("state").textContent = finished ? "Finished. Thank you." : "Paused";
  element("count").textContent = `${sitting.viewer}: ${sitting.trials.length} of ${files.length} clips answered.`;
  element("resume").hidden = finished;
  element("save").disabled = sitting.trials.length === 0;
  showSection("summary");
}

function save() {
  const { id, viewer, synthetic, trials } = sitting;
  const answers = JSON.stringify({ ...header, sitting: id, viewer, synthetic, trials }, null, 1);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([answers], { type: "application/json" }));
  link.download = `${header.test}-${id}.json`;
  link.click();
  sitting.saved = trials.length;
  remember();
}

function nextViewer() {
  if (hasUnsavedAnswers() && !confirm("These answers have not been saved. Discard them?")) return;
  sitting = null;
  remember();
  showWelcome();
}

element("start").addEventListener("submit", start);
element("answer").addEventListener("change", update);
element("answer").addEventListener("submit", submit);
element("pause").addEventListener("click", showSummary);
element("resume").addEventListener("click", nextRound);
element("save").addEventListener("click", save);
element("next-viewer").addEventListener("click", nextViewer);
screen.addEventListener("ended", finishClip);
screen.addEventListener("error", () => {
  showSummary();
  element("state").textContent = `A clip cannot be played. Is the folder ${folder} beside this page?`;
});
addEventListener("beforeunload", (event) => {
  if (hasUnsavedAnswers()) event.preventDefault();
});

if (sitting) showSummary();
else showWelcome();
