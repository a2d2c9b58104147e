// Each pixel of a picture gets a whole number of screen pixels, so that none is resampled.
function showUnresampled() {
  const scale = Math.max(1, Math.floor(devicePixelRatio)) / devicePixelRatio;
  for (const image of document.querySelectorAll(".slider img")) {
    image.style.width = `${image.naturalWidth * scale}px`;
  }
}
addEventListener("load", showUnresampled);
addEventListener("resize", showUnresampled);

for (const slider of document.querySelectorAll(".slider")) {
  const handle = slider.querySelector("input");
  const follow = () => slider.style.setProperty("--at", `${handle.value}%`);
  handle.addEventListener("input", follow);
  follow();
}

document.querySelector("#replay")?.addEventListener("click", () => {
  const race = document.querySelector(".race");
  race.classList.add("asked"); // It then moves even where motion is reduced.
  for (const animation of race.getAnimations({ subtree: true })) {
    animation.currentTime = 0;
    animation.play();
  }
});
