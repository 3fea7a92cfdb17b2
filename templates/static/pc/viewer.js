// The visitor's page around an emulated PC.
import { showSound, wireControls } from "../viewer-controls.js";
import { Pc } from "./machine.js";

// After this, the visitor sees the screen of a PC that has not reached the work, and what it says.
const PATIENCE_SECONDS = 15;
const byId = (id) => document.getElementById(id);
const { settings, work } = byId("viewer").dataset;

const pc = new Pc(byId("screen"), JSON.parse(settings), { onProgress, onFailure });

function onProgress(done, total) {
  Object.assign(byId("fetched"), { max: total, value: done, hidden: false });
  byId("stage").textContent = `Fetching the machine (${Math.ceil(total / 1e6)} MB)…`;
}

function onFailure(message) {
  pc.emulator?.stop();
  byId("viewer").dataset.state = "failed";
  byId("message").textContent = message;
  [byId("waiting").hidden, byId("over").hidden, byId("controls").disabled] = [true, false, true];
}

function speakerOf(context) {
  let wanted = true;
  const follow = () => (wanted ? context.resume() : context.suspend());
  context.onstatechange = () => showSound(context.state === "running");
  context.onstatechange();
  return {
    wake: follow,
    toggle() {
      wanted = context.state !== "running";
      follow();
    },
  };
}

function reveal() {
  if (!byId("over").hidden) return;
  [byId("waiting").hidden, byId("controls").disabled] = [true, false];
  pc.focus();
}

async function run() {
  await pc.start();
  byId("stage").textContent = "Opening the work…";
  byId("fetched").hidden = true;
  const { applyZoom } = wireControls(() => pc, pc.speaker && speakerOf(pc.speaker), () => pc.canvas.toDataURL());
  new MutationObserver(applyZoom).observe(pc.canvas, { attributeFilter: ["width", "height"] });
  const patience = setTimeout(reveal, pc.settings.state ? PATIENCE_SECONDS * 1000 : 0);
  await pc.untilHomePage();
  clearTimeout(patience);
  reveal();
  if (byId("over").hidden) byId("viewer").dataset.state = "ready";
}

byId("restart").onclick = () => location.reload();
byId("end").onclick = () => location.assign(work);
run().catch((error) => {
  console.error(error);
  onFailure("The machine could not be started. Your browser may be too old, short of memory, or offline.");
});
