// Runs the PC for a probe or a rehearsal. One that has no saved state is first booted and saved.
import { Pc } from "./machine.js";

const post = (path, body) => fetch(path, { method: "POST", body });
const fail = (error) => post("/failure", String(error));
const SAMPLE_MS = 100;
const [RESTED_MS, SETTLE_MS] = [2000, 20000];
let workedAt = 0;

// The emulator itself is never still, so the gateway is told when the PC in it works.
function reportWork(pc) {
  let sampledAt = performance.now();
  setInterval(() => {
    const now = performance.now();
    if (pc.isWorking) post("/work", String((now - sampledAt) / 1000));
    [sampledAt, workedAt] = [now, pc.isWorking ? now : workedAt];
  }, SAMPLE_MS);
}

// A system goes on starting things for a while after its browser is up.
async function untilRested() {
  const started = (workedAt = performance.now());
  while (performance.now() < Math.min(workedAt + RESTED_MS, started + SETTLE_MS)) {
    await new Promise((resolve) => setTimeout(resolve, SAMPLE_MS));
  }
}

try {
  const settings = await (await fetch("/settings")).json();
  const pc = new Pc(document.body, settings, { onFailure: fail });
  await pc.start();
  pc.focus();
  await pc.untilHomePage();
  reportWork(pc);
  if (!settings.state) {
    await untilRested();
    await post("/state", await pc.save());
    location.reload();
  }
} catch (error) {
  fail(error);
}
