// What every viewer's page needs: its header, shuffling, and keeping the answers over a reload.

const element = (id) => document.getElementById(id);
const header = JSON.parse(element("header").textContent);
const storageKey = `${header.format}/${header.version}/${header.study}`;

let sitting = recall(); // one viewer's way through the test

function randomBelow(count) {
  return crypto.getRandomValues(new Uint32Array(1))[0] % count;
}

function shuffledRounds(items, rounds) {
  const order = [];
  for (let round = 0; round < rounds; round++) {
    const waiting = [...items];
    while (waiting.length) order.push(...waiting.splice(randomBelow(waiting.length), 1));
  }
  return order;
}

function recall() {
  try {
    return JSON.parse(localStorage.getItem(storageKey));
  } catch {
    return null;
  }
}

function remember() {
  try {
    localStorage.setItem(storageKey, JSON.stringify(sitting));
  } catch {
    // Storage is off or full. The question before the page closes still guards the answers.
  }
}

function hasUnsavedAnswers() {
  return sitting !== null && sitting.trials.length > sitting.saved;
}
