// The buttons under a machine's screen.

const byId = (id) => document.getElementById(id);
const BACKSPACE = 0xff08;
const ENTER = 0xff0d;
// Phone keyboards report edits, not keys; this padding gives Backspace something to delete.
const PADDING = "_".repeat(40);

function keysymOf(character) {
  const point = character.codePointAt(0);
  if (character === "\n") return ENTER;
  return point < 0x100 ? point : 0x1000000 + point;
}

function wireZoom(getScreen) {
  // "auto" keeps the period's pixels where they fit, and shrinks them where they do not.
  let mode = "auto";
  const apply = () => {
    const [screen, frame] = [getScreen(), byId("screen")];
    const canvas = frame.querySelector("canvas");
    if (!screen || !canvas) return;
    const fits = canvas.width <= frame.clientWidth && canvas.height <= frame.clientHeight;
    const scaled = mode === "fit" || (mode === "auto" && !fits);
    const touch = matchMedia("(pointer: coarse)").matches;
    screen.scaleViewport = scaled;
    screen.clipViewport = screen.dragViewport = touch && !scaled && !fits;
    frame.classList.toggle("actual", !scaled);
    byId("zoom").textContent = scaled ? "Actual size" : "Fit to window";
  };
  byId("zoom").onclick = () => {
    mode = getScreen().scaleViewport ? "actual" : "fit";
    apply();
  };
  new ResizeObserver(apply).observe(byId("screen"));
  return apply;
}

function wireKeys(getScreen) {
  const typing = byId("typing");
  let before = PADDING;
  byId("keyboard").onclick = () => {
    typing.value = before = PADDING;
    typing.focus();
    typing.setSelectionRange(PADDING.length, PADDING.length);
  };
  typing.oninput = () => {
    const [old, now] = [[...before], [...typing.value]];
    let same = 0;
    while (same < old.length && old[same] === now[same]) same++;
    old.slice(same).forEach(() => getScreen()?.sendKey(BACKSPACE));
    now.slice(same).forEach((character) => getScreen()?.sendKey(keysymOf(character)));
    if (!now.length) typing.value = PADDING;
    before = typing.value;
  };
  for (const button of document.querySelectorAll("[data-keys]")) {
    const keys = button.dataset.keys.split(" ").map((key) => parseInt(key, 16));
    button.onclick = () => {
      keys.forEach((key) => getScreen()?.sendKey(key, null, true));
      [...keys].reverse().forEach((key) => getScreen()?.sendKey(key, null, false));
    };
  }
  // The screen takes every key, Tab included, so the keyboard needs a way out of it.
  const leave = (event) => {
    if (event.key !== "Escape" || !event.shiftKey) return;
    event.stopPropagation();
    byId("zoom").focus();
  };
  byId("screen").addEventListener("keydown", leave, true);
}

function wireDrawers() {
  for (const button of document.querySelectorAll("[data-drawer]")) {
    const drawer = byId(button.dataset.drawer);
    button.onclick = () => {
      drawer.hidden = !drawer.hidden;
      button.setAttribute("aria-expanded", !drawer.hidden);
    };
  }
}

export function showSound(audible) {
  byId("sound").setAttribute("aria-pressed", audible);
  byId("sound").textContent = audible ? "Sound is on" : "Sound is off";
}

export function wireControls(getScreen, speaker, screenshotUrl) {
  const applyZoom = wireZoom(getScreen);
  wireKeys(getScreen);
  wireDrawers();
  byId("fullscreen").hidden = !document.fullscreenEnabled;
  byId("fullscreen").onclick = () =>
    document.fullscreenElement ? document.exitFullscreen() : byId("viewer").requestFullscreen();
  byId("screenshot").onclick = () =>
    Object.assign(document.createElement("a"), { href: screenshotUrl(), download: "screenshot.png" }).click();
  if (speaker) {
    byId("sound").onclick = () => speaker.toggle();
    // noVNC covers the page while a button is down, so the release may land anywhere.
    const wake = ({ target }) => target !== byId("sound") && speaker.wake();
    for (const event of ["pointerdown", "pointerup", "keydown"]) {
      window.addEventListener(event, wake, true);
    }
  }
  return { applyZoom };
}
