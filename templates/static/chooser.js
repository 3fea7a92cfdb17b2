// Tests this browser with specimens, and asks for the lights that follow for it alone.
import { runCheck, refusesGarbage } from "./decode-checks.js";

const variants = document.getElementById("variants");

async function refine() {
  const [control, ...checks] = await (await fetch(variants.dataset.checks)).json();
  // A browser that hides its pixels, or accepts anything, cannot be tested from a page.
  if (!control || (await runCheck(control)) !== true || !(await refusesGarbage(control))) return;
  const results = {};
  for (const check of checks) {
    const worked = await runCheck(check);
    if (worked !== null) results[check.key] = worked;
  }
  const response = await fetch(variants.dataset.refined, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ results }),
  });
  if (response.ok) show(new DOMParser().parseFromString(await response.text(), "text/html"));
}

function show(refined) {
  const list = refined.querySelector(".variants");
  const shown = variants.querySelector(".variants");
  const gist = (root) =>
    [...root.querySelectorAll(".status, .reasons, .verdict")].map((part) => part.textContent).join();
  // Leave the list alone, with its focus and open tables, unless it has something new to say.
  if (gist(list) !== gist(shown)) shown.replaceWith(list);
  document.getElementById("own-browser").textContent =
    refined.getElementById("own-browser").textContent;
}

// On any failure the default's lights stand.
refine()
  .catch(() => {})
  .finally(() => (variants.dataset.checked = "yes"));
