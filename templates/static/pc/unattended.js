// Runs the PC for a probe or a rehearsal. One that has no saved state is first booted and saved.
import { Pc } from "./machine.js";

const post = (path, body) => fetch(path, { method: "POST", body });
const fail = (error) => post("/failure", String(error));

try {
  const settings = await (await fetch("/settings")).json();
  const pc = new Pc(document.body, settings, { onFailure: fail });
  await pc.start();
  pc.focus();
  await pc.untilHomePage();
  if (!settings.state) {
    await pc.untilIdle();
    await post("/state", await pc.save());
    location.reload();
  }
} catch (error) {
  fail(error);
}
